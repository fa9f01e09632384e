"""Checks of a study's keys against its wells, tops and models."""

import math
from collections.abc import Iterator

from archie_bayes.common.errors import suggestion
from archie_bayes.electrical.model_file import Model
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.setting_checks import Provided
from archie_bayes.study.study_file import (
    StudyFile,
    WellEntry,
)
from archie_bayes.study.tops import StudyTops
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.well import WHOLE_LOG, Tops


def provided_by_fits(study: StudyFile, models: list[Model]) -> Provided:
    """Return what the study's core and water legs supply, so that its settings need not."""

    def reaches_all(uses: set[str], need_n: bool = False) -> bool:
        names = {well.name for well in study.wells if well.zones != {}}
        for pickett in study.pickett:
            if study.use_of(pickett) in uses and (pickett.n_from or not need_n):
                names -= set(pickett.applies_to or names)
        return not names

    core = study.core is not None
    return Provided(
        m=core or reaches_all({"alone"}),
        n=core or reaches_all({"alone"}, need_n=True),
        rw=bool(study.rwa) or reaches_all({"alone", "joint"}),
        rwb=bool(study.rwa) and all(study.use_of(leg) == "check" for leg in study.pickett),
        free_a=any(model.formation_factor.has_free_a for model in models),
        clay_corrected=any(model.clay for model in models),
        core=core,
        swept=any(well.swept for well in study.wells),
    )


def data_errors(
    study: StudyFile,
    models: list[Model],
    zones: list[str],
    wells: dict[str, WellTask],
    tops: StudyTops | None,
) -> Iterator[str]:
    """Yield each conflict between a study's models, zones and water legs, and its data."""
    if len({bool(model.clay) for model in models}) > 1:
        yield (
            "core.models: clay-free exponents (waxman_smits) and plain ones belong to different "
            "equations, so one study cannot average them. Rank them with `compare`."
        )
    if not zones:
        yield "wells: no well has a zone. Give `zones`, or check the tops table."
    yield from tops.unknown_ends() if tops else ()
    for zone in study.zones:
        if study.zones[zone].ends_at and not study.tops:
            yield f"zones.{zone}.ends_at: it names a pick, and the study has no `tops` table."
        if tops and zone not in zones and zone not in tops.zone_of:
            hint = suggestion(zone, [*zones, *tops.table.zones])
            yield f"zones.{zone}: no well has this zone. {hint}"
        elif zones and zone not in zones:
            hint = f"A well with no `zones` is one zone, '{WHOLE_LOG}'." * (zones == [WHOLE_LOG])
            yield f"zones.{zone}: no well has this zone. {hint or suggestion(zone, zones)}"
    yield from _water_leg_errors(study, wells)


def _water_leg_errors(study: StudyFile, wells: dict[str, WellTask]) -> Iterator[str]:
    named = [("rwa.well", study.rwa.well)] if study.rwa else []
    governed: list[str | None] = [None] * bool(study.rwa)
    for position, pickett in enumerate(study.pickett, 1):
        key, use = f"pickett[{position}]", study.use_of(pickett)
        others = [pickett.pay_well, *(pickett.applies_to or [])]
        named += [(key, name) for name in (pickett.well, *others) if name]
        if use != "check":
            governed += pickett.applies_to or [None]
        if use != "alone" and not study.core:
            yield f'{key}.use: "{use}" needs a [core] section. Without core, use "alone".'
        pay = wells.get(pickett.pay_well or pickett.well)
        if pickett.n_from == "core_sw" and pay and not pay.entry.core_sw:
            yield f"{key}.n_from: well {pay.entry.name} names no core_sw table. Add one."
        elif pickett.n_from == "core_sw" and pay and pay.entry.mud == "water":
            yield (
                f"{key}.n_from: well {pay.entry.name} was cored with water-based mud, whose "
                'filtrate changes core Sw, so that cannot give n. State n, or use "bulk_water".'
            )
    for key, name in named:
        if name not in wells:
            yield f"{key}: '{name}' is not among the [[wells]]. {suggestion(name, wells)}"
    if len(set(governed)) < len(governed):
        yield (
            'pickett: two intervals would set Rw for the same wells. Mark one use = "check", or '
            "give each its own applies_to."
        )


def swept_errors(entry: WellEntry, tops: Tops | None, settings: Settings) -> Iterator[str]:
    """Yield an error for each swept zone of a well that has no contact to give it a height."""
    spans = {WHOLE_LOG: (-math.inf, math.inf)} if tops is None else tops
    for interval in entry.swept:
        top, base = (depth * settings.unit.length.size for depth in interval)
        zones = [zone for zone, span in spans.items() if max(top, span[0]) < min(base, span[1])]
        for zone in zones:
            if not all(settings.zone(name).has_contact for name in settings.parts(zone)):
                yield (
                    f"its Sw comes from the height function, so zone {zone} needs a contact or a "
                    "free_water_level."
                )
