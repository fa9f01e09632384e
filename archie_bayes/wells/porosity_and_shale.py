"""How one well's curves give porosity, shale volume and temperature in each realisation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.physics.rock import (
    density_porosity,
    gamma_ray_index,
    larionov_vsh,
    raymer_terms,
    stieber_vsh,
    wyllie_porosity,
)
from archie_bayes.physics.water import ARPS_OFFSET
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.limits import limits_of
from archie_bayes.wells.curves import ANY_MATRIX, Well
from archie_bayes.wells.kernel_inputs import LARIONOV, RAYMER, ROOT_MEAN_SQUARE, STIEBER

SHALE_FORMS = {
    "larionov_tertiary": (LARIONOV, 3.7),
    "larionov_older": (LARIONOV, 2.0),
    "stieber": (STIEBER, 3.0),
}
WATER_DT = Distribution.parse(189.0)
NOT_LINEAR = (
    "vsh_form vsh_curvature porosity_form root_offset root_gain root_per_vsh neutron_offset "
    "neutron_per_vsh"
)


@dataclass(frozen=True)
class PorosityModel:
    """Maps from the logs, named as in `Realisations`, with field and well errors in them."""

    terms: dict[str, Floats]
    centre: int

    @classmethod
    def of(cls, ensemble: Ensemble, well: Well) -> "PorosityModel":
        terms: dict[str, Values] = dict.fromkeys(NOT_LINEAR.split(), 0.0)
        terms |= _shale(ensemble, well) | _porosity(ensemble, well) | _temperature(ensemble)
        terms["ln_rt_offset"] = _calibration(ensemble, well, "rt", "rt")
        shape = (ensemble.size,)
        return cls({k: np.broadcast_to(v, shape) for k, v in terms.items()}, ensemble.centre)

    def read(self, logs: Any, columns: Any = None) -> dict[str, Any]:
        """Vsh, porosity and T + 21.5 without noise along depth; by default at median inputs."""
        t = {k: v[self.centre if columns is None else columns] for k, v in self.terms.items()}
        vsh = np.clip(t["vsh_offset"] + t["vsh_gain"] * logs["shale_log"], 0, 1)
        if form := self.terms["vsh_form"][0]:
            vsh = (larionov_vsh if form == LARIONOV else stieber_vsh)(vsh, t["vsh_curvature"])
        porosity = t["porosity_offset"] + t["porosity_gain"] * logs["porosity_log"]
        porosity = porosity + t["neutron_gain"] * logs["neutron_log"]
        shale = {k: t[k] * vsh if np.any(t[k]) else 0.0 for k in t if k.endswith("_per_vsh")}
        porosity = porosity + shale["porosity_per_vsh"]
        under_root = t["root_offset"] + t["root_gain"] * logs["porosity_log"]
        under_root = np.maximum(under_root + shale["root_per_vsh"], 0)
        if self.terms["porosity_form"][0] == ROOT_MEAN_SQUARE:
            neutron = t["neutron_offset"] + logs["neutron_log"] + shale["neutron_per_vsh"]
            porosity = porosity + np.hypot(under_root, np.maximum(neutron, 0)) / np.sqrt(2)
        elif self.terms["porosity_form"][0] == RAYMER:
            porosity = porosity - np.sqrt(under_root)
        arps = t["arps_offset"] + t["arps_gain"] * logs["temperature_log"]
        return {"vsh": vsh, "porosity": np.clip(porosity, 0, 1), "arps": arps}

    def log_for(self, porosity: Floats, logs: dict[str, Floats]) -> Floats:
        """Return the porosity log that gives this porosity at median inputs, by Newton's method."""
        log = logs["porosity_log"]
        for _ in range(4):
            step = 1e-4 * np.abs(log) + 1e-9
            at, moved = (
                self.read(logs | {"porosity_log": value})["porosity"] for value in (log, log + step)
            )
            slope = (moved - at) / step
            log = log + (porosity - at) / np.where(slope == 0, np.inf, slope)
        return log


def _calibration(ensemble: Ensemble, well: Well, curve: str, source: str) -> Floats:
    sd = ensemble.settings.errors.sd(f"{curve}_well")
    return sd * ensemble.scores(f"well {well.name} {curve}", source)


def _field_error(ensemble: Ensemble, curve: str, source: str, endpoints: list[Distribution]) -> Any:
    """Stands in for the endpoints behind a curve, unless those are uncertain themselves."""
    if not all(endpoint.is_fixed for endpoint in endpoints):
        return 0.0
    sd = ensemble.settings.errors.sd(f"{curve}_field")
    return sd * ensemble.scores(f"field {curve}", source)


