"""The errors and notices on how well a zone's wells stand for its rock."""

from collections.abc import Iterator, Mapping

import numpy as np

from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import share_of
from archie_bayes.field.field_rock import DrawnRock, FieldRock
from archie_bayes.field.well_rock import COUNT, GROSS, PORE, PORE_IN_COLUMN, WATER, WellRock
from archie_bayes.geometry.cells import Cells

NOTABLE_SHARE, NOTABLE_UNSEEN = 0.02, 0.2
NEARLY_EMPTY = 0.15
"""Of what a good well of the zone holds."""
MOST_THICKNESS_RATIO = 2.5
CREST = 0.5
"""The upper share of the height from the highest well's top down to the contact."""


def require_wells(rock: WellRock) -> None:
    """Refuse a zone whose wells tell nothing of its rock above the contact, or of its thickness."""
    for zone in rock.zones:
        if not rock.drilled(zone):
            raise InputError(f"zones.{zone}: no usable well has logs in this zone. Check its tops.")
    for zone in rock.zones:
        heights = [rock.heights[name] for name in rock.settings.parts(zone) if rock.layered]
        # A free-water level has a function even so: its prior's, or that of other zones.
        stated = heights and not any(rock.settings.zone(h.part).free_water_level for h in heights)
        highest = min(entry.top_tvdss for entry in rock.drilled(zone).values())
        below_contact = stated and highest >= max(np.median(h.level) for h in heights)
        if below_contact or not rock.logged(zone):
            raise _nothing_above_contact(zone)
        if {*rock.logged(zone)} <= {*rock.not_crossing[zone]} - {*rock.stand_ins[zone]}:
            raise InputError(
                f"zones.{zone}.area: no well crosses the zone, so nothing tells its thickness. The "
                f"hole is horizontal where the zone ends in {some(rock.logged(zone))}. Add a well "
                "that reaches the base, or give `grv`, which is the area times the thickness."
            )


def zone_notices(fitted: FieldRock, zone: str, cells: Mapping[str, Cells]) -> Iterator[Notice]:
    """Yield the notices on how well the zone's wells stand for its rock."""
    rock, errors = fitted.wells, fitted.wells.settings.errors
    if rock.layered:
        yield from _unseen_layer_notices(fitted, zone)
        yield from _missing_crest_notices(rock, zone, cells)
        yield from _thickness_notices(rock, zone)
    if ending := rock.stand_ins[zone]:
        yield Notice(
            "least_thickness",
            f"Zone {zone}: no well reaches its base. The thickness is what was drilled in "
            f"{some(ending)}, so the volume is a least one, and its range leaves out the rock "
            "below. Add a well that reaches the base, or give `grv`.",
            zone,
        )
    elif short := rock.not_crossing[zone]:
        yield Notice(
            "zone_not_crossed",
            f"Zone {zone}: the hole ends or turns horizontal inside it in {some(short)}, so it "
            "tells of the rock that it saw, and not of the thickness.",
            zone,
            "info",
        )
    yield from _empty_well_notices(rock, zone)
    if errors.well_sampling and errors.scale and len(rock.logged(zone)) == 1:
        yield Notice(
            "one_well",
            f"Zone {zone} has one well, so the scatter between wells is an assumption: "
            f"errors.{'column' if rock.by_column else 'quality'}_scatter.",
            zone,
            "info",
        )


def _unseen_layer_notices(rock: FieldRock, zone: str) -> Iterator[Notice]:
    layers, kriged = rock.wells.layers_of(zone), rock.fields.kriged.mean
    pore = np.sum(rock.layout.grv * kriged["net_to_gross"] * kriged["porosity"], axis=1)[layers]
    # A layer that is thinner than the log's step may have no block of its own.
    logged = rock.wells.means[PORE_IN_COLUMN].sum(axis=0) > rock.wells.means[PORE].max(axis=0) / 2
    unseen = ~(rock.model.properties["sw"].seen.any(axis=0) | logged)[layers]
    if (share := float(pore[unseen].sum() / max(pore.sum(), 1e-30))) > NOTABLE_UNSEEN:
        yield Notice(
            "layers_not_logged",
            f"Zone {zone}: {share:.0%} of the pore volume lies in layers that no well logged "
            "between the contacts. Their Sw is the height function's alone. Capillary plugs of "
            "that rock would check it.",
            zone,
            volume_share=share,
        )


