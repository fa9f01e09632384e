"""What routine core has taught of the logs, drawn for one well in each realisation."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.core_misfit import PLUG_ERROR
from archie_bayes.wells.core_porosity import PorosityFit
from archie_bayes.wells.curves import Well
from archie_bayes.wells.permeability import PermeabilityFit
from archie_bayes.wells.porosity_and_shale import PorosityModel, method_choice

MeanLogs = dict[str, float]


class CalibratedLog(NamedTuple):
    """One way of getting porosity. `anchors` are the mean logs at each well's plugs, and at all."""

    fit: PorosityFit
    anchors: dict[str, MeanLogs]


@dataclass(frozen=True)
class Calibrated:
    """What routine core has taught of the logs: porosity, permeability and core Sw's error."""

    porosity: dict[tuple[str, str | None], CalibratedLog] = field(default_factory=dict)
    """By `porosity_zone` and method. Core says nothing of a method that no cored rock uses."""
    weights: dict[tuple[str, tuple[str, ...]], Floats] = field(default_factory=dict)
    """The posterior chance of each method, by `porosity_zone` and list of methods."""
    permeability: PermeabilityFit | None = None
    sw_error: float = PLUG_ERROR

    @property
    def main(self) -> PorosityFit | None:
        """The porosity fit that has the most wells."""
        fits = [log.fit for log in self.porosity.values()]
        return max(fits, key=lambda fit: len(fit.well_offsets), default=None)

    def methods(self, settings: Settings, well: Well) -> dict[str | None, float]:
        """Return the weight of each of the well's porosity methods. None stands for a curve."""
        methods = well.methods(settings)
        weights = self.weights.get((porosity_zone(settings, well), methods), np.ones(len(methods)))
        return dict(zip(methods, weights, strict=True)) or {None: 1.0}

    def best_method(self, settings: Settings, well: Well) -> str | None:
        """Return the method that the well takes at the centre."""
        weights = self.methods(settings, well)
        return max(weights, key=weights.__getitem__)

    def fit_for(self, ensemble: Ensemble, well: Well) -> PorosityFit | None:
        """Return the fit that serves this well's best porosity method, if there is one."""
        log = self._log(ensemble, well, self.best_method(ensemble.settings, well))
        return log.fit if log else None

    def logs_at_plugs(self, ensemble: Ensemble, well: Well) -> MeanLogs | None:
        """Return the mean logs at the plugs that calibrate this well's best method, if any do."""
        log = self._log(ensemble, well, self.best_method(ensemble.settings, well))
        return log.anchors.get(well.name, log.anchors[""]) if log else None

    def rock(self, ensemble: Ensemble, well: Well) -> PorosityModel:
        """Return the well's porosity model, with each realisation's method and its noise."""
        weights = self.methods(ensemble.settings, well)
        chosen = method_choice(ensemble, well, "porosity", list(weights.values()))
        return PorosityModel.mixed(chosen, [self._by_method(ensemble, well, m) for m in weights])

    def _log(self, ensemble: Ensemble, well: Well, method: str | None) -> CalibratedLog | None:
        return self.porosity.get((porosity_zone(ensemble.settings, well), method))

    def _by_method(self, ensemble: Ensemble, well: Well, method: str | None) -> PorosityModel:
        """Core sets the level of the porosity. Uncertain endpoints still tilt it about that."""
        rock, log = PorosityModel.of(ensemble, well, method), self._log(ensemble, well, method)
        if log is None:
            return rock
        fit, anchor = log.fit, log.anchors.get(well.name, log.anchors[""])
        if well.name in fit.well_offsets:
            offset = _with_stress(ensemble, fit, fit.well_offsets[well.name])
        else:
            tool = _pick(ensemble, fit, "porosity_well")
            tool = tool * ensemble.scores(f"well {well.name} porosity", "porosity")
            offset = _with_stress(ensemble, fit, fit.draws["porosity_field"].to_numpy()) + tool
        level = PorosityModel.of(ensemble.prior(), well, method).read(anchor)["porosity"] + offset
        shift = level - rock.read(anchor, slice(None))["porosity"]
        learned = {
            "porosity_offset": rock.terms["porosity_offset"] + shift,
            "core_shift": shift,
            "porosity_noise": _pick(ensemble, fit, "porosity_noise"),
        }
        return replace(rock, terms=rock.terms | learned)

    def permeability_terms(
        self, ensemble: Ensemble, well: Well, zone: str, has_vsh: bool, rock_type: str | None = None
    ) -> dict[str, Values]:
        """Draw the trend of permeability in one zone of one well, as kernel inputs."""
        if not (fit := self.permeability):
            return {}
        zone = fit.terms.group(ensemble.settings.same_rock(zone)[0], rock_type)
        terms, active = fit.terms, ensemble.active("permeability")
        rows = ensemble.picks("permeability", "permeability", len(fit.draws), 0)
        drawn = fit.draws @ terms.weights(zone, well.name).T
        level, per_porosity, per_vsh = np.where(active, drawn[rows].T, drawn.mean(axis=0)[:, None])
        if well.name not in terms.wells:
            level += fit.well_sd * ensemble.scores(f"well {well.name} k", "permeability")
        # The trend was fitted at the usual stress factor, and no plug's permeability moves with it.
        pivot: Values = terms.porosity
        if main := self.main:
            stress = _pick(ensemble, main, "stress_factor", "stress")
            pivot = terms.porosity * stress / main.priors.usual_stress
        per_vsh, scatter = per_vsh * has_vsh, fit.scatter[zone]
        scatter = np.where(active, scatter[rows], np.median(scatter))
        # The fitted scatter holds the noise in Vsh, which the kernel adds by itself.
        variance = scatter**2 - (per_vsh * ensemble.settings.errors.sd("vsh_noise")) ** 2
        return {
            "ln_k": level - per_porosity * pivot - per_vsh * (terms.vsh or 0.0),
            "k_per_porosity": per_porosity,
            "k_per_vsh": per_vsh,
            "k_scatter": np.sqrt(np.maximum(variance, scatter**2 / 4)) * active,
        }

    def gain_from_coring(self, wells: set[str]) -> float:
        """Return the share of the wells' variance in mean porosity that one more core removes."""
        if not (fit := self.main) or not (bare := len(wells - fit.well_offsets.keys())):
            return 0.0
        offset = fit.draws["porosity_field"]
        shared = np.var(offset - _stress_part(fit, offset))
        tool, of_core = np.mean(fit.draws["porosity_well"] ** 2), fit.mean_error**2
        now = bare**2 * shared + bare * tool + (2 * len(wells) - bare) * of_core
        return float((bare * shared + tool) ** 2 / (shared + tool + of_core) / now)


def porosity_zone(settings: Settings, well: Well) -> str:
    """Return the zone whose own [porosity] keys apply, and which is calibrated apart, or ""."""
    return well.zone if settings.zone(well.zone).porosity else ""


def _pick(ensemble: Ensemble, fit: PorosityFit, name: str, source: str = "porosity") -> Floats:
    return ensemble.pick("routine core", source, fit.draws[name])


def _with_stress(ensemble: Ensemble, fit: PorosityFit, offset: Floats) -> Floats:
    """Pick an offset, with the part that follows the stress factor counted under that source."""
    stress = _stress_part(fit, offset)
    rest = ensemble.pick("routine core", "porosity", offset - stress)
    return rest + ensemble.pick("routine core", "stress", stress)


def _stress_part(fit: PorosityFit, offset: Floats) -> Floats:
    stress = fit.draws["stress_factor"].to_numpy()
    if not np.ptp(stress):
        return np.zeros(len(stress))
    stress = stress - stress.mean()
    return np.asarray(stress * (stress @ offset) / (stress @ stress))