def _shale(ensemble: Ensemble, well: Well) -> dict[str, Values]:
    offset: Values = 0.0
    terms: dict[str, Values] = {"vsh_gain": 1.0}
    endpoints, section = [], ensemble.settings.shale
    if well.computes_vsh(ensemble.settings):
        if section.method in SHALE_FORMS:
            terms["vsh_form"], terms["vsh_curvature"] = SHALE_FORMS[section.method]
        if section.curvature:
            terms["vsh_curvature"] = ensemble.draw("shale.curvature", section.curvature, "shale")
        drawn = []
        for key in ("gr_clean", "gr_shale"):
            stated = well.gamma_ray.get(key) or getattr(ensemble.settings.shale, key)
            if stated is None:
                raise InputError(f"Well {well.name}: {key} is missing. Add it under [shale].")
            owner = f"well {well.name}" if key in well.gamma_ray else "shale"
            drawn.append(
                stated.at_score(ensemble.scores(f"{owner}.{key}", "shale"), *limits_of(key))
            )
            endpoints.append(stated)
        if np.mean(drawn[1] <= drawn[0]) > 0.001:
            raise InputError(
                f"Well {well.name}: gr_shale ({endpoints[1]}) must lie above gr_clean "
                f"({endpoints[0]}). Move them apart, or narrow them."
            )
        clean, shale = drawn[0], np.maximum(drawn[1], drawn[0] + 1e-3)
        offset, terms["vsh_gain"] = _as_line(lambda gr: gamma_ray_index(gr, clean, shale))
    offset = offset + _field_error(ensemble, "vsh", "shale", endpoints)
    return terms | {"vsh_offset": offset + _calibration(ensemble, well, "vsh", "shale")}


def _porosity(ensemble: Ensemble, well: Well) -> dict[str, Values]:
    terms: dict[str, Values] = dict.fromkeys(
        ["porosity_offset", "neutron_gain", "porosity_per_vsh"], 0.0
    )
    terms["porosity_gain"], endpoint = 1.0, None
    stated, method = ensemble.settings.porosity, well.method(ensemble.settings)
    if stated and method in ("wyllie", "raymer_hunt_gardner"):
        terms, endpoint = terms | _sonic(ensemble, well, method), stated.matrix_dt
    elif stated and method:
        terms |= _density_and_neutron(ensemble, method)
        endpoint = stated.neutron_shift if method == "neutron" else stated.matrix_density
    field_error = _field_error(ensemble, "porosity", "porosity", [endpoint] if endpoint else [])
    own = _calibration(ensemble, well, "porosity", "porosity")
    return terms | {"porosity_offset": terms["porosity_offset"] + field_error + own}


def _stated(ensemble: Ensemble, key: str, default: Distribution | None = None) -> Values:
    """The draws of a key of [porosity] or [shale], and 0 where it has no value."""
    section, name = key.split(".")
    stated = getattr(getattr(ensemble.settings, section), name) or default
    return ensemble.draw(key, stated, section) if stated else 0.0


def _density_and_neutron(ensemble: Ensemble, method: str) -> dict[str, Values]:
    matrix = _stated(ensemble, "porosity.matrix_density", ANY_MATRIX)
    fluid, shale = _stated(ensemble, "porosity.fluid_density"), ensemble.settings.shale
    offset, gain = _as_line(lambda rhob: density_porosity(rhob, matrix, fluid))
    in_shale = offset + gain * _stated(ensemble, "shale.density") if shale.density else 0.0
    shift = _stated(ensemble, "porosity.neutron_shift")
    neutron_in_shale = _stated(ensemble, "shale.neutron_porosity")
    if method == "density_neutron_rms":
        return {
            "porosity_gain": 0.0,
            "porosity_form": ROOT_MEAN_SQUARE,
            "root_offset": offset,
            "root_gain": gain,
            "root_per_vsh": -in_shale,
            "neutron_offset": shift,
            "neutron_per_vsh": -neutron_in_shale,
        }
    share = {"density": 0.0, "density_neutron": 0.5, "neutron": 1.0}[method]
    return {
        "porosity_offset": (1 - share) * offset + share * shift,
        "porosity_gain": (1 - share) * gain,
        "neutron_gain": share,
        "porosity_per_vsh": -((1 - share) * in_shale + share * neutron_in_shale),
    }


def _sonic(ensemble: Ensemble, well: Well, method: str) -> dict[str, Values]:
    matrix = _stated(ensemble, "porosity.matrix_dt")
    if not np.all(matrix):
        raise InputError(
            f"Well {well.name}: sonic porosity needs matrix_dt under [porosity], in µs/ft: about "
            "55.5 in sandstone, 47.5 in limestone and 43.5 in dolomite."
        )
    fluid, shale = _stated(ensemble, "porosity.fluid_dt", WATER_DT), _stated(ensemble, "shale.dt")
    if method == "wyllie":
        offset, gain = _as_line(lambda dt: wyllie_porosity(dt, matrix, fluid))
        in_shale = offset + gain * shale if np.all(shale) else 0.0
        return {"porosity_offset": offset, "porosity_gain": gain, "porosity_per_vsh": -in_shale}
    offset, under, gain = raymer_terms(matrix, fluid)
    in_shale = offset - np.sqrt(np.maximum(under + gain / shale, 0)) if np.all(shale) else 0.0
    return {
        "porosity_offset": offset,
        "porosity_gain": 0.0,
        "porosity_per_vsh": -in_shale,
        "porosity_form": RAYMER,
        "root_offset": under,
        "root_gain": gain,
    }


def _temperature(ensemble: Ensemble) -> dict[str, Values]:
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
