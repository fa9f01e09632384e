"""The calibration to routine core, as the kernel's inputs in each realisation."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.inference.calibration.permeability import PermeabilityFit
from archie_bayes.inference.calibration.porosity import PorosityFit
from archie_bayes.inference.calibration.saturation import PLUG_ERROR
from archie_bayes.propagation.rock_model import RockModel
from archie_bayes.propagation.well_curves import Well
from archie_bayes.settings.ensemble import Ensemble

Logs = dict[str, float]


class CalibratedLog(NamedTuple):
    """One way of getting porosity. `anchors` are the mean logs at each well's plugs, and at all."""

    fit: PorosityFit
    anchors: dict[str, Logs]


@dataclass(frozen=True)
class Calibrated:
    porosity: dict[str | None, CalibratedLog] = field(default_factory=dict)
    """By porosity method. Core says nothing of a method that no cored well uses."""
    permeability: PermeabilityFit | None = None
    sw_error: float = PLUG_ERROR

    @property
    def main(self) -> PorosityFit | None:
        """The fit with the most wells."""
        fits = [log.fit for log in self.porosity.values()]
        return max(fits, key=lambda fit: len(fit.well_offsets), default=None)

    def fit_for(self, ensemble: Ensemble, well: Well) -> PorosityFit | None:
        log = self.porosity.get(well.method(ensemble.settings))
        return log.fit if log else None

    def rock(self, ensemble: Ensemble, well: Well) -> RockModel:
        """Core sets the level of the porosity. Uncertain endpoints still tilt it about that."""
        rock, log = RockModel.of(ensemble, well), self.porosity.get(well.method(ensemble.settings))
        if log is None:
            return rock
        fit, anchor = log.fit, log.anchors.get(well.name, log.anchors[""])
        if well.name in fit.well_offsets:
            offset = _with_stress(ensemble, fit, fit.well_offsets[well.name])
        else:
            tool = _pick(ensemble, fit, "porosity_well")
            tool = tool * ensemble.scores(f"well {well.name} porosity", "porosity")
            offset = _with_stress(ensemble, fit, fit.draws["porosity_field"].to_numpy()) + tool
        level = RockModel.of(ensemble.prior(), well).read(anchor)["porosity"] + offset
        moved = rock.terms["porosity_offset"] + level - rock.read(anchor, slice(None))["porosity"]
        return replace(rock, terms=rock.terms | {"porosity_offset": moved})

    def porosity_noise(self, ensemble: Ensemble, well: Well) -> Values:
        fit = self.fit_for(ensemble, well)
        if fit is None:
            return ensemble.settings.errors.sd("porosity_noise")
        return _pick(ensemble, fit, "porosity_noise")

    def permeability_terms(
        self, ensemble: Ensemble, well: Well, zone: str, has_vsh: bool, rock_type: str | None = None
    ) -> dict[str, Values]:
        if not (fit := self.permeability):
            return {}
        zone = fit.terms.group(ensemble.settings.same_rock(zone)[0], rock_type)
        terms, rows = fit.terms, ensemble.picks("permeability", "permeability", len(fit.draws), 0)
        active, drawn = (
            ensemble.active("permeability"),
            fit.draws @ terms.weights(zone, well.name).T,
        )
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
        own = scatter**2 - (per_vsh * ensemble.settings.errors.sd("vsh_noise")) ** 2
        return {
            "ln_k": level - per_porosity * pivot - per_vsh * (terms.vsh or 0.0),
            "k_per_porosity": per_porosity,
            "k_per_vsh": per_vsh,
            "k_scatter": np.sqrt(np.maximum(own, scatter**2 / 4)) * active,
        }

    def gain_from_coring(self, wells: set[str]) -> float:
        """The share of the variance of these wells' mean porosity that one more core removes."""
        if not (fit := self.main) or not (bare := len(wells - fit.well_offsets.keys())):
            return 0.0
        shared = np.var(
            fit.draws["porosity_field"] - _stress_part(fit, fit.draws["porosity_field"])
        )
        tool, own = np.mean(fit.draws["porosity_well"] ** 2), fit.mean_error**2
        now = bare**2 * shared + bare * tool + (2 * len(wells) - bare) * own
        return float((bare * shared + tool) ** 2 / (shared + tool + own) / now)


def _pick(ensemble: Ensemble, fit: PorosityFit, name: str, source: str = "porosity") -> Floats:
    return ensemble.pick("routine core", source, fit.draws[name].to_numpy())


def _with_stress(ensemble: Ensemble, fit: PorosityFit, offset: Floats) -> Floats:
    """The part that follows the stress factor counts under that source, and the rest apart."""
    stress = _stress_part(fit, offset)
    rest = ensemble.pick("routine core", "porosity", offset - stress)
    return rest + ensemble.pick("routine core", "stress", stress)


def _stress_part(fit: PorosityFit, offset: Floats) -> Floats:
    stress = fit.draws["stress_factor"].to_numpy()
    if not np.ptp(stress):
        return np.zeros(len(stress))
    stress = stress - stress.mean()
    return np.asarray(stress * (stress @ offset) / (stress @ stress))
