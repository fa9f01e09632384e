"""What the steps return: each stage's outcome, with the ways to look at it."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common import plotting as style
from archie_bayes.common.cache import UNKNOWN, digest
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notebook import display_table
from archie_bayes.common.notices import Notice
from archie_bayes.common.reads import CHANGING, recording_reads
from archie_bayes.common.stored import ResultData
from archie_bayes.electrical import plots as electrical_plots
from archie_bayes.electrical.model_file import is_model_file
from archie_bayes.electrical.study_laws import FittedLaws
from archie_bayes.field import pymc_models
from archie_bayes.field.fitting import FittedField
from archie_bayes.field.map_data import map_data
from archie_bayes.field.report import plot_layers
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.geometry.plots import plot_depth, plot_draws
from archie_bayes.results import gathering
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.dependencies import StudyKeys
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import LoadedStudy, StatedStudy, checked_study, with_logs_read
from archie_bayes.wells.evaluation import EvaluatedLogs
from archie_bayes.wells.summary import well_entry
from archie_bayes.wells.tracks import plot_logs, plot_tops

if TYPE_CHECKING:
    import pymc as pm
    from _typeshed import DataclassInstance
    from matplotlib.figure import Figure

MOST_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Step:
    """A step's outcome. The steps work on originals, and a user gets only copies of them.

    So an edit in place changes neither a later step nor the cache. The private attributes below
    are not fields, and no copy takes them over, whether by `replace`, `copy` or `pickle`.
    """

    caption: ClassVar[str]
    keys: StudyKeys
    """Of the study that it was made from."""
    changed_files: tuple[str, ...] = ()
    """Those that this step or an earlier one read after they had changed."""
    _origin: ClassVar[object] = UNKNOWN
    """An original's name in the cache."""
    _copy_of: ClassVar[Any] = None
    """The original of what a user holds."""

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _named(self, origin: object) -> Self:
        object.__setattr__(self, "_origin", origin)
        return self

    def _for_user(self) -> Self:
        copied = copy.deepcopy(self)
        object.__setattr__(copied, "_copy_of", self)
        return copied

    @property
    def _original(self) -> Self:
        """One that the user built, as by `replace`, is taken as it is, and is never cached."""
        return self._copy_of or self

    @classmethod
    def of(cls, found: "DataclassInstance", keys: StudyKeys, **more: object) -> Self:
        own = {each.name: getattr(found, each.name) for each in fields(found)}
        return cls(**own | more, keys=keys)

    def table(self) -> pd.DataFrame:
        raise NotImplementedError

    def _notices(self) -> Iterable[Notice]:
        raise NotImplementedError

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The doubts that this step raised."""
        notices = [*changed_file_notices(self.changed_files), *self._notices()]
        return tuple({each.message: each for each in notices}.values())

    def __repr__(self) -> str:
        warnings = (f"Warning: {notice}" for notice in self.notices)
        return "\n".join([self.caption, str(self.table().round(3)), *warnings])

    def _repr_html_(self) -> str:
        table = self.table().round(3)
        caption = self.caption + f" (the first {MOST_ROWS} rows)" * (len(table) > MOST_ROWS)
        return display_table(caption, table.head(MOST_ROWS), map(str, self.notices))


@dataclass(frozen=True, eq=False, repr=False)
class Study(_Step, LoadedStudy):
    """A study's checked settings, and the files that they name. `read_study` makes one.

    Attributes
    ----------
    core : pandas.DataFrame or None
        The special core, as `read_core` gives it. `log(well)` gives a well's logs.
    notices : tuple of Notice

    Examples
    --------
    >>> ab.read_study("data/simulated/study.toml").table()  # doctest: +SKIP
    """

    caption = "Zones along the hole, in the study's unit"

    @classmethod
    def read(cls, stated: StatedStudy, skip_unreadable: bool) -> "Study":
        """Return an original, which knows each file by the content that was read."""
        with recording_reads() as reads:
            loaded = checked_study(stated, skip_unreadable)
            loaded = loaded if skip_unreadable else with_logs_read(loaded)
        if changing := [path for path, sha256 in reads.items() if sha256 == CHANGING]:
            raise InputError(f"{listing(changing, 6)} changed while the study was read. Try again.")
        models = [model for _, model in loaded.to_fit]
        keys = StudyKeys.of(loaded.study, models, loaded.record.folder, reads)
        # The keys hold the named files and the models. Any other file counts for every step.
        others = {k: reads[k] for k in sorted(reads.keys() - keys.checksums.keys())}
        others = {path: sha256 for path, sha256 in others.items() if not is_model_file(path)}
        return cls.of(loaded, keys)._named(digest(others))

    def with_changes(self, **changes: object) -> "Study":
        """A new study, with its files read again.

        Parameters
        ----------
        **changes
            A study file's keys, such as ``zones={"Upper": {"bo": 1.4}}``. Sections are merged key
            by key. A distribution, a file or a list is replaced whole, and None removes a key.

        Returns
        -------
        Study
        """
        stated = self._original.stated.with_changes(changes)
        return Study.read(stated, self.skip_unreadable)._for_user()

    def table(self) -> pd.DataFrame:
        """Each well's zones, with top and base along the hole in the study's unit."""
        rows = [(w, zone, *span) for w, own in self._tops().items() for zone, span in own.items()]
        return pd.DataFrame(rows, columns=["well", "zone", "top", "base"]).set_index(
            ["well", "zone"]
        )

    def plot(self) -> "Figure":
        """The zones of the first 40 wells."""
        return plot_tops(dict(list(self._tops().items())[:MOST_ROWS]), self.study.unit.length.label)

    def _tops(self) -> dict[str, dict[str, tuple[float, float]]]:
        size, found = self.study.unit.length.size, {}
        for well, task in self.wells.items():
            depth = self.tables[well]["depth"] if well in self.tables else pd.Series([np.nan])
            tops = task.tops or dict.fromkeys(task.zone_names, (depth.min(), depth.max()))
            found[well] = {zone: (top / size, base / size) for zone, (top, base) in tops.items()}
        return found

    def _notices(self) -> Iterable[Notice]:
        return [*gathering.study_warnings(self), *self.record.notices]


@dataclass(frozen=True, eq=False, repr=False)
class Laws(_Step, FittedLaws):
    """The laws for F and I, and the water legs. `fit_laws` makes them.

    Attributes
    ----------
    comparison : Comparison or None
        The fits to core, best first.
    log_fits : dict of LogFit
        The Pickett and Rwa fits, by name.
    diagnostics : list of Diagnostic
        Each fit's check of convergence.
    notices : tuple of Notice

    Examples
    --------
    >>> ab.fit_laws(study).comparison.verdict  # doctest: +SKIP
    """

    caption = "Electrical laws"

    def table(self) -> pd.DataFrame:
        """The ranking of the laws. Without core, the parameters of the water legs."""
        if self.comparison:
            return self.comparison.table()
        tables = {name: fit.table() for name, fit in self.log_fits.items()}
        return pd.concat(tables) if tables else pd.DataFrame()

    def plot(self) -> "Figure":
        """F and I with their plugs. Without core, the first water leg."""
        if self.comparison:
            fig = style.figure_for(None, (11.0, 4.2))
            left, right = fig.subplots(1, 2)
            electrical_plots.plot_formation_factor(self.comparison, left)
            return electrical_plots.plot_resistivity_index(self.comparison, right)
        name = _chosen(None, self.log_fits, "fit to core or to a water leg")
        return (electrical_plots.plot_rwa if name == "rwa" else electrical_plots.plot_pickett)(
            self.log_fits[name]
        )

    def _notices(self) -> Iterable[Notice]:
        return [*self.record.notices, *self.doubts]


@dataclass(frozen=True, eq=False, repr=False)
class Logs(_Step, EvaluatedLogs):
    """Each well's Sw and sums, at the stated contacts. `evaluate_logs` makes them.

    `curves(well)` is a DataFrame in the study's units, and `sums(well)` gives each zone's sums in
    metres. Both are read from disk when asked for.

    Attributes
    ----------
    calibration
        The calibration to routine core: `table()`, `summary` as in summary.json, and
        `pymc_model(of)` for "porosity" or "permeability".
    skipped : dict
        The cause, for each well that could not be used.
    notices : tuple of Notice

    Examples
    --------
    >>> ab.evaluate_logs(study, laws).curves("SIM-1")  # doctest: +SKIP
    """

    caption = "Medians by well and zone, at the stated contacts"

    def table(self) -> pd.DataFrame:
        """The medians of each well's zones. Lengths are vertical, in the study's unit."""
        rows = {
            (well, name): {key: stat["q50"] for key, stat in zone.statistics.items()}
            for well, summary in self.summaries.items()
            for name, zone in summary.zones.items()
        }
        return pd.DataFrame(rows, dtype=float).T.rename_axis(["well", "zone"])

    def plot(self, well: str | None = None) -> "Figure":
        """A well's tracks, by default the first well's."""
        well = _chosen(well, self.summaries, "well")
        summary = {"units": self.ensemble.settings.units, "wells": {well: well_entry(self, well)}}
        return plot_logs(ResultData(summary, {}, curves={well: self.curves(well)}), well)

    def _notices(self) -> Iterable[Notice]:
        of_wells = (each for well in self.summaries.values() for each in well.notices)
        first = [*gathering.skipped_warnings(self), *self.record.notices]
        return [*first, *of_wells, *self.calibration.notices]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Geometry(_Step, BuiltGeometry):
    """Where each zone's rock is, with its maps tied to the wells. `build_geometry` makes it.

    What it shows is at the stated contacts, with a free-water level at its prior. A zone with
    `area` takes its thickness from the wells, so its GRV is NaN here.

    Attributes
    ----------
    notices : tuple of Notice

    Examples
    --------
    >>> ab.build_geometry(study).grv("Upper")  # doctest: +SKIP
    """

    caption = "GRV at the stated contacts, in the study's unit"
    settings: Settings

    def grv(self, zone: str | None = None) -> xr.DataArray:
        """The cells of a zone or segment along `draw`, `layer` and `slice`, in the study's unit.

        Layers count from the top, and slices from the contact upward.
        """
        unit, cells = self.settings.unit.rock, self._cells[_chosen(zone, self._cells, "zone")]
        grv = cells.grv[: self.settings.draws] / unit.size
        return xr.DataArray(grv, dims=("draw", "layer", "slice"), attrs={"units": unit.label})

    def table(self) -> pd.DataFrame:
        """The P90, P50 and P10 of each zone's or segment's GRV, in the study's unit."""
        cases = {
            part: np.quantile(self.grv(part).sum(["layer", "slice"], skipna=False), [0.1, 0.5, 0.9])
            for part in self._cells
        }
        return pd.DataFrame(cases, ["p90", "p50", "p10"], dtype=float).T

    def plot(self, zone: str | None = None) -> "Figure":
        """A zone's top with its contact. With no map, the draws of its GRV or area."""
        zones = [name for name, stated in self.settings.zones.items() if stated.has_volume]
        zone, unit = _chosen(zone, zones, "zone with a volume"), self.settings.unit
        if zone in self.maps:
            return plot_depth(map_data(self.settings, self, zone, self._cells))
        if (area := Ensemble.of(self.settings, []).zone_input(zone, "area")) is not None:
            return plot_draws(area[: self.settings.draws], f"Area ({unit.area.label})")
        return plot_draws(self.grv(zone).to_numpy().sum(axis=(1, 2)), f"GRV ({unit.rock.label})")

    @cached_property
    def _cells(self) -> dict[str, Cells]:
        ensemble, zones = Ensemble.of(self.settings, []), self.settings.zones
        return self.cells(ensemble, dict.fromkeys(zones, np.full(ensemble.size, np.nan)))

    def _notices(self) -> Iterable[Notice]:
        return self.record.notices


