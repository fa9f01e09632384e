"""Which of a folder's surfaces and outlines belong to which zone, and a guess at its contact."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from archie_bayes.common.errors import InputError
from archie_bayes.drafting.folder_contents import Found
from archie_bayes.drafting.quick_look import Look
from archie_bayes.drafting.zones import Zoning
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.surfaces import read_surface
from archie_bayes.reading.vocabulary.names import side_of, zone_key
from archie_bayes.reading.vocabulary.units import words

OIL_SW, WATER_SW = 0.35, 0.75
LEAST_SAMPLES = 10
CONTACT_REACH = 50.0
NO_DEPTH_MAP = {"twt", "time", "thickness", "isochore", "isopach", "sd", "error", "velocity"}
NO_OUTLINE = {"fault", "faults", "contour", "contours", "licence", "license", "block"}


def zone_files(found: Found, zones: list[str], unit: str) -> dict[str, dict[str, Path]]:
    """For each zone that has a geometry, its keys and their files."""
    depths = {}
    for path in found.of("surface"):
        try:
            if NO_DEPTH_MAP.intersection(words(path.stem)):
                raise InputError("by its name, this map is not of depth")
            depths[path] = float(np.nanmedian(read_surface(path, depth_unit=unit).values))
            found.leave(path, "a surface of no drafted zone; name it as a zone's top_surface")
        except InputError as error:
            found.leave(path, error)
    outlines = []
    for path in found.of("polygons"):
        found.leave(path, "polygons; name them as the `boundary` of a zone that has a map")
        if NO_OUTLINE.isdisjoint(words(path.stem)):
            with suppress(InputError):
                outlines += [path] * bool(read_polygons(path).rings())
    for path in found.of("area_depth"):
        found.leave(path, "areas against depth; name them as a zone's area_depth")

    files: dict[str, dict[str, Path]] = {}
    for zone in zones:
        own = sorted(_of_zone(list(depths), zone, zones), key=lambda path: round(depths[path], 1))
        tops = [path for path in own if "base" not in map(side_of, words(path.stem))]
        if not tops:
            continue
        files[zone] = {"top_surface": tops[0]}
        below = [path for path in depths if depths[path] > depths[tops[0]] + 0.5]
        bases = [path for path in own if path in below]
        if bases := [path for path in bases if path not in tops] or bases:
            files[zone]["base_surface"] = bases[0]
        if len(fitting := _of_zone(outlines, zone, zones) or outlines) == 1:
            files[zone]["boundary"] = fitting[0]
        for path in own:
            found.leave(path, f"another surface of {zone}")
    for zone, keys in files.items():
        found.account |= {path: f"{key.replace('_', ' ')} of {zone}" for key, path in keys.items()}
    return files


def _of_zone(paths: list[Path], zone: str, zones: list[str]) -> list[Path]:
    """The files whose names have most of this zone's words, and more than of any other's."""

    def shared(path: Path, name: str) -> int:
        return len(set(zone_key(name)) & set(words(path.stem)))

    named = [
        path
        for path in paths
        if shared(path, zone) > max((shared(path, z) for z in zones if z != zone), default=0)
    ]
    return named or (paths if len(zones) == 1 and len(paths) <= 2 else [])


def contact_range(looks: list[Look], zoned: Zoning, zone: str, rw: float) -> tuple[float, float]:
    """About the depth that best separates hydrocarbon from water, in metres below sea level."""
    depths, votes = [], []
    for look in looks:
        if span := zoned.wells[look.well.name].tops.get(zone):
            depth = look.log["tvdss"].to_numpy()
            if look.log.attrs["datum"] is None:
                depth = depth - (zoned.wells[look.well.name].datum or 0.0)
            inside, sw = look.inside(span), np.sqrt(rw / look.apparent_rw)
            depths += depth[inside].tolist()
            votes += (1 * (sw < OIL_SW) - (sw > WATER_SW))[inside].tolist()
    if not depths:
        return 0.0, CONTACT_REACH
    order = np.argsort(depths)
    depth, vote = np.array(depths)[order], np.array(votes)[order]
    low = float(depth[np.cumsum(vote).argmax()])
    water = depth[(depth > low) & (vote < 0)]
    high = water[LEAST_SAMPLES // 2] if len(water) >= LEAST_SAMPLES else low + CONTACT_REACH
    return low, max(float(high), low + 5)


def thickness(looks: list[Look], zoned: Zoning, zone: str) -> float:
    """The wells' mean, vertically."""
    found = [
        np.ptp(np.interp(span, look.depth, look.log["tvdss"]))
        for look in looks
        if (span := zoned.wells[look.well.name].tops.get(zone))
    ]
    return float(np.mean(found or [0.0]))
