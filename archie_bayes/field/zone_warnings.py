"""Warnings on a zone whose geometry and wells may not describe the same rock."""

from collections.abc import Iterator

import numpy as np

from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import some
from archie_bayes.field.well_sample import WellSample
from archie_bayes.geometry.cells import Cells
from archie_bayes.inference.height.blocks import TOLERANCE, Fluids
from archie_bayes.settings.assumptions import IN_SEGMENT, Settings

NOTABLE_SHARE = 0.02
NEARLY_EMPTY = 0.15
"""Of what a good well of the zone holds."""
MOST_THICKNESS_RATIO = 2.5
CREST = 0.5
"""The upper share of the height from the highest well's top down to the contact."""


def zone_doubts(sample: WellSample, cells: Cells) -> list[str]:
    study, unit = sample.ensemble.study, sample.ensemble.settings.unit
    medians = {"grv": float(np.median(cells.total[study])) / unit.rock.size}
    if (contact := sample.ensemble.zone_input(sample.zone, "contact")) is not None:
        medians["contact"] = float(np.median(contact[study]))
    found = (
        [
            *_of_wells(sample),
            *_of_the_crest(sample, medians),
            *_of_the_contours(sample, medians),
            *_of_the_thickness(sample),
        ]
        if sample.wells
        else []
    )
    return [f"Zone {sample.zone}: {doubt}" for doubt in found]


def one_well_doubts(samples: dict[str, WellSample]) -> Iterator[str]:
    for name, sample in samples.items():
        errors = sample.ensemble.settings.errors
        if errors.well_sampling and errors.scale and len((sample.levels or sample).wells) == 1:
            yield (
                f"Zone {name} has one well, so the scatter between wells is an assumption: "
                f"errors.{'column' if sample.by_column else 'quality'}_scatter."
            )


def contact_doubts(settings: Settings, part: str, fluids: Fluids) -> Iterator[str]:
    """Where the logs rule out nine tenths of a stated contact's range."""
    stated, unit = settings.zone_input(part, "contact"), settings.unit.length
    assert stated
    high, low = stated[1].at_score(np.array([-Z90, Z90])) * unit.size
    deeper = {well: depth for well, depth in fluids.oil.items() if depth > low + TOLERANCE}
    if deeper and not _lies_on_a_rim(settings, part, stated[1].median):
        yield (
            f"the logs show hydrocarbon below the contact in {some(list(deeper))}, down to "
            f"{max(deeper.values()) / unit.size:.0f} {unit.label} below sea level. It is not "
            "counted. Unless it is residual, or an oil rim, check the contact and the datums."
        )
    # Water above a well's own hydrocarbon says nothing of the contact.
    legs = {w: top for w, top in fluids.water.items() if top > fluids.oil.get(w, -np.inf)}
    wet = {well: top for well, top in legs.items() if top < high - TOLERANCE}
    if wet and fluids.oil and settings.zone(part).shape:
        yield (
            f"good rock holds water above the contact in {some(list(wet))}, up to "
            f"{min(wet.values()) / unit.size:.0f} {unit.label} below sea level. If the rock volume "
            "takes in that water, the result is too high. Check the contact and the datums, and "
            "look for a sealing fault or swept rock."
        )


def _lies_on_a_rim(settings: Settings, part: str, contact: float) -> bool:
    """Whether the study has another zone for the hydrocarbon below this contact."""
    zone = part.partition(IN_SEGMENT)[0]
    return any(
        other in settings.same_rock(zone) or abs(rim[1].median - contact) < TOLERANCE
        for other in settings.zones.keys() - {zone}
        if (rim := settings.zone_input(other, "upper_contact"))
    )


def _of_wells(sample: WellSample) -> Iterator[str]:
    if sample.below_contact and sample.by_column:
        yield (
            f"the mean column leaves out {some(sample.below_contact)}, wholly below the contact. "
            "`area` must then be the area above the contact."
        )
    weight, value = np.array([(w.weight, w.value) for w in sample.wells.values()]).T
    empty = value < NEARLY_EMPTY * np.quantile(value, 0.75, method="higher")
    if not empty.any() or (
        sample.levels and sample.ensemble.settings.zone(sample.zone).free_water_level
    ):
        return
    with_them = np.average(value, weights=weight)
    lowered = 1 - with_them / np.average(value[~empty], weights=weight[~empty])
    if lowered > NOTABLE_SHARE:
        names = [name for name, is_empty in zip(sample.wells, empty, strict=True) if is_empty]
        yield (
            f"there is almost no hydrocarbon in {some(names)}, which lowers the wells' mean by "
            f"{lowered:.0%}. That is right only if the zone's "
            f"{'area' if sample.by_column else 'rock volume'} takes in such rock. If it does not, "
            "take the zone out of such wells, or give a `contact` above them."
        )


def _of_the_crest(sample: WellSample, medians: dict[str, float]) -> Iterator[str]:
    if sample.levels or "contact" not in medians or sample.below_contact:
        return
    unit, tops = sample.ensemble.settings.unit.length, [well.top for well in sample.wells.values()]
    relief = medians["contact"] * unit.size - min(tops)
    # Thin rock high above its contact has little of its volume near the water.
    near_water = relief < 5 * np.mean([well.gross for well in sample.wells.values()])
    if near_water and max(tops) - min(tops) < CREST * relief:
        key, least = (
            "area" if sample.by_column else "grv",
            medians["contact"] - max(tops) / unit.size,
        )
        yield (
            f"`{key}` is multiplied by crestal wells: all enter {least:.0f} {unit.label} or more "
            "above the contact. On a dome most rock lies lower, and in the upper layers, so the "
            "volume may be far off. Give area_depth or a map."
        )


def _of_the_contours(sample: WellSample, medians: dict[str, float]) -> Iterator[str]:
    settings = sample.ensemble.settings
    table, unit = settings.zone(sample.zone).area_depth, settings.unit
    if table is None:
        return
    first, second = np.sqrt(table.area[:2])
    if 0 < first < second:
        height = first / (second - first) * (table.depth[1] - table.depth[0])
        attic = table.area[0] * height / 3 * unit.area.size * unit.length.size / unit.rock.size
        if attic > NOTABLE_SHARE * medians["grv"]:
            yield (
                f"area_depth starts at {table.area[0]:g} {unit.area.label}, so any rock above "
                f"{table.depth[0]:g} {unit.length.label} is left out. Add the crest, with area 0."
            )


def _of_the_thickness(sample: WellSample) -> Iterator[str]:
    settings, unit = sample.ensemble.settings, sample.ensemble.settings.unit.length
    found = settings.zone_input(sample.zone, "thickness")
    if not (found and (stated := found[1].median)):
        return
    logged = np.mean([well.gross for well in sample.wells.values()]) / unit.size
    if max(stated / logged, logged / stated) > MOST_THICKNESS_RATIO:
        yield (
            f"`thickness` is {stated:.3g} {unit.label}, but the wells average {logged:.3g}. Check "
            "its unit, and their tops."
        )