@dataclass(frozen=True, eq=False, repr=False)
class Field(_Step, FittedField):
    """The rock between the wells, Sw against height, and the contacts. `fit_field` makes it.

    Attributes
    ----------
    logs : Logs
        The wells under the fitted free-water levels.
    notices : tuple of Notice

    Examples
    --------
    >>> ab.fit_field(study, logs, geometry).layers("Upper")  # doctest: +SKIP
    """

    caption = "Medians by zone, between the contacts"
    logs: Logs

    def layers(self, zone: str | None = None) -> xr.Dataset:
        """The N/G, porosity and Sw of a zone or segment as fractions, along `draw` and `layer`."""
        return self._averages(_chosen(zone, self.parts, "zone"), "slice")

    def table(self) -> pd.DataFrame:
        """The medians of each zone's or segment's N/G, porosity and Sw."""
        averages = {part: self._averages(part, ["layer", "slice"]) for part in self.parts}
        return pd.DataFrame({part: own.to_pandas().median() for part, own in averages.items()}).T

    def plot(self, zone: str | None = None) -> "Figure":
        """N/G, porosity and Sw by layer, with their 80% bands."""
        zone = _chosen(zone, self.parts, "zone with a volume")
        return plot_layers(self.layers(zone), zone)

    def pymc_model(self, of: Literal["rock", "saturation"], zone: str | None = None) -> "pm.Model":
        """The model that was fitted, which other zones may share.

        Parameters
        ----------
        of : {"rock", "saturation"}
            The rock between the wells, or Sw against height with the free-water level.
        zone : str, optional
            By default, the first.

        Returns
        -------
        pymc.Model
            Its depths are in metres.
        """
        if _chosen(of, ("rock", "saturation"), "model of") == "rock":
            rock = self.rocks[_chosen(zone, self.rocks, "zone with a volume")]
            return pymc_models.rock_model(rock.model, rock.layout.blocks)
        part = _chosen(zone, self.heights, "height function for")
        return pymc_models.saturation_model(self.heights[part].readings)

    def _averages(self, part: str, over: str | list[str]) -> xr.Dataset:
        dims, volumes = ("draw", "layer", "slice"), self.parts[part].volumes()
        grv, net, pore, hydrocarbon = (
            xr.DataArray(each[self.ensemble.study], dims=dims)
            .assign_coords(layer=np.arange(each.shape[1]) + 1)
            .sum(over)
            for each in volumes
        )
        shares = {"net_to_gross": net / grv, "porosity": pore / net, "sw": 1 - hydrocarbon / pore}
        return xr.Dataset(shares)

    def _notices(self) -> Iterable[Notice]:
        return [*self.record.notices, *self.doubts]


def changed_file_notices(paths: Iterable[str]) -> list[Notice]:
    """Warn of each file that a step read after it had changed."""
    return [
        Notice(
            "input_changed",
            f"{name} changed after the study was read, so the results may mix its old content "
            "with its new. Read the study again, and repeat the steps.",
            name,
        )
        for name in dict.fromkeys(Path(path).name for path in paths)
    ]


def _chosen(name: str | None, known: Iterable[str], kind: str) -> str:
    """By default, the first."""
    names = list(known)
    if name is None and names:
        return names[0]
    if name is None or name not in names:
        which = "." if name is None else f" '{name}'. {suggestion(name, names)}"
        raise InputError(f"The study has no {kind}{which}")
    return name
