"""`propagate` and `volumetrics`: the steps on wells in memory, as pandas and xarray objects."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice, messages
from archie_bayes.common.record import Record
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.contacts.fluids import contact_name
from archie_bayes.electrical.comparison import Comparison
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.given_draws import Draws
from archie_bayes.field.fitting import fit_field
from archie_bayes.geometry.building import Geometry, build_geometry
from archie_bayes.study import setting_checks
from archie_bayes.study.assumptions import Settings, leaves
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import StatedStudy, Study, with_text_paths
from archie_bayes.study.setting_notices import setting_notices
from archie_bayes.study.study_file import StudyFile, WellEntry
from archie_bayes.study.toml_file import refuse, validate
from archie_bayes.study.well_files import WellTask
from archie_bayes.volumes.checks import empty_zones
from archie_bayes.volumes.in_place import totals, zone_volumes
from archie_bayes.wells.curves import Well
from archie_bayes.wells.intervals import OriginalSw, crosses
from archie_bayes.wells.law_model import Constants
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.outcome import WellSummary, ZoneSummary
from archie_bayes.wells.rock_types import TypeMixture, typed_samples
from archie_bayes.wells.well import WHOLE_LOG, Tops, open_well, propagate_well
from archie_bayes.wells.zone import LayerSums, ZoneSums

PER_ZONE = {
    "gross": "gross",
    "net_rock_to_gross": "net_rock_to_gross",
    "net_to_gross": "net_to_gross",
    "porosity": "zone_porosity",
    "sw": "zone_sw",
    "hc_column": "hc_column",
}
SOURCE = "propagation"
"""The key of `encoding` that holds a Dataset's `Propagation`. It is not saved with the Dataset."""


@dataclass(frozen=True)
class Propagation:
    """All that it takes to run one well. `tops` are in metres."""

    log_model: LogModel
    name: str
    log: pd.DataFrame
    tops: Tops | None

    def dataset(self) -> xr.Dataset:
        """Run the well, and return its curves and its zones' draws."""
        model, settings = self.log_model, self.log_model.settings
        source = open_well(model, Well(self.name), self.log, self.tops)
        result = propagate_well(model, source, self.tops)
        study, size, zones = model.ensemble.study, settings.unit.length.size, result.zones.values()
        drawn = [zone.draws(study) for zone in zones]
        by_draw = {name: np.array([zone[key] for zone in drawn]) for key, name in PER_ZONE.items()}
        by_draw["above_contact"] = np.array([zone.above_contact[study] for zone in zones])
        by_draw |= {key: by_draw[key] / size for key in ("gross", "hc_column", "above_contact")}
        curves = result.curves.rename(columns={"zone": "zone_at_depth"}).set_index("depth")
        dataset = xr.Dataset(
            {key: ("depth", values.to_numpy()) for key, values in curves.items()}
            | {key: (("zone", "draw"), values) for key, values in by_draw.items()},
            coords={"depth": curves.index.to_numpy(), "zone": list(result.zones)},
            attrs={"well": self.name, "warnings": messages(result.notices)},
        )
        if first := next((zone.layers for zone in zones if zone.layers), None):
            blank = LayerSums.of(np.zeros_like(first.thickness), np.zeros_like(first.stacked()))
            layers = [zone.layers or blank for zone in zones]
            thickness = np.array([layer_sums.thickness for layer_sums in layers])
            sums = np.array([layer_sums.stacked()[..., study] for layer_sums in layers])
            dataset["level_thickness"] = ("zone", "each_level"), thickness / size
            dataset["level_sums"] = ("zone", "sum", "each_level", "draw"), sums / size
        if any(zone.top_surface for zone in settings.zones.values()):
            dataset["tops"] = ("zone", "end"), np.array(list(result.tops.values())) / size
        if not all(crossed := [crosses(source.table, *span) for span in result.tops.values()]):
            dataset["crossed"] = "zone", crossed
        # Only with `area` or `grv` does the volume need the sums under a fitted level.
        stated = [settings.zone(name) for zone in result.zones for name in settings.parts(zone)]
        if any(zone.free_water_level and not zone.shape for zone in stated):
            dataset.encoding[SOURCE] = self
        return dataset


