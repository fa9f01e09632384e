"""Which of a well's curves stand behind each of the kernel's logs, and on what scale."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.physics.rock import MATRIX_DENSITY, neutron_shift
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.log_keys import Porosity, as_methods
from archie_bayes.study.setting_checks import shale_readings

Intervals = tuple[tuple[float, float], ...]
SONIC_METHODS = {"wyllie", "raymer_hunt_gardner"}
ANY_MATRIX = Distribution.parse(2.65)
"""With no matrix stated, a density porosity goes to a density and back through this one."""
NOTABLE_SHIFT = 0.01


@dataclass(frozen=True)
class Well:
    """A well's name, and where it departs from the study's settings."""

    name: str
    named_curves: frozenset[str] = frozenset()
    """A porosity or vsh curve that is named outright is used, not computed."""
    gamma_ray: dict[str, Distribution] = field(default_factory=dict)
    porosity_methods: tuple[str, ...] = ()
    swept: Intervals = ()
    excluded: Intervals = ()
    """These two are along the hole, in the study's unit."""
    hole_ends: tuple[float, ...] = ()
    """In metres along the hole: its picks of total depth, and those flagged as not reached."""
    zone: str = ""
    """The zone whose own keys of [porosity] and [shale] apply, if any."""
    porosity_curve: str = ""
    """The file's name for its porosity curve, once the well is opened."""

    def in_zone(self, settings: Settings, zone: str) -> "Well":
        """Return the well as it is read in this zone."""
        stated = settings.zone(zone)
        return replace(self, zone=zone if stated.porosity or stated.shale else "")

    def ends_in(self, top: float, base: float) -> bool:
        """Tell whether the hole is known to end in an interval, whose base is then no horizon."""
        return any(top < end <= base + 1e-6 for end in self.hole_ends)

    def is_swept(self, depth: "pd.Series[float]") -> "pd.Series[bool]":
        """Mark the depths, in the study's unit, that lie in a swept interval."""
        return sum((depth.between(*interval) for interval in self.swept), depth * 0) > 0

    def methods(self, settings: Settings) -> tuple[str, ...]:
        """Return the ways in which porosity is computed, or none where it is a curve."""
        stated = settings.porosity_in(self.zone)
        if stated is None or "porosity" in self.named_curves:
            return ()
        return self.porosity_methods or as_methods(stated.method)

    def shale_methods(self, settings: Settings) -> tuple[str, ...]:
        """Return the ways in which Vsh is computed, or none where it is a curve."""
        shale = settings.shale_in(self.zone)
        methods = as_methods(shale.method or "linear")
        stated = shale.gr_clean or shale.gr_shale or self.gamma_ray or "neutron_density" in methods
        return methods if stated and "vsh" not in self.named_curves else ()

    def has_effective_porosity(self, settings: Settings) -> bool:
        """Tell whether the porosity is without the shale's pores, by its method or by its name."""
        shale, methods = settings.shale_in(self.zone), self.methods(settings)
        if not methods:
            return "PHIE" in self.porosity_curve.upper()
        return any(getattr(shale, key) for method in methods for key in shale_readings(method))

    def corrects_hydrocarbon(self, settings: Settings) -> bool:
        """Tell whether density and neutron are corrected for hydrocarbon near the hole."""
        computes = self.methods(settings) or "neutron_density" in self.shale_methods(settings)
        return bool(computes and settings.rock_input("porosity.hydrocarbon_density", self.zone)[1])

    def sources(self, settings: Settings, table: pd.DataFrame) -> dict[str, str]:
        """Return the curve behind each of the kernel's logs."""
        sources = {"rt": "rt", "porosity_log": "porosity", "shale_log": "vsh"}
        sources["temperature_log"] = "tvdss"
        stated = settings.porosity_in(self.zone) or Porosity()
        methods, of_vsh = self.methods(settings), self.shale_methods(settings)
        neutron = _neutron_curve(stated, table, self.named_curves)
        if any("neutron" in method for method in methods):
            sources["neutron_log"] = sources["porosity_log"] = neutron
        if SONIC_METHODS.intersection(methods):
            sources["sonic_log"] = sources["porosity_log"] = "dt"
        if any("density" in method for method in methods):
            sources["porosity_log"] = self._density_curve(stated, table)
        if "neutron_density" in of_vsh:
            sources["neutron_log"] = sources["shale_log"] = neutron
            sources["density_log"] = self._density_curve(stated, table)
        if set(of_vsh) - {"neutron_density"}:
            sources["shale_log"] = "gr"
        if settings.temperature and settings.temperature.from_curve:
            sources["temperature_log"] = "temperature"
        return sources

    def _density_curve(self, stated: Porosity, table: pd.DataFrame) -> str:
        usable = "rhob" in table and stated.matrix_density
        if "dphi" in table and ("dphi" in self.named_curves or not usable):
            return "dphi"
        if "rhob" in table and not usable:
            raise InputError(
                f"Well {self.name}: porosity from density needs matrix_density under [porosity]: "
                "about 2.65 in sandstone, 2.71 in limestone and 2.87 in dolomite."
            )
        return "rhob"


