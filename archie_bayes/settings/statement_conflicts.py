"""Which zones a stated production came from, and the faults in the statement's keys."""

from collections.abc import Iterator
from math import isclose
from typing import NamedTuple

from archie_bayes.settings.assumptions import GAS_CAP, Settings, Zone, whole_column
from archie_bayes.settings.statement import Produced

LEAST_FIELD_GOR = 5.0
"""In scf/STB. Less than this is a value in Mscf/STB."""
HOLDERS = {"oil": "`bo`", "gas": "`bg` or `gor`", "condensate": "`cgr`"}


class Production(NamedTuple):
    """So much of a product has come from these zones or segments together."""

    key: str
    product: str
    amount: float
    parts: list[str]


def productions(settings: Settings) -> Iterator[Production]:
    """The zones that state none of their own share what is left of the field's.

    A part with a chance below 1 has produced nothing.
    """
    for stated in _stated_productions(settings):
        certain = [part for part in stated.parts if settings.chance(part) == 1]
        yield stated._replace(parts=certain)
        if uncertain := [part for part in stated.parts if part not in certain]:
            yield stated._replace(amount=0.0, parts=uncertain)


def _stated_productions(settings: Settings) -> Iterator[Production]:
    for product in Produced.model_fields:
        others, stated = list[str](), list[float]()
        for name, zone in settings.zones.items():
            parts = [p for p in settings.volume_parts(name) if _holds(settings.zone(p), product)]
            if (amount := getattr(zone.produced, product, None)) is None:
                others += parts
            else:
                stated.append(amount)
                yield Production(f"zones.{name}.produced.{product}", product, amount, parts)
        whole = getattr(settings.statement and settings.statement.produced, product, None)
        if whole is not None or stated:
            left = 0.0 if whole is None or isclose(whole, sum(stated)) else whole - sum(stated)
            if left or others:
                yield Production(f"statement.produced.{product}", product, left, others)


def split_by_boundaries(settings: Settings, zone: str) -> bool:
    bounded = any(each.boundary for each in settings.licences.values())
    return bounded and settings.zone(zone).top_surface is not None


def statement_faults(settings: Settings) -> Iterator[str]:
    if settings.has_statement and not any(zone.has_volume for zone in settings.zones.values()):
        yield "zones: a statement needs a zone with a volume."
        return
    yield from _zone_faults(settings)
    yield from _production_faults(settings)
    yield from _licence_faults(settings)


def _holds(zone: Zone, product: str) -> bool:
    keys = {
        "oil": zone.bo,
        "gas": zone.bg or (zone.bo and zone.gor),
        "condensate": zone.bg and zone.cgr,
    }
    return zone.has_volume and bool(keys[product])


def _zone_faults(settings: Settings) -> Iterator[str]:
    for name, zone in settings.zones.items():
        parts = {part: settings.zone(part) for part in settings.parts(name)}
        for ratio, factor, other in (("gor", "bo", "cgr"), ("cgr", "bg", "gor")):
            given = [each for each in parts.values() if getattr(each, ratio)]
            if given and not any(getattr(each, factor) for each in given):
                yield f"zones.{name}.{ratio}: it goes with `{factor}`. Did you mean `{other}`?"
        for part in parts if settings.units == "field" else ():
            if (gor := settings.zone_input(part, "gor")) and 0 < gor[1].median < LEAST_FIELD_GOR:
                yield f"zones.{gor[0]}: it is in scf/STB. Multiply Mscf/STB by 1000."
        if zone.lowest_known is not None and not zone.shape:
            yield f"zones.{name}.lowest_known: it needs area_depth or a map, to give rock by depth."


def _production_faults(settings: Settings) -> Iterator[str]:
    for key, product, amount, parts in productions(settings):
        lacking = [part for part in parts if not settings.zone(part).recovery]
        if amount < 0:
            yield f"{key}: it is the whole field's, yet less than the zones' own together."
        elif amount and not parts:
            yield (
                f"{key}: no zone can have given {amount:g} of it. That needs a zone with "
                f"{HOLDERS[product]} and no `chance` below 1, and the zones' own production must "
                "add up to the field's."
            )
        elif amount and lacking:
            name = "gas_recovery" if lacking[0].endswith(GAS_CAP) else "recovery"
            where = f"zones.{whole_column(lacking[0])}.{name}"
            yield f"{key}: what remains needs a recovery factor. Give {where}."


def _licence_faults(settings: Settings) -> Iterator[str]:
    if (total := sum(each.share or 0 for each in settings.licences.values())) > 1 + 1e-9:
        yield f"licences: their shares add up to {total:g}, so they overlap. The most is 1."
    for zone in (name for name, each in settings.zones.items() if each.has_volume):
        by_map = split_by_boundaries(settings, zone)
        for name, licence in settings.licences.items():
            if by_map and not licence.boundary:
                yield f"licences.{name}.boundary: missing. If one licence has a boundary, all must."
            elif not by_map and licence.share is None:
                yield f"licences.{name}.share: missing. Zone {zone} has no map for a boundary."