@dataclass(frozen=True)
class DatasetWells:
    """The wells that `propagate` gave. The draws' median stands for the case at median inputs."""

    ensemble: Ensemble
    datasets: dict[str, xr.Dataset]

    @cached_property
    def summaries(self) -> dict[str, WellSummary]:
        """Each well's zones, with their depths."""
        return {
            name: WellSummary({zone: self._summary(data, zone) for zone, data in _by_zone(well)})
            for name, well in self.datasets.items()
        }

    def sums(self, well: str) -> dict[str, ZoneSums]:
        """Return a well's sums by zone, in metres."""
        size, by_zone = self.ensemble.settings.unit.length.size, {}
        for zone, dataset in _by_zone(self.datasets[well]):
            net = (dataset["net_to_gross"] * dataset["gross"]).to_numpy()
            pore = np.nan_to_num(net * dataset["zone_porosity"].to_numpy())
            column = np.array([dataset["above_contact"], net, pore, dataset["hc_column"]]) * size
            above_contact, net, pore, hydrocarbon = _with_centre(column)
            layers = None
            if "level_sums" in dataset and dataset["level_thickness"].any():
                sums = _with_centre(dataset["level_sums"].to_numpy() * size)
                layers = LayerSums.of(dataset["level_thickness"].to_numpy() * size, sums)
            by_zone[zone] = ZoneSums(above_contact, net, pore, hydrocarbon, layers)
        return by_zone

    def curves(self, well: str) -> pd.DataFrame:
        """Return a well's curves as a table."""
        dataset = self.datasets[well]
        curves = dataset.drop_dims(set(dataset.dims) - {"depth"}).to_dataframe().reset_index()
        return curves.rename(columns={"zone_at_depth": "zone"})

    def under(self, ensemble: Ensemble, original_sw: dict[str, OriginalSw]) -> Self:
        """Run again the wells whose contacts now have a posterior."""
        settings, datasets = ensemble.settings, dict(self.datasets)
        for name, well in self.datasets.items():
            informed = [
                settings.zone(compartment)
                for zone in self.summaries[name].zones
                for compartment in settings.parts(zone)
                if contact_name(settings, compartment) in ensemble.posteriors
            ]
            if informed and (source := well.encoding.get(SOURCE)):
                model = source.log_model
                updated = replace(model.ensemble, posteriors=ensemble.posteriors, _drawn={})
                datasets[name] = replace(source, log_model=model.with_ensemble(updated)).dataset()
            elif any(zone.area or zone.grv for zone in informed):
                raise InputError(
                    f"Well {name}: a free_water_level with `area` or `grv` needs the well's logs "
                    "again, and a saved Dataset lacks them. Give it as `propagate` returns it."
                )
        return replace(self, ensemble=ensemble, datasets=datasets)

    def _summary(self, dataset: xr.Dataset, zone: str) -> ZoneSummary:
        size, inside = self.ensemble.settings.unit.length.size, dataset["zone_at_depth"] == zone
        depth = dataset["depth"].where(inside)
        top, base = dataset["tops"].to_numpy() if "tops" in dataset else (depth.min(), depth.max())
        lengths = top, base, dataset["tvdss"].where(inside).min(), dataset["gross"][0]
        top, base, top_tvdss, gross = (float(length) * size for length in lengths)
        return ZoneSummary(top, base, top_tvdss, gross, crossed=bool(dataset.get("crossed", True)))


