"""How one well's curves give porosity, shale volume and temperature in each realisation.

Hydrocarbon near the hole adds k × its volume to a log's porosity, so with the bulk water BVW:

porosity = (logged porosity + k BVW) / (1 + k)

BVW hardly depends on porosity when m is near n. It is found once, at median inputs, and is then
one more log.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats, Indices, Values
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.physics.rock import (
    density_porosity,
    gamma_ray_index,
    hydrocarbon_effects,
    larionov_vsh,
    raymer_terms,
    stieber_vsh,
    wyllie_porosity,
)
from archie_bayes.physics.water import ARPS_OFFSET
from archie_bayes.study.assumptions import limits_of
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.curves import ANY_MATRIX, SONIC_METHODS, Well
from archie_bayes.wells.kernel_inputs import (
    LARIONOV,
    OPTIONAL_LOGS,
    RAYMER,
    ROOT_MEAN_SQUARE,
    SEPARATION,
    STIEBER,
)

SHALE_FORMS = {
    "larionov_tertiary": (LARIONOV, 3.7),
    "larionov_older": (LARIONOV, 2.0),
    "stieber": (STIEBER, 3.0),
}
WATER_DT = Distribution.parse(189.0)
HYDROCARBON_LEFT = Distribution.parse({"dist": "uniform", "min": 0.2, "max": 1.0})
NEUTRON_SHARE = {"density": 0.0, "density_neutron": 0.5, "neutron": 1.0}
LEAST_EFFECT = -0.8
"""Of k. At -1 the neutron log would not see gas-filled pores at all."""
TERMS = (
    "vsh_gain vsh_form vsh_per_density vsh_per_neutron vsh_per_hydrocarbon porosity_offset "
    "porosity_gain neutron_gain sonic_gain porosity_per_vsh porosity_form root_offset root_gain "
    "root_per_vsh neutron_offset neutron_per_vsh hydrocarbon_share core_shift"
)
Terms = dict[str, Values]


@dataclass(frozen=True)
class PorosityModel:
    """Maps from the logs, named as in `Realisations`, with field and well errors in them."""

    terms: dict[str, Floats]
    centre: int

    @classmethod
    def of(cls, ensemble: Ensemble, well: Well, method: str | None) -> "PorosityModel":
        """Draw the model of one porosity method, or with None that of a porosity curve."""
        inputs, blank = _Inputs(ensemble, well), dict.fromkeys(TERMS.split(), 0.0)
        by_method = [blank | inputs.shale(m) for m in well.shale_methods(ensemble.settings) or [""]]
        terms = _chosen(method_choice(ensemble, well, "shale", [1] * len(by_method)), by_method)
        terms |= inputs.porosity(method) | temperature_terms(ensemble)
        terms["ln_rt_offset"] = _calibration(ensemble, well, "rt", "rt")
        terms["porosity_noise"] = ensemble.settings.errors.sd("porosity_noise")
        shape = (ensemble.size,)
        return cls({k: np.broadcast_to(v, shape) for k, v in terms.items()}, ensemble.centre)

    @classmethod
    def mixed(cls, chosen: Indices, models: Sequence["PorosityModel"]) -> "PorosityModel":
        """Return the model whose realisation d is that of `models[chosen[d]]`."""
        return cls(_chosen(chosen, [model.terms for model in models]), models[0].centre)

    def read(self, logs: Any, columns: Any = None) -> dict[str, Any]:
        """Return Vsh, porosity and T + 21.5 with no noise along depth, by default at the centre."""
        t = {k: v[self.centre if columns is None else columns] for k, v in self.terms.items()}
        sonic, density, water, hydrocarbon = (
            np.asarray(logs.get(name, absent)) for name, absent in OPTIONAL_LOGS.items()
        )
        main, neutron = logs["porosity_log"], logs["neutron_log"]
        hydrocarbon = np.fmax(hydrocarbon, 0)
        vsh = t["vsh_offset"] + t["vsh_gain"] * logs["shale_log"]
        if np.any(t["vsh_form"] == SEPARATION):
            vsh = vsh + t["vsh_per_density"] * density + t["vsh_per_neutron"] * neutron
            vsh = vsh + t["vsh_per_hydrocarbon"] * hydrocarbon
        vsh = np.clip(vsh, 0, 1)
        for form, curved in ((LARIONOV, larionov_vsh), (STIEBER, stieber_vsh)):
            if np.any(taken := t["vsh_form"] == form):
                vsh = taken * curved(vsh, t["vsh_curvature"]) + ~taken * vsh
        porosity = t["porosity_offset"] + t["porosity_gain"] * main
        porosity = porosity + t["neutron_gain"] * neutron + t["sonic_gain"] * sonic
        shale = {k: t[k] * vsh if np.any(t[k]) else 0.0 for k in t if k.endswith("_per_vsh")}
        porosity = porosity + shale["porosity_per_vsh"]
        if np.any(taken := t["porosity_form"] == ROOT_MEAN_SQUARE):
            first = np.maximum(t["root_offset"] + t["root_gain"] * main + shale["root_per_vsh"], 0)
            second = np.maximum(t["neutron_offset"] + neutron + shale["neutron_per_vsh"], 0)
            porosity = porosity + taken * np.hypot(first, second) / np.sqrt(2)
        if np.any(taken := t["porosity_form"] == RAYMER):
            under_root = t["root_offset"] + t["root_gain"] / np.maximum(sonic, 1)
            porosity = porosity - taken * np.sqrt(np.maximum(under_root, 0))
        added = t["hydrocarbon_share"] * (porosity - t["core_shift"] - np.nan_to_num(water))
        porosity = porosity - (hydrocarbon > 0) * added
        arps = t["arps_offset"] + t["arps_gain"] * logs["temperature_log"]
        return {"vsh": vsh, "porosity": np.clip(porosity, 0, 1), "arps": arps}

    def moved_to(self, porosity: Floats, logs: dict[str, Floats]) -> dict[str, Floats]:
        """Return the density and sonic, moved to give this porosity at median inputs (Newton)."""
        moved = {name: log for name, log in logs.items() if name in ("porosity_log", "sonic_log")}
        for name in list(moved) * 4:
            log, step = moved[name], 1e-4 * np.abs(moved[name]) + 1e-9
            at = self.read(logs | moved)["porosity"]
            beside = self.read(logs | moved | {name: log + step})["porosity"]
            slope = (beside - at) / step
            moved[name] = log + (porosity - at) / np.where(slope == 0, np.inf, slope)
        return moved


def method_choice(ensemble: Ensemble, well: Well, section: str, weights: ArrayLike) -> Indices:
    """Return each realisation's method of "porosity" or "shale", which all wells share.

    Where that source is held, as at the centre, it is the first of the heaviest.
    """
    from scipy.special import ndtr

    if np.size(weights) == 1:
        return np.zeros(ensemble.size, np.intp)
    name = ensemble.settings.rock_input(f"{section}.method", well.zone)[0]
    bounds = np.cumsum(weights)[:-1] / np.sum(weights)
    drawn = np.searchsorted(bounds, ndtr(ensemble.scores(name, section)))
    return np.where(ensemble.active(section), drawn, np.argmax(weights))


def _chosen(chosen: Indices, by_method: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if len(by_method) == 1:
        return by_method[0]
    return {name: np.choose(chosen, [terms[name] for terms in by_method]) for name in by_method[0]}


def _calibration(ensemble: Ensemble, well: Well, curve: str, source: str) -> Floats:
    sd = ensemble.settings.errors.sd(f"{curve}_well")
    return sd * ensemble.scores(f"well {well.name} {curve}", source)


@dataclass(frozen=True)
class _Inputs:
    """Draws the keys of [porosity] and [shale] for one well, as the kernel's terms."""

    ensemble: Ensemble
    well: Well

    def stated(self, key: str) -> Distribution | None:
        return self.ensemble.settings.rock_input(key, self.well.zone)[1]

    def draw(self, key: str, default: Distribution | None = None) -> Values:
        """Return 0 where the key has no value."""
        name, stated = self.ensemble.settings.rock_input(key, self.well.zone)
        stated = stated or default
        return self.ensemble.draw(name, stated, key.split(".")[0]) if stated else 0.0

    def errors(self, curve: str, source: str, endpoints: list[Distribution | None]) -> Values:
        """The field's error stands in for the endpoints, unless those are uncertain themselves."""
        fixed = all(endpoint.is_fixed for endpoint in endpoints if endpoint)
        sd = self.ensemble.settings.errors.sd(f"{curve}_field") * fixed
        field = sd * self.ensemble.scores(f"field {curve}", source)
        return field + _calibration(self.ensemble, self.well, curve, source)

    def shale(self, method: str) -> Terms:
        terms: Terms = {"vsh_offset": 0.0, "vsh_gain": 1.0, "vsh_curvature": 1.0}
        endpoints: list[Distribution | None] = []
        if method == "neutron_density":
            terms |= self._separation()
            endpoints = [self.stated("shale.density"), self.stated("shale.neutron_porosity")]
        elif method:
            endpoints, clean, shale = self._gamma_ray_endpoints()
            line = _as_line(lambda gr: gamma_ray_index(gr, clean, shale))
            terms["vsh_offset"], terms["vsh_gain"] = line
        if method in SHALE_FORMS:
            terms["vsh_form"], terms["vsh_curvature"] = SHALE_FORMS[method]
            if self.stated("shale.curvature"):
                terms["vsh_curvature"] = self.draw("shale.curvature")
        return terms | {"vsh_offset": terms["vsh_offset"] + self.errors("vsh", "shale", endpoints)}

    def _gamma_ray_endpoints(self) -> tuple[list[Distribution | None], Floats, Floats]:
        well, endpoints, drawn = self.well, [], []
        for key in ("gr_clean", "gr_shale"):
            name, stated = self.ensemble.settings.rock_input(f"shale.{key}", well.zone)
            if key in well.gamma_ray and not name.startswith("zones."):
                name, stated = f"well {well.name}.{key}", well.gamma_ray[key]
            if stated is None:
                raise InputError(f"Well {well.name}: {key} is missing. Add it under [shale].")
            drawn.append(stated.at_score(self.ensemble.scores(name, "shale"), *limits_of(key)))
            endpoints.append(stated)
        if np.mean(drawn[1] <= drawn[0]) > 0.001:
            raise InputError(
                f"Well {well.name}: gr_shale ({endpoints[1]}) must lie above gr_clean "
                f"({endpoints[0]}). Move them apart, or narrow them."
            )
        return endpoints, drawn[0], np.maximum(drawn[1], drawn[0] + 1e-3)

    def _separation(self) -> Terms:
        """Vsh = (neutron - density porosity) / the same in shale, with the hydrocarbon put back."""
        offset, gain, in_shale, effects = self._density()
        apart = self.draw("shale.neutron_porosity") - in_shale
        if np.mean(apart < 0.02) > 0.001:
            raise InputError(
                "shale.method: neutron_density needs a neutron_porosity of shale well above the "
                "porosity that its density gives. Check both under [shale], or narrow them."
            )
        apart = np.maximum(apart, 0.02)
        return {
            "vsh_form": SEPARATION,
            "vsh_offset": (self.draw("porosity.neutron_shift") - offset) / apart,
            "vsh_gain": 0.0,
            "vsh_per_density": -gain / apart,
            "vsh_per_neutron": 1 / apart,
            "vsh_per_hydrocarbon": (effects[0] - effects[1]) / apart,
        }

    def porosity(self, method: str | None) -> Terms:
        terms: Terms = {"porosity_offset": 0.0, "porosity_gain": 1.0}
        endpoints = []
        if method in SONIC_METHODS:
            terms, endpoints = self._sonic(method), [self.stated("porosity.matrix_dt")]
        elif method:
            key = "neutron_shift" if method == "neutron" else "matrix_density"
            terms, endpoints = self._density_and_neutron(method), [self.stated(f"porosity.{key}")]
        errors = self.errors("porosity", "porosity", endpoints)
        return terms | {"porosity_offset": terms["porosity_offset"] + errors}

    def _density(self) -> tuple[Values, Values, Values, list[Values]]:
        """Return density porosity's offset and gain, its value in shale, and k for both logs."""
        matrix = self.draw("porosity.matrix_density", ANY_MATRIX)
        fluid = self.draw("porosity.fluid_density")
        offset, gain = _as_line(lambda rhob: density_porosity(rhob, matrix, fluid))
        in_shale = offset + gain * self.draw("shale.density") if self.stated("shale.density") else 0
        left: Values = 0.0
        if self.stated("porosity.hydrocarbon_density"):
            left = self.draw("porosity.hydrocarbon_left", HYDROCARBON_LEFT)
        effects = hydrocarbon_effects(self.draw("porosity.hydrocarbon_density"), matrix, fluid)
        return offset, gain, in_shale, [left * effect for effect in effects]

    def _density_and_neutron(self, method: str) -> Terms:
        offset, gain, in_shale, effects = self._density()
        shift = self.draw("porosity.neutron_shift")
        neutron_in_shale = self.draw("shale.neutron_porosity")
        if method == "density_neutron_rms":  # It is itself a correction for gas.
            return {
                "porosity_offset": 0.0,
                "porosity_form": ROOT_MEAN_SQUARE,
                "root_offset": offset,
                "root_gain": gain,
                "root_per_vsh": -in_shale,
                "neutron_offset": shift,
                "neutron_per_vsh": -neutron_in_shale,
            }
        share = NEUTRON_SHARE[method]
        effect = np.maximum((1 - share) * effects[0] + share * effects[1], LEAST_EFFECT)
        return {
            "porosity_offset": (1 - share) * offset + share * shift,
            "porosity_gain": (1 - share) * gain,
            "neutron_gain": share,
            "porosity_per_vsh": -((1 - share) * in_shale + share * neutron_in_shale),
            "hydrocarbon_share": effect / (1 + effect),
        }

    def _sonic(self, method: str | None) -> Terms:
        matrix = self.draw("porosity.matrix_dt")
        if not np.all(matrix):
            raise InputError(
                f"Well {self.well.name}: sonic porosity needs matrix_dt under [porosity], in "
                "µs/ft: about 55.5 in sandstone, 47.5 in limestone and 43.5 in dolomite."
            )
        fluid, shale = self.draw("porosity.fluid_dt", WATER_DT), self.draw("shale.dt")
        if method == "wyllie":
            offset, gain = _as_line(lambda dt: wyllie_porosity(dt, matrix, fluid))
            in_shale = offset + gain * shale if np.all(shale) else 0.0
            return {"porosity_offset": offset, "sonic_gain": gain, "porosity_per_vsh": -in_shale}
        offset, under, gain = raymer_terms(matrix, fluid)
        in_shale = offset - np.sqrt(np.maximum(under + gain / shale, 0)) if np.all(shale) else 0.0
        return {
            "porosity_offset": offset,
            "porosity_per_vsh": -in_shale,
            "porosity_form": RAYMER,
            "root_offset": under,
            "root_gain": gain,
        }


def temperature_terms(ensemble: Ensemble) -> Terms:
    """Draw T + 21.5 as a line in the temperature log, which may be the vertical depth."""
    stated, unit = ensemble.settings.temperature, ensemble.settings.unit
    if stated is None:
        return {"arps_offset": 1.0, "arps_gain": 0.0}
    if stated.value is None:
        return {"arps_offset": ARPS_OFFSET, "arps_gain": 1.0}
    offset = unit.celsius(ensemble.draw("temperature.value", stated.value, "rw")) + ARPS_OFFSET
    if stated.gradient is None or stated.depth is None:
        return {"arps_offset": offset, "arps_gain": 0.0}
    gradient = ensemble.draw("temperature.gradient", stated.gradient, "rw") * unit.degree.size
    return {
        "arps_offset": offset - gradient * stated.depth,
        "arps_gain": gradient / unit.length.size,
    }


def _as_line(function: Callable[[float], Values]) -> tuple[Values, Values]:
    return function(0.0), function(1.0) - function(0.0)
