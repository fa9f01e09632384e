"""The wells on the maps: their paths, their picks, and the checks that the two agree."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice
from archie_bayes.common.units import FOOT
from archie_bayes.geometry.depth_error import DepthError
from archie_bayes.geometry.map_files import MapReader, ZoneFiles
from archie_bayes.reading.maps.grid import Surface
from archie_bayes.reading.wells.surveys import extend
from archie_bayes.study.loading import Study

PICK_COLUMNS = ["well", "zone", "which", "md", "x", "y", "tvdss", "left_out"]
PATH_POINTS = 600
SAME_PICK = 0.5
"""Metres along the hole."""
NOTABLE_METRES = 5.0
CROSSED = 0.7
"""A hole that ends, or turns horizontal, before this share of the thickness has no base pick."""
STEEP = np.cos(np.radians(70))
FAR_OFF_SHARE, FAR_OFF_METRES, FAR_OFF_SDS = 0.03, 30.0, 4.0
"""A map whose usual misfit exceeds all three is not a depth map of this surface."""
SURPRISING_SDS, SHARED_SDS = 4.0, 2.5
"""For one pick of many, and for the misfit that all share."""
NOTABLE_MISFIT = 10.0
"""In metres, whatever the map's error."""
NOT_THE_TABLES = "differs from the tops table"
OUTLYING = "far from the map and the other picks"


class WellPath(NamedTuple):
    """A well's path in metres, at the ends of the log and through its zones."""

    depth: Floats
    x: Floats
    y: Floats
    tvdss: Floats

    def at(self, depth: Floats) -> Floats:
        """Return the places at these depths along the hole, by (point, x or y or tvdss)."""
        return np.transpose([extend(self.depth, values, depth) for values in self[1:]])

    def through(self, top: float, base: float) -> tuple[Floats, Floats]:
        """Return evenly spaced depths through an interval, and their places."""
        depth = np.linspace(top, base, PATH_POINTS)
        return depth, self.at(depth)


def table_picks(loaded: Study, reader: MapReader) -> pd.DataFrame:
    """Return the tops table's picks of the study's zones, in metres.

    `left_out` says why a pick is no tie.
    """
    if loaded.tops is None:
        return pd.DataFrame(columns=PICK_COLUMNS).astype(dict.fromkeys(PICK_COLUMNS[3:7], float))
    picks = loaded.tops.picks()
    picks[["x", "y"]] = picks[["x", "y"]].astype(float) * reader.xy_size
    picks["left_out"] = ("flagged " + picks["flag"]).where(~picks["sound"], "")
    return picks[PICK_COLUMNS]


def usable(picks: pd.DataFrame) -> pd.DataFrame:
    """Return the picks that have not been left out."""
    return picks[picks["left_out"] == ""]


def leave_out(picks: pd.DataFrame, rows: pd.Series, reason: str) -> None:
    """Give these picks a reason not to tie the map, unless they have one already."""
    picks.loc[rows & (picks["left_out"] == ""), "left_out"] = reason


def well_paths(
    loaded: Study, reader: MapReader, zones: list[str], picks: pd.DataFrame
) -> Iterator[tuple[str, WellPath]]:
    """Yield each well that logs a mapped zone or has picks to place, with its path."""
    unplaced = []
    for name, task in sorted(loaded.wells.items()):
        well_picks, needed = picks[picks["well"] == name], bool(set(zones) & set(task.zone_names))
        try:
            if not needed and not well_picks[["x", "y", "tvdss"]].isna().any(axis=None):
                continue
            log = loaded.log(name)
        except InputError:
            if loaded.skip_unreadable:
                continue
            raise
        if path := well_path(loaded, reader, name, log, well_picks):
            yield name, path
        elif needed:
            unplaced.append(name)
    if unplaced:
        raise InputError(
            f"wells: nothing places {listing(unplaced)} on the maps. Give each its head as "
            "location = [x, y], or a survey with eastings and northings."
        )


