"""What a header means: which plain name, in which unit."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from archie_bayes.reading.vocabulary.aliases import Field, Vocabulary
from archie_bayes.reading.vocabulary.units import Unit, split_unit, states_no_unit, words

QUALIFIED = 10  # added to the rank of a header that says more than its alias and a unit
PARTIAL = 20  # added where only one row of a header over several rows is understood

# Words that may follow a name and change nothing.
_FILLER = re.compile("in|of|pv|bv|value")
_DEPTH_FILLER = re.compile("in|md|rkb|kb|rt|brt|df|rotary|below|msl|ss|tvd|tvdss")
# Words that make a column something else: "Porosity error" is no porosity.
_OTHER_THING = re.compile(
    "error|err|sd|std|stdev|sigma|uncertainty|exponent|exp|cutoff|type|flag|method|class|shift"
    "|ratio|change|diff|difference|log|ln|log10|index|fit|fitted|predicted|model|min|max|irr"
    "|irreducible|units?|comment|quality|qc|factor|squared|r[otw0]|incremental|increment|incr|delta"
)
_OTHER_FLUIDS = frozenset({"oil", "gas", "hg", "mercury", "air", "hydrocarbon", "so", "sg"})
_MULTIPLIER = re.compile(r"x?(10+|10\d|1?e\d)|millions?|thousands?|mm|k")
_BULK = re.compile("bulk(vol(ume)?)?|(hg)?bv(hg|occ)?|vb")
_SUBSEA = re.compile("(m|ft)?(tvdss|ss|msl)|subsea")
_VERTICAL = re.compile(f"(m|ft)?tvd|{_SUBSEA.pattern}")


class Meaning(NamedTuple):
    plain: str
    rank: int
    unit: Unit | None = None
    rest: tuple[str, ...] = ()  # words that were not understood


def meanings(parts: Sequence[str], vocabulary: Vocabulary) -> list[Meaning]:
    """The best readings of a header, given as one text for each of its rows."""
    texts = [part for part in parts if not states_no_unit(part)]
    found = _best(" ".join(texts), vocabulary)
    if found or len(texts) < 2:
        return found
    # Under a heading that spans several columns. A unit there is no name: (m) is no exponent.
    if texts[1][0] not in "([":
        below = _best(" ".join(texts[1:]), vocabulary)
        found = [meaning for meaning in below if not _is_oil_or_gas(meaning.plain, words(texts[0]))]
        found = [] if texts[0].lower().startswith("incr") else found
    found = found or _best(f"{texts[0]} ({' '.join(texts[1:])})", vocabulary)
    return [meaning._replace(rank=meaning.rank + PARTIAL) for meaning in found]


def stated_unit(header: str, field: Field) -> tuple[Unit | None, tuple[str, ...]]:
    """The unit in a header that the user mapped, and any bracketed words that are no unit."""
    if field.quantity == "text":
        return None, ()
    if meaning := _read(header, "", field):
        unit, rest = meaning[1].unit, meaning[1].rest
        return unit, rest if unit or _split_brackets(header)[1] else ()
    name, bracketed = _split_brackets(header)
    unit, rest = split_unit(bracketed, field.quantity)
    for start in range(1, len(name)):
        if unit is None and not (found := split_unit(name[start:], field.quantity))[1]:
            unit = found[0]
    return unit, () if unit else rest


def is_of_bulk_volume(header: str) -> bool:
    """Whether a saturation is a share of the whole rock, and not of its pores.

    >>> is_of_bulk_volume("Hg saturation (% BV)"), is_of_bulk_volume("Sw (% PV)")
    (True, False)
    """
    return any(map(_BULK.fullmatch, words(header.replace("B.V", "BV"))))


def unit_problem(unit: Unit | None, rest: tuple[str, ...], field: Field) -> str | None:
    """Why the unit found in a header cannot be trusted, if it cannot."""
    if field.quantity in ("fraction", "ratio"):
        return None  # judged by the values
    other = split_unit(rest, field.quantity)[0]
    if unit and other and other != unit:
        return f"states two units, {unit.name} and {other.name}"
    if unit and unit.reciprocal and split_unit(rest, "length")[0]:
        return "states a conductivity in an unknown unit"  # mmho/ft
    if field.quantity in ("length", "area") and any(map(_MULTIPLIER.fullmatch, rest)):
        return "seems to have a multiplier in its unit"
    return None


def _best(header: str, vocabulary: Vocabulary) -> list[Meaning]:
    found = [hit for plain, field in vocabulary.items() if (hit := _read(header, plain, field))]
    # The reading that explains most of the header wins: "Resistivity index" is no resistivity.
    best = min((score for score, _ in found), default=None)
    return [meaning for score, meaning in found if score == best]


@lru_cache(maxsize=4096)
def _split_brackets(header: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    cut = min((at for mark in "([{@" if (at := header.find(mark)) > 0), default=len(header))
    return words(header[:cut]), words(header[cut:].replace('(")', "(in)"))


@lru_cache(maxsize=65536)
def _read(header: str, plain: str, field: Field) -> tuple[tuple[int, int], Meaning] | None:
    name, bracketed = _split_brackets(header)
    size = _alias_length(name + bracketed, field)
    if not size:
        return None
    if size > len(name):  # "Resistivity (brine)"
        name, bracketed = (name + bracketed)[:size], (name + bracketed)[size:]
    alias = _alias(name[:size], field) or ""
    rank = field.ranks[alias]
    trailing = name[size:] + bracketed
    if field.ranks.keys() & {"md", "basemd"} and any(map(_VERTICAL.fullmatch, trailing)):
        return None  # a vertical depth must not pass for depth along the hole
    if plain in ("x", "y") and not {"offset", "local"}.isdisjoint(trailing):
        return None
    if plain == "tvd" and any(map(_SUBSEA.fullmatch, trailing)):
        plain = "tvdss"
    # A name is often followed by its symbol: "Formation factor, F".
    after = name[size:]
    unit: Unit | None = None
    if field.quantity != "text":
        # What follows "at" or "@" is a condition, and its unit is not the column's.
        condition = next((i for i, word in enumerate(after) if word == "at"), len(after))
        unit, bracketed = split_unit(bracketed, field.quantity)
        inline, before = split_unit(after[:condition], field.quantity)
        if unit in (None, inline):
            unit, after = inline, before + after[condition:]
    after = after[_alias_length(after, field) :]
    bracketed = bracketed[_alias_length(bracketed, field) :]
    filler = _DEPTH_FILLER if field.quantity == "length" else _FILLER
    after = tuple(word for word in after if not filler.fullmatch(word))
    bracketed = tuple(word for word in bracketed if not filler.fullmatch(word))
    if states_no_unit(" ".join(bracketed)):
        bracketed = ()
    if after and (not field.qualified or len(alias) < 2):
        return None
    rest = after + bracketed
    if any(map(_OTHER_THING.fullmatch, rest)) or _is_oil_or_gas(plain, rest):
        return None
    if rest and len(alias) < 2 and field.quantity not in ("ratio", "fraction"):
        return None  # "V (cm3)" is a volume
    return (len(rest), -size), Meaning(plain, rank + QUALIFIED * bool(rest), unit, rest)


def _is_oil_or_gas(plain: str, qualifiers: tuple[str, ...]) -> bool:
    return plain == "sw" and not _OTHER_FLUIDS.isdisjoint(qualifiers)


def _alias_length(name: tuple[str, ...], field: Field) -> int:
    sizes = range(min(len(name), 5), 0, -1)
    return next((size for size in sizes if _alias(name[:size], field)), 0)


def _alias(parts: tuple[str, ...], field: Field) -> str | None:
    """The alias that some words spell, in the singular or the plural."""
    word = "".join(parts)
    forms = [word]
    if len(parts[-1]) > 4 and word.endswith("s"):
        forms += [word[:-1], word.removesuffix("es"), re.sub("ies$", "y", word)]
        forms.append(re.sub("ices$", "ex", word))
    return next((form for form in forms if form in field.ranks), None)
