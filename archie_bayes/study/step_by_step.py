"""Propagation and volumes as separate steps, on pandas and xarray objects."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.inference.comparison.ranking import Comparison
from archie_bayes.inference.core.fitted import Fit
from archie_bayes.inference.core.given_draws import Draws
from archie_bayes.inference.height.blocks import well_blocks
from archie_bayes.propagation.constants import Constants
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.well import WHOLE_LOG, open_well, propagate_well
from archie_bayes.propagation.well_curves import Well
from archie_bayes.propagation.zone import Levels
from archie_bayes.settings import conflicts
from archie_bayes.settings.assumptions import Settings, leaves
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.settings.setting_warnings import cautions
from archie_bayes.settings.toml_file import refuse, validate
from archie_bayes.field.heights import HeightFits
from archie_bayes.volumes.in_place import totals, zone_volumes
from archie_bayes.field.well_sample import Column, WellSample

PER_ZONE = {
    "gross": "gross",
    "net_rock_to_gross": "net_rock_to_gross",
    "net_to_gross": "net_to_gross",
    "porosity": "zone_porosity",
    "sw": "zone_sw",
    "hc_column": "hc_column",
}
ON_THE_LOGS = re.compile(
    r"(equation|parameters|water|temperature|cutoffs|porosity|shale)\b"
    r"|errors\.(?!scale|column_scatter|quality_scatter|well_sampling)"
    r"|zones\..*\.(equation$|group$|rw$|parameters\.|cutoffs\.)"
)


def propagate(
    well: pd.DataFrame,
    fit: "Fit | Comparison | Draws | None" = None,
    *,
    name: str,
    tops: dict[str, tuple[float, float]] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Carry a posterior through one well's logs, as `read_well` returns them.

    `settings` are a study file's keys, such as water={"rw": 0.05} or cutoffs={"porosity": 0.1}.
    `tops` gives each zone's top and base along the hole. A comparison brings all its models, by
    weight. Wells given the same seed share the field's draws, and `name` picks the well's own.

    `fit` may also be draws named m, n, a and so on: InferenceData, a DataTree, a Dataset or a
    DataFrame. The result has curves along `depth`, and averages along (`zone`, `draw`).
    """
    parsed, constants = _parse(settings), Constants.of_all(fit)
    provided = conflicts.Provided(
        m=bool(constants),
        n=bool(constants),
        core=bool(constants),
        free_a=any(each.factor.free_a for each in constants),
        clay_corrected=any(each.b_factor is not None for each in constants),
    )
    zones = list(tops or [WHOLE_LOG])
    if faults := conflicts.faults(parsed, zones, provided):
        raise refuse("The settings", faults)
    log_model, size = LogModel.of(parsed, constants), parsed.unit.length.size
    metres = tops and {zone: (top * size, base * size) for zone, (top, base) in tops.items()}
    result = propagate_well(log_model, open_well(log_model, Well(name), well), metres)

    study, per_zone = log_model.ensemble.study, {}
    drawn = [zone.draws(study) for zone in result.zones.values()]
    for key, label in PER_ZONE.items():
        per_zone[label] = np.array([each[key] for each in drawn]) / (
            size if key in ("gross", "hc_column") else 1
        )
    per_zone["above_contact"] = (
        np.array([z.above_contact[study] for z in result.zones.values()]) / size
    )
    by_level = {}
    if found := [zone.levels for zone in result.zones.values() if zone.levels]:
        blank = Levels(*(np.zeros_like(part) for part in found[0]))
        logged, sums = zip(*(zone.levels or blank for zone in result.zones.values()), strict=True)
        by_level = {
            "level_thickness": (("zone", "each_level"), np.array(logged) / size),
            "level_sums": (
                ("zone", "sum", "each_level", "draw"),
                np.array(sums)[..., study] / size,
            ),
        }
    curves = result.curves.rename(columns={"zone": "zone_at_depth"}).set_index("depth")
    return xr.Dataset(
        {key: ("depth", values.to_numpy()) for key, values in curves.items()}
        | {key: (("zone", "draw"), values) for key, values in per_zone.items()}
        | by_level,
        coords={"depth": curves.index.to_numpy(), "zone": list(result.zones)},
        attrs={
            "well": name,
            "units": parsed.units,
            "seed": parsed.seed,
            "rock_settings": json.dumps(_rock_settings(parsed)),
            "contacts": [_contact(parsed, zone) for zone in result.zones],
            "upper_contacts": [_contact(parsed, zone, "upper_contact") for zone in result.zones],
            "warnings": cautions(parsed, zones, provided) + result.warnings,
        },
    )