def well_path(
    loaded: Study, reader: MapReader, name: str, log: pd.DataFrame, picks: pd.DataFrame
) -> WellPath | None:
    """Place a well from its log, its head or its `picks`. Return None if none of them can."""
    entry, size = loaded.wells[name].entry, reader.xy_size
    depth, tvdss = log["depth"].to_numpy(), log["tvdss"].to_numpy()
    aside = np.sqrt(np.maximum(np.diff(depth) ** 2 - np.diff(tvdss) ** 2, 0)).sum()
    offsets = log[["east", "north"]].to_numpy().T if "east" in log else np.zeros((2, len(log)))
    placed = picks.dropna(subset=["md", "x", "y"]).drop_duplicates("md").sort_values("md")
    if "x" in log:
        x, y = log[["x", "y"]].to_numpy().T * size
        _check_scale(name, reader, float(np.hypot(np.diff(x), np.diff(y)).sum()), aside)
    elif entry.location and ("east" in log or placed.empty):
        x, y = offsets + np.multiply(entry.location, size)[:, None]
        if "east" not in log and (aside > 50 or np.ptp(depth - log["tvd"]) > NOTABLE_METRES):
            message = (
                f"Well {name}: it is deviated, but its survey gives no bearing, so it was "
                "placed on the maps at its head. Give the survey's azimuths or coordinates."
            )
            loaded.record.notices.append(Notice("well_without_azimuth", message, name))
    elif len(placed):
        x, y = (
            offset
            + np.interp(depth, placed["md"], placed[axis] - np.interp(placed["md"], depth, offset))
            for axis, offset in zip("xy", offsets, strict=True)
        )
    else:
        return None
    spans = [(depth[0], depth[-1]), *(loaded.wells[name].tops or {}).values()]
    kept = np.concatenate([np.linspace(*span, PATH_POINTS) for span in spans])
    rows = np.unique(np.searchsorted(depth, kept).clip(0, len(depth) - 1))
    return WellPath(depth[rows], x[rows], y[rows], tvdss[rows])


def _check_scale(name: str, reader: MapReader, by_coordinates: float, by_depths: float) -> None:
    """A deviated hole measures the coordinates' unit."""
    ratio = by_coordinates / by_depths if by_depths > 100 else 0.0
    reader.xy_stated |= abs(ratio - 1) < 0.1
    for wrong, unit in ((FOOT, "m"), (1 / FOOT, "ft")):
        if abs(ratio / wrong - 1) < 0.1:
            raise InputError(
                f"Well {name}: with coordinates in {reader.xy_unit}, it moves {ratio:.2f} times as "
                f"far sideways as its depths imply. If they are in {unit}, give top_surface as "
                f'{{ file = "...", units = {{ xy = "{unit}" }} }}.'
            )


def check_on_map(
    loaded: Study, reader: MapReader, zone: ZoneFiles, entries: dict[str, Floats]
) -> None:
    """Refuse wells whose `entries` to the zone are far off the map, and warn of near ones."""
    off = {name: at for name, at in entries.items() if np.isnan(zone.top.at(*at[:2]))}
    rim = np.transpose(zone.top.rim())
    for name, at in off.items():
        sentence, explained = reader.off_the_map(zone.top, *at[:2])
        far = np.hypot(*(rim - at[:2]).T).min() > np.hypot(*np.ptp(rim, axis=0))
        if explained or far or len(off) == len(entries):
            others = f" Off it too: {listing(list(off.keys() - {name}))}." * (len(off) > 1)
            raise InputError(f"zones.{zone.name}: well {name} {sentence}{others}")
        where = f"Well {name}, zone {zone.name}"
        message = f"{where}: it lies off the map, so it ties nothing. Its logs still count."
        loaded.record.notices.append(Notice("well_off_map", message, name, zone=zone.name))


def zone_picks(
    loaded: Study, zone: ZoneFiles, table: pd.DataFrame, paths: dict[str, WellPath]
) -> pd.DataFrame:
    """Return the table's picks and the logged wells' own, placed wherever that is possible."""
    body = loaded.study.same_rock(zone.name)
    rows = table[table["zone"].isin(body) & table["which"].isin(zone.surfaces)]
    by_well = {well: group.to_dict("records") for well, group in rows.groupby("well", sort=False)}
    for well, path in paths.items():
        well_picks, span = by_well.setdefault(well, []), well_span(loaded, well, zone.name)
        for which, md in zip(zone.surfaces, span or (), strict=False):
            _add_own_pick(loaded, zone.name, well_picks, {"well": well, "which": which, "md": md})
        for pick in well_picks:
            _complete(loaded, pick, path)
    picks = pd.DataFrame(chain.from_iterable(by_well.values()), columns=PICK_COLUMNS)
    if len(body) > 1:  # the contact between a gas cap and its rim is no horizon
        outward = picks["md"].where(picks["which"] == "top", -picks["md"])
        picks = picks.loc[outward.sort_values().index]
        disputed = picks["left_out"] == NOT_THE_TABLES
        picks = picks[~picks[["well", "which"]].assign(disputed=disputed).duplicated()]
    picks = picks.assign(zone=zone.name).drop_duplicates().reset_index(drop=True)
    unplaced = picks[["x", "y", "tvdss"]].isna().any(axis=1)
    leave_out(picks, unplaced, "no coordinates or vertical depth")
    return picks