def notices_below_contact(drawn: DrawnRock, cells: Cells) -> Iterator[Notice]:
    """Yield the notices on a zone with no shape whose wells lie below its contact, or far above."""
    rock, study, zone = drawn.rock.wells, drawn.rock.ensemble.study, drawn.region.part
    below = [w for w, _, _ in rock.body_extents(zone) if w not in rock.logged(zone)]
    if below and rock.by_column:
        yield Notice(
            "well_below_contact",
            f"Zone {zone}: the mean column leaves out {some(below)}, wholly below the contact. "
            "`area` must then be the area above the contact.",
            zone,
        )
    unseen = (drawn.at_wells.gross[:, 0] <= 0) & (cells.total > 0)
    if (share := 0.0 if rock.by_column else float(unseen[study].mean())) > 0.5:
        raise _nothing_above_contact(zone)
    if share:
        yield Notice(
            "well_below_contact",
            f"Zone {zone}: no well lies above the contact in {100 * share:.2g}% of the "
            "realisations. Those take their rock properties from the others. Check the contact.",
            zone,
            volume_share=share,
        )
    if not below:
        yield from _crestal_well_notices(rock, zone)


def _empty_well_notices(rock: WellRock, zone: str) -> Iterator[Notice]:
    if rock.layered and rock.settings.zone(zone).free_water_level:
        return
    layers = rock.layers_of(zone)
    weight = rock.means[COUNT if rock.by_column else GROSS]
    held = rock.means[PORE] - rock.means[WATER]
    if rock.layered:
        column = rock.blocks["in_column"]
        weight = weight * share_of(rock.by_layer(column), rock.by_layer(1.0))
        held = rock.by_layer(column * (1 - rock.blocks["sw"]))
    weight, held = (sums[:, layers].sum(axis=1) for sums in (weight, held))
    if not (counted := weight > 0).any():
        return
    value = share_of(held, weight)
    empty = counted & (value < NEARLY_EMPTY * np.quantile(value[counted], 0.75, method="higher"))
    if not empty.any():
        return
    lowered = float(1 - held.sum() / weight.sum() / (held[~empty].sum() / weight[~empty].sum()))
    if lowered > NOTABLE_SHARE:
        yield Notice(
            "empty_well",
            f"Zone {zone}: there is almost no hydrocarbon in "
            f"{some(np.array(rock.names)[empty].tolist())}, which lowers the wells' mean by "
            f"{lowered:.0%}. That is right only if the zone's "
            f"{'area' if rock.by_column else 'rock volume'} takes in such rock. If it does not, "
            "take the zone out of such wells, or give a `contact` above them.",
            zone,
            volume_share=lowered,
        )


def _crestal_well_notices(rock: WellRock, zone: str) -> Iterator[Notice]:
    ensemble, unit = rock.wells.ensemble, rock.settings.unit.length
    if (drawn := ensemble.zone_input(zone, "contact")) is None:
        return
    tops, gross = np.transpose([extent for _, *extent in rock.body_extents(zone)])
    contact = float(np.median(drawn[ensemble.study])) * unit.size
    # Thin rock high above its contact has little of its volume near the water.
    if np.ptp(tops) / CREST < contact - tops.min() < 5 * gross.mean():
        yield Notice(
            "crestal_wells",
            f"Zone {zone}: `{'area' if rock.by_column else 'grv'}` is multiplied by crestal wells: "
            f"all enter {(contact - tops.max()) / unit.size:.0f} {unit.label} or more above the "
            "contact. On a dome most rock lies lower, and in the upper layers, so the volume may "
            "be far off. Give area_depth or a map.",
            zone,
        )


def _missing_crest_notices(
    rock: WellRock, zone: str, cells: Mapping[str, Cells]
) -> Iterator[Notice]:
    table, unit = rock.settings.zone(zone).area_depth, rock.settings.unit
    if table is None:
        return
    first, second = np.sqrt(table.area[:2])
    if 0 < first < second:
        height = first / (second - first) * (table.depth[1] - table.depth[0])
        attic = table.area[0] * height / 3 * unit.area.size * unit.length.size
        grv = float(np.median(cells[zone].total[rock.wells.ensemble.study]))
        if attic > NOTABLE_SHARE * grv:
            yield Notice(
                "crest_missing",
                f"Zone {zone}: area_depth starts at {table.area[0]:g} {unit.area.label}, so any "
                f"rock above {table.depth[0]:g} {unit.length.label} is left out. Add the crest, "
                "with area 0.",
                zone,
                volume_share=min(float(attic / max(grv, 1e-30)), 1.0),
            )


def _thickness_notices(rock: WellRock, zone: str) -> Iterator[Notice]:
    thickness, unit = rock.settings.zone_input(zone, "thickness"), rock.settings.unit.length
    if not (thickness and (stated := thickness[1].median)):
        return
    logged = np.mean([gross for *_, gross in rock.body_extents(zone)]) / unit.size
    if max(stated / logged, logged / stated) > MOST_THICKNESS_RATIO:
        yield Notice(
            "thickness_contradicted",
            f"Zone {zone}: `thickness` is {stated:.3g} {unit.label}, but the wells average "
            f"{logged:.3g}. Check its unit, and their tops.",
            zone,
        )


def _nothing_above_contact(zone: str) -> InputError:
    return InputError(
        f"zones.{zone}.contact: no well has logged rock above it, so nothing tells what that rock "
        "holds. Check the contact (vertical, positive below sea level) and each well's datum."
    )
