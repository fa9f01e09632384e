"""A first look at a well's logs, from which a draft takes its guesses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError
from archie_bayes.drafting.folder_contents import FoundWell
from archie_bayes.physics.rock import density_porosity, gamma_ray_index, wyllie_porosity
from archie_bayes.reading import read_well

POROSITY_CUTOFF, VSH_CUTOFF, SW_CUTOFF = 0.08, 0.5, 0.6
USUAL_RW = (0.02, 0.2)
LEAST_SHALE_CONTRAST = 60.0
"""API. Without it, the least clean part of a clean rock would pass for shale."""
METHODS = {
    "porosity": None,
    "rhob": "density",
    "dphi": "density",
    "dt": "wyllie",
    "nphi": "neutron",
}
KEPT = ("depth", "tvdss", "rt", "vsh", "gr", "core_grain_density", "pef", *METHODS)


@dataclass(eq=False)
class Look:
    well: FoundWell
    log: pd.DataFrame
    offered: set[str]
    ties: dict[str, list[str]]
    """Equally good curves, of which the first was taken."""

    @classmethod
    def at(cls, well: FoundWell, depth_unit: str) -> "Look":
        def read(curves: dict[str, str]) -> pd.DataFrame:
            survey, name = well.tables.get("survey"), well.name
            return read_well(
                well.files, curves=curves, need=(), survey=survey, name=name, depth_unit=depth_unit
            )

        log = read({})
        tied = log.attrs["ambiguous"]
        source = next((curve for curve in METHODS if curve in log or curve in tied), None)
        if "rt" not in log and "rt" not in tied:
            raise InputError("its well has no resistivity")
        if source is None:
            raise InputError("its well has no porosity, density, sonic or neutron")
        used = [
            "rt",
            source,
            "vsh",
            *(["nphi"] * (source == "dphi")),
            *(["gr"] * ("vsh" not in log)),
        ]
        # Effective porosity goes with Archie's equation.
        ties = {
            c: sorted(tied[c], key=lambda name: "PHIE" not in name.upper())
            for c in used
            if c in tied
        }
        log = read({curve: names[0] for curve, names in ties.items()}) if ties else log
        return cls(well, log[[curve for curve in KEPT if curve in log]], set(log), ties)

    @property
    def source(self) -> str:
        """The curve that gives porosity."""
        return next(curve for curve in METHODS if curve in self.log)

    @property
    def method(self) -> str | None:
        return (
            "density_neutron"
            if self.source == "dphi" and "nphi" in self.log
            else METHODS[self.source]
        )

    @property
    def has_core(self) -> bool:
        return bool(self.offered & {"core_porosity", "core_permeability"})

    @property
    def has_core_sw(self) -> bool:
        return self.has_core and "core_sw" in self.offered

    @property
    def is_vertical(self) -> bool:
        return self.log.attrs["survey_end"] is None

    @cached_property
    def depth(self) -> Floats:
        return self.log["depth"].to_numpy()

    @cached_property
    def porosity(self) -> Floats:
        values = self.log[self.source].to_numpy()
        if self.source == "rhob":
            return np.asarray(density_porosity(values, 2.65, 1.0))
        return np.asarray(wyllie_porosity(values, 55.5, 189.0)) if self.source == "dt" else values

    @cached_property
    def logged(self) -> Flags:
        return np.isfinite(self.porosity + self.log["rt"].to_numpy())

    @cached_property
    def gamma_ray_ends(self) -> tuple[float, float] | None:
        gr = self.log["gr"].to_numpy()[self.logged] if "gr" in self.log else np.empty(0)
        if not np.isfinite(gr).any():
            return None
        clean, shale = np.nanpercentile(gr, [5, 95]).round().tolist()
        return clean, max(shale, clean + LEAST_SHALE_CONTRAST)

    @cached_property
    def vsh(self) -> Floats:
        if "vsh" in self.log:
            return self.log["vsh"].to_numpy()
        if self.gamma_ray_ends:
            return np.asarray(gamma_ray_index(self.log["gr"].to_numpy(), *self.gamma_ray_ends))
        return np.zeros(len(self.log))

    @cached_property
    def apparent_rw(self) -> Floats:
        """In net rock, and NaN elsewhere."""
        net = (self.porosity > POROSITY_CUTOFF) & (self.vsh < VSH_CUTOFF)
        return np.where(net, self.log["rt"].to_numpy() * self.porosity**2, np.nan)

    def inside(self, span: tuple[float, float]) -> Flags:
        return (self.depth >= span[0]) & (self.depth <= span[1])

    def coverage(self, span: tuple[float, float]) -> float:
        steps = np.gradient(self.depth) if len(self.depth) > 1 else np.zeros(1)
        steps = np.minimum(steps, 3 * np.median(steps))
        return float(steps[self.logged & self.inside(span)].sum() / (span[1] - span[0]))

    def column(self, span: tuple[float, float], rw: float) -> float:
        """Metres of hydrocarbon along the hole, with m = n = 2."""
        sw = np.sqrt(rw / self.apparent_rw)
        pay = self.inside(span) & (sw < SW_CUTOFF)
        return (
            float((self.porosity * (1 - sw))[pay].sum() * np.median(np.diff(self.depth)))
            if pay.any()
            else 0.0
        )


def rw_range(looks: list[Look]) -> tuple[float, float, float | None]:
    """P90 and P10, and the least apparent Rw of clean, porous rock."""
    lows = []
    for look in looks:
        good = look.apparent_rw[(look.porosity > 0.12) & (look.vsh < 0.25)]
        if np.isfinite(good).sum() >= 30:
            # The middle of the lowest cluster: its very lowest values are only noise.
            lows.append(np.median(good[good < 3 * np.nanpercentile(good, 10)]))
    least = float(f"{min(lows):.2g}") if lows else None
    if least is None or not 0.008 < least < USUAL_RW[1] / 2:
        return *USUAL_RW, least
    # At 20% porosity, an m that is 0.4 from 2 moves it by a factor of 2.
    return float(f"{least / 2:.2g}"), float(f"{least * 2:.2g}"), least


def matrix_density(looks: list[Look]) -> tuple[float, str]:
    """The grain density, and what suggests it."""

    def typical(curve: str) -> float:
        medians = [look.log[curve].median() for look in looks if curve in look.log]
        return float(np.median(medians)) if medians else np.nan

    if 2.55 < (grains := typical("core_grain_density")) < 2.95:
        return round(grains, 2), "from the core"
    if 4.2 < typical("pef") < 5.8:
        return 2.71, "limestone, by PEF"
    return 2.65, "sandstone; limestone is 2.71"