def _add_own_pick(loaded: Study, zone: str, picks: list[dict], end: dict) -> None:
    """Add one end of a logged well's zone to `picks`, which are the table's for that well."""
    well, which, md = end["well"], end["which"], end["md"]
    task, unit = loaded.wells[well], loaded.study.unit.length
    listed = [pick for pick in picks if pick["which"] == which and np.isfinite(pick["md"])]
    if any(abs(pick["md"] - md) < SAME_PICK for pick in listed):
        return
    ending = [name for name, span in (task.tops or {}).items() if span[which == "base"] == md]
    rivals = [pick for pick in listed if pick["zone"] in ending]
    if rivals and task.entry.zones is not None:
        # A user may well evaluate only part of a zone, and that moves no horizon.
        nearest = min((pick["md"] for pick in rivals), key=lambda depth: abs(depth - md))
        message = (
            f"Well {well}, zone {zone}: its `zones` put the {which} at {md / unit.size:g} "
            f"{unit.label} along the hole, and the tops table at {nearest / unit.size:g}. The "
            "logs are evaluated as `zones` say, but only the table's pick can tie the map. If the "
            f"{which} really is there, correct the table."
        )
        loaded.record.notices.append(Notice("pick_differs_from_zones", message, well, zone=zone))
        picks.append(end | {"left_out": NOT_THE_TABLES})
        return
    if len(listed) == 1:  # the zone was ended at another of the table's picks
        picks.remove(listed[0])
    picks.append(end | {"left_out": ""})


def well_span(loaded: Study, well: str, zone: str) -> tuple[float, float] | None:
    """Return the interval along the hole of the body of rock that the zone is part of."""
    tops = loaded.wells[well].tops or {}
    spans = [tops[name] for name in loaded.study.same_rock(zone) if name in tops]
    return (float(np.min(spans)), float(np.max(spans))) if spans else None


def _complete(loaded: Study, pick: dict, path: WellPath) -> None:
    if not np.isfinite(pick["md"]):
        return
    surveyed = dict(zip(("x", "y", "tvdss"), path.at(np.array([pick["md"]]))[0], strict=True))
    logged = path.depth[0] <= pick["md"] <= path.depth[-1]
    if logged and abs(apart := pick.get("tvdss", np.nan) - surveyed["tvdss"]) > NOTABLE_METRES:
        unit = loaded.study.unit.length
        message = (
            f"Well {pick['well']}: the tops table puts it {abs(apart) / unit.size:.0f} "
            f"{unit.label} {'deeper' if apart > 0 else 'shallower'} than its survey and datum "
            "do. The maps are tied to the table, and the logs follow the survey. Check the datum."
        )
        loaded.record.notices.append(Notice("pick_differs_from_survey", message, pick["well"]))
    pick |= {key: value for key, value in surveyed.items() if pd.isna(pick.get(key))}


def stops_short(
    path: WellPath, span: tuple[float, float], top: Floats, thickness: float, ends: bool
) -> bool:
    """Tell whether the hole ends the zone's interval without having crossed the zone.

    `top` is the map at the two ends of the interval. With `ends`, the tops say that the hole ends.
    """
    entry, end = path.at(np.array(span))[:, 2]
    crossed = (end - top[1] - (entry - top[0])) / thickness
    level = end - entry < STEEP * (span[1] - span[0])
    return bool(crossed < CROSSED and (ends or level or path.depth[-1] < span[1] + 1))


