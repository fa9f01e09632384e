"""The names of wells and of picks: which spellings mean the same, and what a pick's name says."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from typing import Literal

from archie_bayes.common.errors import InputError
from archie_bayes.reading.vocabulary.units import words

_COUNTRY = re.compile(r"\s*(no|uk|gb|dk|nl|de|ie|fo|au|nz|us|ca|br)[\s_]+(?=\d+[/_ -]\d)")
Side = Literal["top", "base"]

_TOP = "top|tope|topo|techo|cima|кровля"
_BASE = "base|bottom|btm|bot|fondo|подошва"
_SIDE_FIRST = re.compile(rf"(?i)({_TOP}|{_BASE})(?:[\s_.:-]+(?:of|del?|d[ao]))?[\s_.:-]+(.+)")
_SIDE_LAST = re.compile(rf"(?i)(.+?)[\s_,(-]+({_TOP}|{_BASE})\)?")
_MARKER = re.compile(
    r"owc|woc|goc|gwc|fwl|odt|wut|gdt|hkw|lko|contact|внк|гнк|гвк|contacto|contato"
    r"|casing|csg|shoe|liner|kop|kickoff|perfs?|perforations?|fault|falla|falha|разлом"
    r"|seabed|seafloor|mudline"
)
_ROCKS = {"sand", "sands", "sandstone", "shale", "limestone", "dolomite", "reservoir", "block"}


def well_key(name: str) -> str:
    """Return a name without punctuation, letter case, leading zeros or a leading country code.

    >>> well_key("NO 15/9-F-12"), well_key("15_9-F12")
    ('15-9-f-12', '15-9-f-12')
    """
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    if country := _COUNTRY.match(text):
        text = text[country.end() :]
    # Breaks between numbers matter (1/11-1 is not 11/1-1); breaks between letters do not.
    text = re.sub(r"(?<=[^\W\d_])[\W_]+(?=[^\W\d_])", "", text)
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    return "-".join(piece.lstrip("0") or "0" for piece in parts)


def match_well(name: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that names the same well, or None."""
    choices = list(dict.fromkeys(candidates))
    if name in choices:
        return name
    key = well_key(name)
    matching = [choice for choice in choices if key and well_key(choice) == key]
    if len(matching) > 1:
        raise InputError(
            f"The well '{name}' could be any of {', '.join(map(repr, matching))}. Spell it exactly "
            "as one of them, or give them one spelling."
        )
    return matching[0] if matching else None


def uwi_key(uwi: str) -> str:
    """Return an identifier without punctuation, or the zeros that lengthen an API number.

    >>> uwi_key("15-001-00001-00-00") == uwi_key("1500100001")
    True
    """
    key = re.sub(r"[\W_]", "", uwi.casefold())
    return key.ljust(14, "0") if key.isdigit() and len(key) in (10, 12) else key


def different_uwis(first: str, second: str) -> bool:
    """Say whether two identifiers of one scheme differ. A name and a number prove nothing."""
    a, b = uwi_key(first), uwi_key(second)
    return a != b and len(a) == len(b) and well_key(first) != well_key(second)


def first_spellings(names: Iterable[str]) -> dict[str, str]:
    """Return, for each name, the first of the names that mean the same well."""
    first: dict[str, str] = {}
    return {name: first.setdefault(well_key(name) or name, name) for name in dict.fromkeys(names)}


def plainly_different(first: str, second: str) -> bool:
    """Say whether two headers name different wells. A sidetrack often has its parent's name."""
    short, long = sorted((f"-{well_key(name)}-" for name in (first, second)), key=len)
    return short not in ("--", "-unknown-", "-well-") and short not in long


class Rank(IntEnum):
    """A unit's place in the lithostratigraphic hierarchy."""

    UNKNOWN = 0
    GROUP = 1
    FORMATION = 2
    MEMBER = 3


_RANK_WORDS = {
    Rank.GROUP: {"gp", "grp", "group", "supergroup", "grupo", "серия"},
    Rank.FORMATION: {"fm", "fmn", "formation", "formación", "formacion", "formação", "свита"},
    Rank.MEMBER: {"mbr", "mb", "mem", "member", "miembro", "membro", "пачка"},
}
_ANY_RANK = set().union(*_RANK_WORDS.values())


def split_side(surface: str) -> tuple[str, Side]:
    """Return the zone that a pick bounds, and on which side.

    >>> split_side("Top of Alpha"), split_side("Alpha Fm. Base"), split_side("Alpha")
    (('Alpha', 'top'), ('Alpha Fm.', 'base'), ('Alpha', 'top'))
    """
    if match := _SIDE_LAST.fullmatch(surface[:200]):
        return match[1], side_of(match[2]) or "top"
    if match := _SIDE_FIRST.fullmatch(surface[:200]):
        return match[2], side_of(match[1]) or "top"
    return surface, "top"


def side_of(word: str) -> Side | None:
    """Return "top" or "base" if a word means one of them."""
    if re.fullmatch(_TOP, word, re.IGNORECASE):
        return "top"
    return "base" if re.fullmatch(_BASE, word, re.IGNORECASE) else None


def rank_in(text: str) -> Rank:
    """Return the finest rank that a name's words state, as Fm and Mbr do."""
    named = (rank for rank, names in _RANK_WORDS.items() if names.intersection(words(text)))
    return max(named, default=Rank.UNKNOWN)


def is_marker(surface: str) -> bool:
    """Say whether a pick is a contact, a fault or a piece of the well, and so bounds no zone."""
    parts = words(surface)
    is_rock = rank_in(surface) or not _ROCKS.isdisjoint(parts)
    return any(map(_MARKER.fullmatch, parts)) and not is_rock


def is_end_of_hole(surface: str) -> bool:
    """Say whether a pick is the well's total depth."""
    return "".join(words(surface)) in ("td", "totaldepth", "eoh", "endofhole", "забой")


def zone_key(zone: str) -> tuple[str, ...]:
    """Return the words of a zone's name, less those of its rank."""
    return tuple(word for word in words(zone) if word not in _ANY_RANK)


def is_named_after(member: str, whole: str) -> bool:
    """Say whether a member is named after a unit, as Upper Alpha and Alpha 2 are after Alpha Fm."""
    inner, outer = " ".join(zone_key(member)), " ".join(zone_key(whole))
    return bool(outer) and inner != outer and f" {outer} " in f" {inner} "


def match_zone(name: str, zones: Iterable[str]) -> str | None:
    """Return the one zone that a study's name means.

    >>> match_zone("Hugin", ["Heather Fm.", "Hugin Fm. VOLVE"]), match_zone("Top A", ["A", "B"])
    ('Hugin Fm. VOLVE', 'A')
    """
    choices, (bare, side) = list(dict.fromkeys(zones)), split_side(name)
    bare = bare if side == "top" else name

    def before_rank(zone: str) -> tuple[str, ...]:
        parts = words(zone)
        return parts[: next((k for k, word in enumerate(parts) if word in _ANY_RANK), 0)]

    def same_rank(zone: str) -> bool:
        return not rank_in(bare) or rank_in(zone) in (Rank.UNKNOWN, rank_in(bare))

    key = zone_key(bare)
    for matching in (
        [zone for zone in choices if zone == name],
        [zone for zone in choices if zone == bare],
        [zone for zone in choices if key and zone_key(zone) == key and same_rank(zone)],
        [zone for zone in choices if key and before_rank(zone) == key and same_rank(zone)],
    ):
        if matching:
            return matching[0] if len(matching) == 1 else None
    return None
