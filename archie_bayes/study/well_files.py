"""One well of a study: its entry, its zones, and the reading of its files."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from archie_bayes.common.cache import cached
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.common.units import UNITS
from archie_bayes.reading import read_core_sw, read_well
from archie_bayes.reading.wells.facies import read_facies, with_facies
from archie_bayes.reading.wells.pressures import read_pressures
from archie_bayes.reading.wells.whole_well import beside_well
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.log_keys import as_methods
from archie_bayes.study.study_file import TableFile, WellEntry
from archie_bayes.wells.curves import Well
from archie_bayes.wells.rock_types import type_numbers
from archie_bayes.wells.well import WHOLE_LOG, Tops

Reader = Callable[..., pd.DataFrame]
METRES_IN = {units.length.label: units.length.size for units in UNITS.values()}


@dataclass(frozen=True)
class WellTask:
    """One well of a study, with all that is needed to read and evaluate it in another process."""

    entry: WellEntry
    folder: Path
    tops: Tops | None
    """None means the whole log, and an empty table a well that only supplies a water leg."""
    may_skip: bool
    other_curves: tuple[str, ...] = ()
    """The curves that m or n may follow, beyond the standard ones."""
    hole_ends: tuple[float, ...] = ()

    @property
    def zone_names(self) -> list[str]:
        """Return the names of the well's zones."""
        return [WHOLE_LOG] if self.tops is None else list(self.tops)

    @property
    def well(self) -> Well:
        """Return what the entry states about evaluating the logs."""
        endpoints = {"gr_clean": self.entry.gr_clean, "gr_shale": self.entry.gr_shale}
        stated = {key: value for key, value in endpoints.items() if value}
        return Well(
            self.entry.name,
            frozenset(self.entry.curves),
            stated,
            as_methods(self.entry.porosity_method),
            tuple(self.entry.swept),
            tuple(self.entry.exclude),
            self.hole_ends,
        )

    def read(self, settings: Settings) -> pd.DataFrame:
        """Read the well's logs, survey and facies as one table, through the cache."""
        stated = self.entry.model_dump(exclude={"zones", "swept", "exclude"})
        key: list[object] = ["logs", stated, settings.units, list(type_numbers(settings))]
        return cached([key, self.other_curves, self.folder], lambda: self._read(settings))

    def read_pressures(self, settings: Settings) -> pd.DataFrame:
        """Read the well's formation pressures, with its datum where the table has none."""
        assert self.entry.pressures
        log, datum = self.read(settings), self._datum(settings)
        tests = self._table(read_pressures, self.entry.pressures, log, settings, datum=datum)
        return tests if "datum" in tests else tests.assign(datum=log.attrs["datum"] or math.nan)

    def read_core_sw(self, settings: Settings, log: pd.DataFrame) -> pd.DataFrame | None:
        """Read the well's table of core Sw, if it has one."""
        table = self.entry.core_sw
        return self._table(read_core_sw, table, log, settings) if table else None

    def _read(self, settings: Settings) -> pd.DataFrame:
        options = self.entry.reading(self.folder) | {"other_curves": self.other_curves}
        options |= {"datum": self._datum(settings), "depth_unit": settings.unit.length.label}
        log = self._naming_the_well(read_well, **options)
        if not (table := self.entry.facies):
            return log
        wanted = list(type_numbers(settings))
        return with_facies(log, self._table(read_facies, table, log, settings, wanted=wanted))

    def _datum(self, settings: Settings) -> float | None:
        return None if self.entry.datum is None else self.entry.datum * settings.unit.length.size

    def _table(
        self, read: Reader, table: TableFile, log: pd.DataFrame, settings: Settings, **more: Any
    ) -> pd.DataFrame:
        """Read this well's rows of a table, whose unit of depth the log may settle."""
        beside = beside_well(log, settings.unit.length.label)
        more |= {"well": self.entry.name, "depth_unit": beside}
        options = table.source(self.folder) | more
        return self._naming_the_well(read, options.pop("file"), **options)

    def _naming_the_well(self, read: Reader, *path: Path, **options: Any) -> pd.DataFrame:
        try:
            return read(*path, **options)
        except InputError as error:
            raise InputError(f"Well {self.entry.name}: {error}") from None


def typed_depth_size(
    log: pd.DataFrame, top: float, base: float, stated: str | None
) -> tuple[float, list[Notice]]:
    """Return the metres in one unit of `top` and `base`, and a warning if the unit is in doubt.

    It is the `stated` unit, or else the log's own. Releases up to 1.2 took metres on any log, so
    an interval that meets a log in feet only when it is in metres is still read so.
    """
    if stated or log.attrs["span"][0] != "ft":
        return METRES_IN[stated or "m"], []
    meets = {
        unit: log["depth"].between(*sorted([top * size, base * size])).any()
        for unit, size in METRES_IN.items()
    }
    if not meets["m"]:
        return METRES_IN["ft"], []
    unit, cause = (
        ("ft", "as the log is. In metres, which releases up to 1.2 took, they lie in it too")
        if meets["ft"]
        else ("m", "although the log is in feet, since in feet they lie outside it")
    )
    message = f"The depths {top:g} to {base:g} were taken in {unit}, {cause}. Give --depth-unit."
    return METRES_IN[unit], [Notice("depth_unit", message)]