def volumetrics(wells: Iterable[xr.Dataset], **settings: Any) -> xr.Dataset:
    """Volumes from the results of `propagate`, along (`zone`, `draw`), and totals along `draw`.

    `settings` are a study file's keys: zones={"Main": {"area": 2.0, "bo": 1.3}}, and so on. The
    units, seed and draws are the wells'. A contact must be the one that `propagate` was given.
    """
    wells = sorted(wells, key=lambda well: well.attrs["well"])
    shared = {(w.attrs["units"], int(w.attrs["seed"]), w.sizes["draw"]) for w in wells}
    if len(shared) != 1 or len({well.attrs["well"] for well in wells}) < len(wells):
        raise InputError("Give wells of different names, with the same units, seed and draws.")
    parsed = _parse(settings | dict(zip(("units", "seed", "draws"), shared.pop(), strict=True)))
    if faults := conflicts.volume_faults(parsed):
        raise refuse("The settings", faults)
    stated = _rock_settings(parsed)
    for well in wells:
        used = json.loads(well.attrs["rock_settings"])
        if unused := [k for k, value in stated.items() if used.get(k) != value]:
            raise InputError(
                f"{unused[0]} acts on the logs, and well {well.attrs['well']} was propagated "
                "without that value. Give it to `propagate`."
            )
    heights = HeightFits(Ensemble.of(parsed, []))
    names = [name for name, zone in parsed.zones.items() if zone.has_volume]
    for name in (name for name in names if parsed.zones[name].has_contact):
        heights.add(name, _blocks(parsed, name, wells))
    ensemble = heights.ensemble
    zones = {name: zone_volumes(_sample(ensemble, name, wells), heights) for name in names}
    if not zones:
        raise InputError("Give `zones`, each with bo or bg and one of area, grv and area_depth.")

    blank = np.full(ensemble.size, np.nan)
    quantities = dict.fromkeys(name for zone in zones.values() for name in zone.volumes)
    by_zone = {k: np.array([z.volumes.get(k, blank) for z in zones.values()]) for k in quantities}
    warnings = cautions(parsed, [], conflicts.Provided()) + heights.warnings + _uncut(parsed, wells)
    return xr.Dataset(
        {key: (("zone", "draw"), values[:, ensemble.study]) for key, values in by_zone.items()}
        | {f"total_{k}": ("draw", v[ensemble.study]) for k, v in totals(zones.values()).items()},
        coords={"zone": list(zones)},
        attrs={
            "units": parsed.units,
            "convention": EXCEEDANCE_NOTE,
            "warnings": warnings + [w for zone in zones.values() for w in zone.warnings],
        },
    )


def _parse(settings: dict[str, Any]) -> Settings:
    parsed, faults = validate(Settings, settings)
    if parsed is None:
        raise refuse("The settings", faults)
    if parsed.saturation_height.capillary or any(
        zone.top_surface or (zone.free_water_level and (zone.area or zone.grv))
        for zone in parsed.zones.values()
    ):
        raise InputError(
            "Maps, capillary plugs, and a free_water_level with `area` or `grv` need all the wells "
            "at once. Give the same keys to `run`."
        )
    return parsed


def _rock_settings(settings: Settings) -> dict[str, str]:
    """The stated settings that only `propagate` acts on."""
    return {k: str(v) for k, v, stated in leaves(settings) if stated and ON_THE_LOGS.match(k)}


def _contact(settings: Settings, zone: str, key: str = "contact") -> str:
    """All that decides a contact's draws, given the seed."""
    found = settings.zone_input(zone, key)
    tied = [str(each) for each in settings.correlations if found and found[0] in each.between]
    return " ".join([found[0], str(found[1]), *tied]) if found else "none"


def _sample(ensemble: Ensemble, zone: str, wells: list[xr.Dataset]) -> WellSample:
    sample, size = WellSample(ensemble, zone), ensemble.settings.unit.length.size
    for well in wells:
        names = well["zone"].to_numpy().tolist()
        if zone not in names:
            continue
        if np.atleast_1d(well.attrs["contacts"])[names.index(zone)] != _contact(
            ensemble.settings, zone
        ):
            raise InputError(
                f"Well {well.attrs['well']} was propagated with another contact for zone {zone}. "
                "Give `propagate` the same zones, shared inputs and correlations."
            )
        own = well.sel(zone=zone)
        net = (own["net_to_gross"] * own["gross"]).to_numpy()
        pore = np.nan_to_num(net * own["zone_porosity"].to_numpy())
        column = _with_centre(np.array([own["above_contact"], net, pore, own["hc_column"]]) * size)
        top = float(own["tvdss"].where(own["zone_at_depth"] == zone).min()) * size
        sample.add(well.attrs["well"], Column(*column), float(own["gross"][0]) * size, top)
    for well in wells:
        for other in well["zone"].to_numpy().tolist() if "level_sums" in well else ():
            logged, sums = (
                well[k].sel(zone=other).to_numpy() * size for k in ("level_thickness", "level_sums")
            )
            if logged.any():
                sample.add_levels(well.attrs["well"], other, Levels(logged, _with_centre(sums)))
    if not (sample.wells or sample.below_contact):
        known = [str(name) for well in wells for name in well["zone"].to_numpy()]
        raise InputError(f"zones.{zone}: no well has this zone. {suggestion(zone, known)}")
    return sample


def _with_centre(draws: Floats) -> Floats:
    """The median stands in for the realisation at median inputs, which a Dataset lacks."""
    return np.concatenate([draws, np.median(draws, axis=-1, keepdims=True)], axis=-1)


def _blocks(settings: Settings, zone: str, wells: list[xr.Dataset]) -> pd.DataFrame:
    found = []
    for well in wells:
        curves = well.drop_dims(set(well.dims) - {"depth"}).to_dataframe()
        curves = curves[curves["zone_at_depth"].isin(settings.same_rock(zone))]
        found.append(well_blocks(well.attrs["well"], curves, settings.unit.length.size))
    return pd.concat(found, ignore_index=True)


def _uncut(settings: Settings, wells: list[xr.Dataset]) -> list[str]:
    """The rock is cut at an upper contact here, but only `propagate` can cut the logs."""
    zones = {
        zone
        for well in wells
        for zone, used in zip(
            well["zone"].to_numpy(), np.atleast_1d(well.attrs["upper_contacts"]), strict=True
        )
        if settings.zone(zone).upper_contact and used != _contact(settings, zone, "upper_contact")
    }
    return [
        f"Zone {zone}: the wells were propagated without this upper_contact, so any gas above it "
        "counts in their Sw. Give it to `propagate` too."
        for zone in sorted(zones)
    ]