def kernel_logs(table: pd.DataFrame, well: Well, settings: Settings) -> pd.DataFrame:
    """Return the well's curves under the kernel's names. Shale volume alone may be absent."""
    logs: dict[str, float | Floats] = {"neutron_log": 0.0, "shale_log": np.nan}
    sources, stated = well.sources(settings, table), settings.porosity_in(well.zone)
    for name, curve in sources.items():
        if curve == "dphi" and curve in table:
            logs[name] = density_behind(table, well, settings)
        elif curve in table:
            logs[name] = table[curve].to_numpy(float)
        elif curve != "vsh":
            raise InputError(no_curve(well.name, curve, table))
    if stated and "neutron_log" in sources:
        shift = _usual_shift(stated, table, sources["neutron_log"])
        logs["neutron_log"] = logs["neutron_log"] + shift
    return pd.DataFrame(logs, index=table.index)


def density_behind(table: pd.DataFrame, well: Well, settings: Settings) -> Floats:
    """Return the bulk density that a density porosity was computed from."""
    stated = _density_constants(well, settings)
    matrix, fluid = (stated.matrix_density or ANY_MATRIX).median, stated.fluid_density.median
    if stated.matrix_density and (scale := _density_scale(table)):
        matrix, fluid = scale, table.attrs.get("fluid_density") or 1.0
    return matrix - table["dphi"].to_numpy(float) * (matrix - fluid)


def _density_constants(well: Well, settings: Settings) -> Porosity:
    """A log has one scale from top to bottom, so the study's matrix comes before a zone's."""
    if settings.porosity and settings.porosity.matrix_density:
        return settings.porosity
    return settings.porosity_in(well.zone) or Porosity()


def scale_notices(table: pd.DataFrame, well: Well, settings: Settings) -> Iterator[Notice]:
    """Warn where a porosity curve's matrix was assumed or changed, or a zone's method is unused."""
    sources, stated = well.sources(settings, table), settings.porosity_in(well.zone)
    if not stated:
        return
    of_zone, methods = settings.zone(well.zone).porosity, well.methods(settings)
    if of_zone and of_zone.method and methods != as_methods(stated.method):
        yield Notice(
            "setting_unused",
            f"zones.{well.zone}.porosity.method is not used here, since the well's own "
            f"{'porosity_method' if methods else 'porosity curve'} comes first.",
        )
    assumed = _density_constants(well, settings).matrix_density
    if "dphi" in sources.values() and assumed and not _density_scale(table):
        yield Notice(
            "density_matrix_assumed",
            "the density porosity does not state its matrix, which was taken to be "
            f"{assumed.median:.2f} g/cm³, the study's. Check the log's heading.",
        )
    if "neutron_log" not in sources or stated.neutron_shift:
        return
    curve, rock = sources["neutron_log"], _rock_matrix(stated, table)
    if abs(shift := _usual_shift(stated, table, curve)) > NOTABLE_SHIFT:
        yield Notice(
            "neutron_shifted",
            f"the neutron log is on a {_neutron_scale(stated, table, curve)} scale, and was "
            f"moved by {shift:+.3f} to the rock's matrix. That is a rule of thumb: give the "
            "tool's own figure as porosity.neutron_shift.",
        )
    elif rock and not _neutron_scale(stated, table, curve):
        error = neutron_shift(MATRIX_DENSITY["limestone"], rock)
        if abs(error) > NOTABLE_SHIFT:
            yield Notice(
                "neutron_matrix_assumed",
                "the neutron log does not state its matrix, which was taken to be the rock's. "
                f"If it is limestone, as is usual, it is off by {-error:+.2f}: set "
                "porosity.neutron_matrix.",
            )


def no_curve(well: str, curve: str, table: pd.DataFrame) -> str:
    """Return the error for a curve that a well lacks, with the ways to supply it."""
    tied = table.attrs.get("ambiguous", {}).get(curve)
    cause = f"{' and '.join(tied)} are equally good as {curve}" if tied else f"no {curve} curve"
    other_way = {
        "porosity": ", or compute it from other logs with a [porosity] section",
        "vsh": ", or compute it from gamma ray with gr_clean and gr_shale under [shale]",
        **dict.fromkeys(["nphi", "dt"], ", or give the well a porosity_method that needs none"),
    }.get(curve, "")
    return f'Well {well}: {cause}. Name one, as curves = {{ {curve} = "..." }}{other_way}.'


def _density_scale(table: pd.DataFrame) -> float | None:
    named = table.attrs.get("matrix", {}).get("dphi")
    return table.attrs.get("matrix_density") or MATRIX_DENSITY.get(named)


def _rock_matrix(stated: Porosity, table: pd.DataFrame) -> float | None:
    return stated.matrix_density.median if stated.matrix_density else _density_scale(table)


def _neutron_curve(stated: Porosity, table: pd.DataFrame, named: frozenset[str]) -> str:
    """Name the neutron curve: the one that the tool scaled for this rock, if the file has it."""
    rock = _rock_matrix(stated, table)
    if not rock or "nphi" in named or stated.neutron_shift:
        return "nphi"
    nearest = min(MATRIX_DENSITY, key=lambda name: abs(MATRIX_DENSITY[name] - rock))
    return f"nphi_{nearest}" if f"nphi_{nearest}" in table else "nphi"


def _neutron_scale(stated: Porosity, table: pd.DataFrame, curve: str) -> str | None:
    in_file = table.attrs.get("matrix", {}).get("nphi")
    return curve.partition("_")[2] or stated.neutron_matrix or in_file


def _usual_shift(stated: Porosity, table: pd.DataFrame, curve: str) -> float:
    scale, rock = _neutron_scale(stated, table, curve), _rock_matrix(stated, table)
    if stated.neutron_shift or not (scale and rock):
        return 0.0
    return neutron_shift(MATRIX_DENSITY[scale], rock)