def _on_surface(surface: Surface, picks: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the map's depths and the picks' own, wherever the map is defined."""
    mapped, depth = surface.at(picks["x"], picks["y"]), picks["tvdss"].to_numpy(float)
    return mapped[~np.isnan(mapped)], depth[~np.isnan(mapped)]


def settle_sign(surface: Surface, picks: pd.DataFrame, notes: list[str]) -> None:
    """Negate a surface that the picks show to lie above sea level, where nothing else can tell."""
    mapped, depth = _on_surface(surface, picks)
    if 3 * np.abs(depth + mapped).sum() < np.abs(depth - mapped).sum():
        surface.values[:] *= -1
        notes.append(f"{surface.attrs['name']}: the picks show that it lies above sea level.")


def outlying(ties: pd.DataFrame, error: DepthError) -> Flags:
    """Flag the picks that neither the map nor the others support. `ties` are the error's picks.

    Where that would be most wells, the map is the likelier to be wrong, and none is outlying.
    """
    wells = pd.factorize(ties["well"])[0]
    movable = np.linalg.norm(error.scales(error.picks), axis=1) > 0
    flagged = error.outliers(wells, movable & (abs(error.misfit) > NOTABLE_MISFIT), SURPRISING_SDS)
    return flagged & (2 * len(set(wells[flagged])) <= len(set(wells)))


def outlier_notices(loaded: Study, outliers: pd.DataFrame) -> Iterator[Notice]:
    """Name the picks that were left out as outlying, zone by zone."""
    for zone, rows in outliers.groupby("zone", sort=False):
        yield Notice(
            "picks_left_out",
            f"Zone {zone}: some picks lie far from both the map and the other picks, and do not "
            f"tie the map: {_with_misfits(loaded, rows)}. Check their depths, datums, surveys and "
            "places. If they are right, state a larger depth_error, thickness_error or pick_error.",
            str(zone),
        )


def _with_misfits(loaded: Study, picks: pd.DataFrame) -> str:
    unit = loaded.study.unit.length
    rows = picks[["well", "which", "misfit"]].to_numpy()
    named = (f"{well} {side} ({off / unit.size:+.0f} {unit.label})" for well, side, off in rows)
    return listing(named, 6)


def misfit_notices(loaded: Study, ties: pd.DataFrame, error: DepthError) -> Iterator[Notice]:
    """Warn of ties that surprise the map, alone or together. `ties` are the error's picks."""
    unit, off = loaded.study.unit.length, abs(error.misfit)
    sd = np.linalg.norm(error.scales(error.picks), axis=1)
    surprising = (sd > 0) & (abs(error.surprise()) > SURPRISING_SDS)
    # An outlying pick makes its good neighbours surprising too.
    odd = surprising & (off >= off[surprising].max(initial=0) / 2)
    # A well's top and base support each other, so each is also judged alone.
    odd |= off > np.maximum(SURPRISING_SDS * sd, NOTABLE_MISFIT)
    for zone, rows in ties[odd].groupby("zone", sort=False):
        yield Notice(
            "picks_misfit",
            f"Zone {zone}: some picks lie further from the map than its error and the other "
            f"picks allow: {_with_misfits(loaded, rows)}. They still pull the map. Check their "
            "datums, surveys and places, flag any that are faulted, or state a larger error.",
            str(zone),
        )
    if odd.any() or ties["well"].nunique() < 2:
        return
    weights = error.precision.sum(axis=0)
    shared = weights @ error.misfit / weights.sum()
    if abs(shared) > max(SHARED_SDS / np.sqrt(weights.sum()), NOTABLE_MISFIT):
        yield Notice(
            "map_offset",
            f"Zone {ties['zone'].iloc[0]}: the picks as a whole lie "
            f"{abs(shared) / unit.size:.0f} {unit.label} {'below' if shared > 0 else 'above'} "
            "the map, and the ties correct that only near them. Check the datums of the wells "
            "and the map. If the whole map is off, shift it, or state a longer range.",
            ties["zone"].iloc[0],
        )


def require_depth_map(loaded: Study, surface: Surface, picks: pd.DataFrame, sd: float) -> None:
    """Refuse a map if the picks show that it is not this surface's depth."""
    mapped, depth = _on_surface(surface, picks)
    if not len(depth):
        return
    misfit, usual = float(np.median(depth - mapped)), float(np.median(depth))
    if abs(misfit) < max(FAR_OFF_SHARE * abs(usual), FAR_OFF_METRES, FAR_OFF_SDS * sd):
        return
    unit, ratio = loaded.study.unit.length, (usual - misfit) / (usual or 1e-9)
    finding = (
        f"{surface.attrs['name']} reads {(usual - misfit) / unit.size:.0f} {unit.label} where the "
        f"picks are at {usual / unit.size:.0f}"
    )
    for wrong, right in ((1 / FOOT, "ft"), (FOOT, "m")):
        if abs(ratio / wrong - 1) < 0.05:
            raise InputError(
                f"{finding}, a factor of 3.28. If it is in {right}, give it as "
                f'{{ file = "...", units = {{ z = "{right}" }} }}.'
            )
    raise InputError(
        f"{finding}. Check that it is in depth and not in time, that it is this surface, and each "
        "well's datum. If the map is really so far off, state that as depth_error."
    )