def _by_zone(well: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    return [(zone, well.isel(zone=k)) for k, zone in enumerate(well["zone"].to_numpy().tolist())]


def _with_centre(draws: Floats) -> Floats:
    return np.concatenate([draws, np.median(draws, axis=-1, keepdims=True)], axis=-1)


LABEL = "The settings"
PATH_COLUMNS = ["depth", "tvd", "tvdss", "x", "y", "east", "north"]
ON_THE_LOGS = re.compile(
    r"(equation|parameters|water|temperature|cutoffs|porosity|shale)\b"
    r"|errors\.(?!scale|column_scatter|quality_scatter|well_sampling)"
    r"|zones\..*\.(equation$|group$|rw$|parameters\.|cutoffs\.|porosity\.|shale\.)"
)


def propagate(
    well: pd.DataFrame,
    fit: "Fit | Comparison | Draws | None" = None,
    *,
    name: str,
    tops: dict[str, tuple[float, float]] | None = None,
    location: tuple[float, float] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Carry a posterior through one well's logs.

    Parameters
    ----------
    well : pandas.DataFrame
        As `read_well` returns it, in metres.
    fit : Fit, Comparison or draws, optional
        A comparison brings all its models, by weight. Draws are named m, n, a and so on:
        InferenceData, a DataTree, a Dataset or a DataFrame.
    name : str
        It picks the well's own draws. Wells given the same seed share the field's.
    tops : dict, optional
        Each zone's top and base along the hole, in the settings' unit.
    location : (x, y), optional
        The well head, in the coordinates of any maps.
    **settings
        A study file's keys, such as ``water={"rw": 0.05}`` or ``cutoffs={"porosity": 0.1}``.

    Returns
    -------
    xarray.Dataset
        Curves along `depth`, and averages along (`zone`, `draw`), in the settings' units.

    Examples
    --------
    >>> log = pd.DataFrame({"depth": range(1000, 1020), "rt": 20.0, "porosity": 0.2})
    >>> exact = {"parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}, "errors": {"scale": 0}}
    >>> round(float(propagate(log, name="A", draws=100, **exact)["zone_sw"].median()), 2)
    0.25
    """
    parsed, constants = _parse(settings), Constants.of_all(fit)
    provided = setting_checks.Provided(
        m=bool(constants),
        n=bool(constants),
        core=bool(constants),
        free_a=any(law.factor.free_a for law in constants),
        clay_corrected=any(law.b_factor is not None for law in constants),
    )
    zones = list(tops or [WHOLE_LOG])
    if errors := setting_checks.setting_errors(parsed, zones, provided):
        raise refuse(LABEL, errors)
    size, path = parsed.unit.length.size, None
    metres = tops and {zone: (top * size, base * size) for zone, (top, base) in tops.items()}
    model = LogModel.of(parsed, constants)
    if any(zone.top_surface for zone in parsed.zones.values()):
        path = _path(name, well)
        spans = metres or {WHOLE_LOG: (path["depth"].min(), path["depth"].max())}
        placed = _study(parsed, {name: spans}, {name: path}, {name: location})
        model = replace(model, places=build_geometry(placed).places)
    if parsed.rock_types:
        source = open_well(model, Well(name), well, metres)
        read, left_out = source.read(), source.no_reservoir(parsed)
        if len(typed := typed_samples(source.table, source.types, read, left_out, metres or {})):
            model = replace(model, mixture=TypeMixture.fit(typed, len(parsed.rock_types)))
    dataset = Propagation(model, name, well.copy(), metres).dataset()
    parts = [model.place(name, zone).part for zone in dataset["zone"].to_numpy().tolist()]
    dataset.attrs = {
        "well": name,
        "units": parsed.units,
        "seed": parsed.seed,
        "rock_settings": json.dumps(_rock_settings(parsed)),
        "contacts": [_contact(parsed, compartment) for compartment in parts],
        "upper_contacts": [_contact(parsed, compartment, "upper_contact") for compartment in parts],
        "warnings": messages(setting_notices(parsed, zones, provided)) + dataset.attrs["warnings"],
    }
    if path is not None:
        dataset["path"] = xr.DataArray(path.to_numpy(), {"axis": list(path)}, ("station", "axis"))
        dataset.attrs |= {} if location is None else {"location": list(location)}
    return dataset


def volumetrics(wells: Iterable[xr.Dataset], **settings: Any) -> xr.Dataset:
    """Estimate volumes from the results of `propagate`.

    Parameters
    ----------
    wells : iterable of xarray.Dataset
        They give the units, the seed and the number of draws.
    **settings
        A study file's keys, such as ``zones={"Main": {"area": 2.0, "bo": 1.3}}``. Contacts and
        maps must be those that `propagate` was given.

    Returns
    -------
    xarray.Dataset
        Volumes along (`zone`, `draw`), and totals along `draw`: Sm³, or STB and scf. They are
        0 in the draws where a `chance` fails.

    Examples
    --------
    >>> log = pd.DataFrame({"depth": range(1000, 1020), "rt": 20.0, "porosity": 0.2})
    >>> exact = {"parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}, "errors": {"scale": 0}}
    >>> well = propagate(log, name="A", draws=100, **exact)
    >>> oil = volumetrics([well], zones={"All": {"grv": 1e7, "bo": 1.5}}, errors={"scale": 0})
    >>> round(float(oil["total_stoiip"].median()), -3)
    1000000.0
    """
    wells = sorted(wells, key=lambda well: well.attrs["well"])
    shared = {(w.attrs["units"], int(w.attrs["seed"]), w.sizes["draw"]) for w in wells}
    if len(shared) != 1 or len({well.attrs["well"] for well in wells}) < len(wells):
        raise InputError("Give wells of different names, with the same units, seed and draws.")
    parsed = _parse(settings | dict(zip(("units", "seed", "draws"), shared.pop(), strict=True)))
    if errors := setting_checks.volume_errors(parsed):
        raise refuse(LABEL, errors)
    if parsed.rock_types or any("rock_type" in well for well in wells):
        raise InputError("`volumetrics` takes no rock types. Put the wells in a study, for `run`.")
    if parsed.has_statement:
        raise InputError("The keys of a statement, such as gor and licences, need `run`.")
    stated = _rock_settings(parsed)
    for well in wells:
        used = json.loads(well.attrs["rock_settings"])
        if unused := [k for k, value in stated.items() if used.get(k) != value]:
            raise InputError(
                f"{unused[0]} acts on the logs, and well {well.attrs['well']} was propagated "
                "without that value. Give it to `propagate`."
            )
    by_name = {well.attrs["well"]: well for well in wells}
    given = DatasetWells(Ensemble.of(parsed, []), by_name)
    tops = {
        w: {k: (z.top, z.base) for k, z in summary.zones.items()}
        for w, summary in given.summaries.items()
    }
    _require_wells(parsed, tops, by_name)
    paths = {name: well["path"].to_pandas() for name, well in by_name.items() if "path" in well}
    heads = {name: well.attrs.get("location") for name, well in by_name.items()}
    study = _study(parsed, tops, paths, heads)
    geometry = build_geometry(study)
    mismatches = _contact_notices(parsed, geometry, by_name)
    field = fit_field(study, given, geometry)
    ensemble, zones = field.ensemble, zone_volumes(field, field.ensemble)
    counted = [zone.counted().volumes for zone in zones.values()]

    blank = np.full(ensemble.size, np.nan)
    quantities = dict.fromkeys(name for zone in zones.values() for name in zone.volumes)
    by_zone = {k: np.array([volumes.get(k, blank) for volumes in counted]) for k in quantities}
    notices = setting_notices(parsed, [], setting_checks.Provided()) + geometry.record.notices
    notices += [*field.record.notices, *mismatches]
    return xr.Dataset(
        {key: (("zone", "draw"), values[:, ensemble.study]) for key, values in by_zone.items()}
        | {f"total_{k}": ("draw", v[ensemble.study]) for k, v in totals(zones.values()).items()},
        coords={"zone": list(zones)},
        attrs={
            "units": parsed.units,
            "convention": EXCEEDANCE_NOTE,
            "warnings": messages([*notices, *field.fit_notices, *empty_zones(ensemble, zones)]),
        },
    )


def _parse(settings: dict[str, Any]) -> Settings:
    parsed, errors = validate(Settings, with_text_paths(settings))
    if parsed is None:
        raise refuse(LABEL, errors)
    return parsed


def _study(
    settings: Settings,
    tops: Mapping[str, Tops],
    paths: dict[str, pd.DataFrame],
    heads: Mapping[str, tuple[float, float] | None],
) -> Study:
    """One whose wells have no files. Its maps and plugs are named from the current folder."""
    entries, record = [], Record(Path.cwd())
    for name, head in heads.items():
        place = None if head is None else [float(coordinate) for coordinate in head]
        entry, errors = validate(WellEntry, {"name": name, "files": name, "location": place})
        if entry is None:
            raise refuse(f"Well {name}", errors)
        entries.append(entry)
    study = StudyFile.model_construct(settings.model_fields_set, wells=entries, **dict(settings))
    tasks = {e.name: WellTask(e, record.folder, tops[e.name], may_skip=False) for e in entries}
    return Study(StatedStudy(LABEL, {}, record), study, tasks, record, tables=paths)


def _path(name: str, log: pd.DataFrame) -> pd.DataFrame:
    """What places a well on the maps."""
    path = log.filter(PATH_COLUMNS).astype(float)
    if "depth" not in path:
        raise InputError(f"Well {name}: the log needs a `depth`. `read_well` gives it one.")
    path = path.assign(tvd=path.get("tvd", path["depth"]))
    return path.assign(tvdss=path.get("tvdss", path["tvd"])).dropna(subset="tvdss")


def _require_wells(
    settings: Settings, tops: Mapping[str, Tops], wells: Mapping[str, xr.Dataset]
) -> None:
    known = [zone for well_tops in tops.values() for zone in well_tops]
    zones = {name: zone for name, zone in settings.zones.items() if zone.has_volume}
    if not zones:
        raise InputError(
            "Give `zones`, each with bo or bg and one of area, grv, area_depth and top_surface."
        )
    for name, zone in zones.items():
        if name not in known:
            raise InputError(f"zones.{name}: no well has this zone. {suggestion(name, known)}")
        for well in (well for well in tops if name in tops[well]):
            if zone.top_surface and "path" not in wells[well]:
                raise InputError(
                    f"Well {well} was propagated without the maps of zone {name}. Give "
                    "`propagate` the same zones, and the well's `location`."
                )


def _contact_notices(
    settings: Settings, geometry: Geometry, wells: Mapping[str, xr.Dataset]
) -> list[Notice]:
    """Warn of zones propagated without their upper contact. Another lower one is refused."""
    uncut = set()
    for name, well in wells.items():
        contacts = (np.atleast_1d(well.attrs[key]) for key in ("contacts", "upper_contacts"))
        for zone, lower, upper in zip(well["zone"].to_numpy().tolist(), *contacts, strict=True):
            compartment = geometry.part_of(name, zone)
            if settings.zone(zone).has_volume and lower != _contact(settings, compartment):
                raise InputError(
                    f"Well {name} was propagated with another contact for zone {zone}. "
                    "Give `propagate` the same zones, shared inputs and correlations."
                )
            stated = settings.zone(compartment).upper_contact
            if stated and upper != _contact(settings, compartment, "upper_contact"):
                uncut.add(zone)
    text = (
        "the wells were propagated without this upper_contact, so any gas above it counts in their "
        "Sw. Give it to `propagate` too."
    )
    return [Notice("contacts_mismatch", f"Zone {zone}: {text}", zone) for zone in sorted(uncut)]


def _rock_settings(settings: Settings) -> dict[str, str]:
    """The stated settings that only `propagate` acts on."""
    return {k: str(v) for k, v, stated in leaves(settings) if stated and ON_THE_LOGS.match(k)}


def _contact(settings: Settings, zone: str, key: str = "contact") -> str:
    """All that decides a contact's draws, given the seed."""
    if not (contact := settings.zone_input(zone, key)):
        return "none"
    tied = [pair for pair in settings.correlations if contact[0] in pair.between]
    return " ".join(map(str, [*contact, *tied]))
