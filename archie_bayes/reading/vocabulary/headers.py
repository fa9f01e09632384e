"""What a header means: its standard name, its reference and side, its unit and its temperature."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from archie_bayes.reading.vocabulary.aliases import Column, Vocabulary
from archie_bayes.reading.vocabulary.units import UNITS, Unit, split_unit, states_no_unit, words

DEPTH_WORDS = {
    "depth": "depth depths dept dep tdep глубина глуб tiefe teufe profondeur profundidad "
    "profundidade prof dybde",
    "md": "md mdepth ahd",
    "tvd": "tvd",
    "tvdss": "subsea",
    "top": "top tops topp roof toit кровля кровли tope topo cima techo",
    "base": "base bases bottom bot btm bttm basal bunn mur подошва подошвы fondo",
    "from": "from start begin entry upper von desde от",
    "to": "to end stop exit until lower bis hasta до",
    "along the hole": "measured meas ah medida постволу",
    "vertical": "vertical vert",
    "below sea level": "ss msl amsl bmsl sl bsl lat nap nn",
    "at the rig": "rkb kb bkb rt brt df bdf rotary",
    "of the sample": "sample plug отбора survey test probe pick interval lsu",
    "of the core or log": "core log driller drillers shifted",
    "as first recorded": "orig original",
    "of something else": "formation fm zone marker surface horizon layer bed facies litho tool "
    "gauge packer sensor station point pretest logger loggers",
    "filler": "of below m ft",
}
"""Each sense, and the words that have it. They may stand in any order, joined or apart."""
_SENSES = {word: sense for sense, spellings in DEPTH_WORDS.items() for word in spellings.split()}
_PHRASES = {
    r"sub sea": "subsea",
    r"(mean )?sea ?level|b s l\b|(?<=below )sea\b": "msl",
    r"true ?vertical": "tvd",
    r"along (the )?hole|по стволу": "md",
    r"rotary table|kelly bushing|drill floor": "kb",
    r"(from|to) (?=(r?kb|rt|df|msl|ss)\b)|unit (?=top|base|bot)": "",
}
_RANKS = {"of something else": 8, "as first recorded": 2, "of the core or log": 1, "at the rig": 1}
_NOUNS, _ENDS = {"depth", "md", "tvd", "tvdss"}, {"from", "to"}
QUALIFIED = 10  # added to the rank of a header that says more than its alias and a unit
REORDERED = 15  # added where the words of an alias stand in another order, or after others
PARTIAL = 20  # added where only one row of a header over several rows is understood

# Words that may follow a name and change nothing.
_FILLER = re.compile("in|of|pv|bv|value|abs|absolute")
_DEPTH_FILLER = re.compile("in|of|a?msl|r?kb|b?rt|df|below|above|ss|md|tvd|tvdss|actual|corrected")
# Words that may come before a name and leave it the same quantity.
_LEADING = re.compile(
    "measured|corrected|corr|ambient|amb|stressed|helium|he|boyles?|law|lab|laboratory|final|last"
    "|stabili[sz]ed|quartz|strain|gauge|cqg|absolute|abs|core|plug|probe|pretest|klinkenberg"
)
_TEMPERATURE = re.compile(
    r"(?i)(?:(?<![a-z])at|@)?[\s_]*(?<![\d.])(\d{2,3}(?:[.,]\d+)?)[\s_]*"
    r"(?:[°ºo]|deg(?:rees?)?\.?)?[\s_]*([cf])(?:elsius|ahrenheit)?(?![^\W_])"
)
# Words that make a column something else: "Porosity error" is no porosity.
_OTHER_THING = re.compile(
    "error|err|sd|std|stdev|sigma|uncertainty|exponent|exp|cutoff|type|flag|method|class|shift"
    "|ratio|change|diff|difference|log|ln|log10|index|fit|fitted|predicted|model|min|max|irr"
    "|irreducible|units?|comment|quality|qc|factor|squared|r[otw0]|incremental|increment|incr|delta"
)
_OTHER_FLUIDS = frozenset({"oil", "gas", "hg", "mercury", "air", "hydrocarbon", "so", "sg"})
_MULTIPLIER = re.compile(r"x?(10+|10\d|1?e\d)|millions?|thousands?|mm|k")
_BULK = re.compile("bulk(vol(ume)?)?|(hg)?bv(hg|occ)?|vb")


class Depth(NamedTuple):
    """What a header says of a depth."""

    reference: str  # "md", "tvd", "tvdss", or "" where it states none
    side: str  # "top", "base" or ""
    rank: int  # 0 for the plainest names
    after: tuple[str, ...]  # the other words of its name
    bracketed: tuple[str, ...]  # and those in brackets


@lru_cache(maxsize=4096)
def parse_depth(name: tuple[str, ...], bracketed: tuple[str, ...]) -> Depth | None:
    """Return what the words of a header say of a depth, or None if they name none.

    >>> parse_depth(("md", "bottom"), ("m",))[:2], parse_depth(("topdepth",), ("mtvdss",))[:2]
    (('md', 'base'), ('tvdss', 'top'))
    """
    name, bracketed = _split_words(name), _split_words(bracketed)
    in_name, senses = (
        {_SENSES.get(word, "") for word in group} for group in (name, name + bracketed)
    )
    after, bracketed = (
        tuple(word for word in group if _SENSES.get(word, "filler") == "filler")
        for group in (name, bracketed)
    )
    # In "Depth to top", the plainer word decides.
    sides = senses & {"top", "base"} or {"top" if r == "from" else "base" for r in senses & _ENDS}
    is_side_alone = sides and not in_name.isdisjoint({"top", "base", *_ENDS})
    is_side_alone = is_side_alone and not set(after) - {*_SENSES, *UNITS["length"]}
    if not (in_name & _NOUNS or is_side_alone) or name[0] not in _SENSES or len(sides) > 1:
        return None
    along, vertical = senses & {"md", "along the hole"}, senses & {"tvd", "vertical"}
    subsea = senses & {"tvdss", "below sea level"}
    if along and (vertical or subsea):
        return None
    reference = "tvdss" if subsea else "tvd" if vertical else "md" if along else ""
    rank = next((rank for sense, rank in _RANKS.items() if sense in senses), 0)
    return Depth(reference, next(iter(sides), ""), rank, after, bracketed)


def _split_words(parts: tuple[str, ...]) -> tuple[str, ...]:
    text = " ".join(parts)
    for phrase, word in _PHRASES.items():
        text = re.sub(rf"\b(?:{phrase})", word, text)
    return tuple(piece for word in words(text) for piece in _pieces(word) or [word])


@lru_cache(maxsize=4096)
def _pieces(word: str) -> tuple[str, ...]:
    """Split a compound such as "mtvdss" into known words, or return none if it is not one."""
    if word in _SENSES:
        return (word,)
    for size in range(min(len(word) - 1, 12), 0, -1):
        if word[:size] in _SENSES and word != "mm" and (rest := _pieces(word[size:])):
            return (word[:size], *rest)
    return ()


class Meaning(NamedTuple):
    """One reading of a header."""

    role: str
    rank: int
    unit: Unit | None = None
    rest: tuple[str, ...] = ()  # words that were not understood
    depth: Depth | None = None


def meanings(parts: Sequence[str], vocabulary: Vocabulary) -> list[Meaning]:
    """Return the best readings of a header, given as one text for each of its rows."""
    texts = [text for text in parts if not states_no_unit(text)]
    best = _best(" ".join(texts), vocabulary)
    if best or len(texts) < 2:
        return best
    # Under a heading that spans several columns. A unit there is no name: (m) is no exponent.
    if texts[1][0] not in "([" and not texts[0].lower().startswith("incr"):
        below = _best(" ".join(texts[1:]), vocabulary)
        best = [meaning for meaning in below if not _is_oil_or_gas(meaning.role, words(texts[0]))]
    best = best or _best(f"{texts[0]} ({' '.join(texts[1:])})", vocabulary)
    return [meaning._replace(rank=meaning.rank + PARTIAL) for meaning in best]


def stated_temperature(text: str) -> float | None:
    """Return the temperature in a text, in °C.

    >>> stated_temperature("Rw@77F (ohm.m)"), stated_temperature("Ro (25.5 °C)")
    (25.0, 25.5)
    """
    if not (match := _TEMPERATURE.search(text)):
        return None
    unit = UNITS["temperature"][match[2].lower()]
    return (float(match[1].replace(",", ".")) + unit.offset) * unit.scale


def stated_unit(header: str, field: Column) -> tuple[Unit | None, tuple[str, ...]]:
    """Return the unit in a header that the user mapped, and bracketed words that are no unit."""
    if field.quantity == "text":
        return None, ()
    if meaning := _read(header, "", field):
        unit, rest = meaning[1].unit, meaning[1].rest
        return unit, rest if unit or header_words(header)[1] else ()
    name, bracketed = header_words(header)
    unit, rest = split_unit(bracketed, field.quantity)
    for start in range(1, len(name)):
        if unit is None and not (ending := split_unit(name[start:], field.quantity))[1]:
            unit = ending[0]
    return unit, () if unit else rest


def is_of_bulk_volume(header: str) -> bool:
    """Say whether a saturation is a share of the whole rock, and not of its pores.

    >>> is_of_bulk_volume("Hg saturation (% BV)"), is_of_bulk_volume("Sw (% PV)")
    (True, False)
    """
    return any(map(_BULK.fullmatch, words(header.replace("B.V", "BV"))))


def unit_problem(unit: Unit | None, rest: tuple[str, ...], field: Column) -> str | None:
    """Say why the unit found in a header cannot be trusted, if it cannot."""
    if field.quantity in ("fraction", "ratio"):
        return None  # judged by the values
    other = split_unit(rest, field.quantity)[0]
    if unit and other and other._replace(name="", offset=0) != unit._replace(name="", offset=0):
        return f"states two units, {unit.name} and {other.name}"
    if unit and unit.reciprocal and split_unit(rest, "length")[0]:
        return "states a conductivity in an unknown unit"  # mmho/ft
    if field.quantity in ("length", "area") and any(map(_MULTIPLIER.fullmatch, rest)):
        return "seems to have a multiplier in its unit"
    return None


def _best(header: str, vocabulary: Vocabulary) -> list[Meaning]:
    hits = [hit for role, field in vocabulary.items() if (hit := _read(header, role, field))]
    # The reading that explains most of the header wins: "Resistivity index" is no resistivity.
    best = min((score for score, _ in hits), default=None)
    return [meaning for score, meaning in hits if score == best]


@lru_cache(maxsize=4096)
def header_words(header: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the words of a header's name and those in its brackets, less any temperature."""
    header = _TEMPERATURE.sub(" ", header[:200]).strip() or header
    cut = min((at for mark in "([{@" if (at := header.find(mark)) > 0), default=len(header))
    return words(header[:cut]), words(header[cut:].replace('(")', "(in)"))


@lru_cache(maxsize=65536)
def _read(header: str, role: str, field: Column) -> tuple[tuple[int, int], Meaning] | None:
    """Read a header as one field. The score is lower the more of the header that explains."""
    name, bracketed = header_words(header)
    if field.references and (depth := parse_depth(name, bracketed)):
        if depth.reference not in field.references or depth.side not in field.sides:
            return None
        rank = depth.rank + 4 * field.sides.index(depth.side)
        rank += depth.reference != field.references[0] != "md"
        meaning = _with_unit(Meaning(role, rank, depth=depth), field, *depth[3:])
        return meaning and ((len(meaning.rest), len(depth.after) - len(name)), meaning)
    if role in ("x", "y") and not {"offset", "local"}.isdisjoint(name + bracketed):
        return None
    hits = []
    for order in _orders(name, field.qualified):
        if size := _alias_length(order + bracketed, field):
            every = order + bracketed
            alias, cut = _alias(every[:size], field) or "", max(size, len(order))
            rank = field.ranks[alias] + REORDERED * (order != name)
            meaning = _with_unit(Meaning(role, rank), field, every[size:cut], every[cut:], alias)
            hits += [((len(meaning.rest), -size), meaning)] if meaning else []
    return min(hits, key=lambda hit: hit[0], default=None)


@lru_cache(maxsize=4096)
def _orders(name: tuple[str, ...], qualified: bool) -> list[tuple[str, ...]]:
    """List a name as written, and then reordered. Symbols keep their order: Ro/Rt is not Rt/Ro."""
    spelt = next((at for at, word in enumerate(name) if len(word) < 3 and word != "of"), len(name))
    orders = [name]
    for size in range(2, min(spelt, 3) + 1):
        orders += [
            order + name[size:] for order in permutations(w for w in name[:size] if w != "of")
        ]
    if qualified and len(name) > 1 and _LEADING.fullmatch(name[0]):
        orders += _orders(name[1:], qualified)
    return orders


def _with_unit(
    meaning: Meaning,
    field: Column,
    after: tuple[str, ...],
    bracketed: tuple[str, ...],
    alias: str = "depth",
) -> Meaning | None:
    """Add what follows the name, or return None if that makes the column something else."""
    unit: Unit | None = None
    if field.quantity != "text":
        # What follows "at" or "@" is a condition, and its unit is not the column's.
        condition = next((i for i, word in enumerate(after) if word == "at"), len(after))
        unit, bracketed = split_unit(bracketed, field.quantity)
        inline, before = split_unit(after[:condition], field.quantity)
        if unit in (None, inline):
            unit, after = inline, before + after[condition:]
    # A name is often followed by its symbol: "Formation factor, F".
    after = after[_alias_length(after, field) :]
    bracketed = bracketed[_alias_length(bracketed, field) :]
    filler = _DEPTH_FILLER if field.quantity == "length" else _FILLER
    after = tuple(word for word in after if not filler.fullmatch(word))
    bracketed = tuple(word for word in bracketed if not filler.fullmatch(word))
    if states_no_unit(" ".join(bracketed)):
        bracketed = ()
    if after and (not field.qualified or len(alias) < 2):
        return None
    if not unit and field.quantity == "resistivity" and bracketed in (("m",), ("ft",)):
        return None  # "RT (m)" is the rotary table
    rest = after + bracketed
    if any(map(_OTHER_THING.fullmatch, rest)) or _is_oil_or_gas(meaning.role, rest):
        return None
    if rest and len(alias) < 2 and field.quantity not in ("ratio", "fraction"):
        return None  # "V (cm3)" is a volume
    return meaning._replace(rank=meaning.rank + QUALIFIED * bool(rest), unit=unit, rest=rest)


def _is_oil_or_gas(role: str, qualifiers: tuple[str, ...]) -> bool:
    return role == "sw" and not _OTHER_FLUIDS.isdisjoint(qualifiers)


def _alias_length(name: tuple[str, ...], field: Column) -> int:
    sizes = range(min(len(name), 5), 0, -1)
    return next((size for size in sizes if _alias(name[:size], field)), 0)


def _alias(parts: tuple[str, ...], field: Column) -> str | None:
    """Return the alias that some words spell, in the singular or the plural."""
    word = "".join(parts)
    forms = [word]
    if len(parts[-1]) > 4 and word.endswith("s"):
        forms += [word[:-1], word.removesuffix("es"), re.sub("ies$", "y", word)]
        forms.append(re.sub("ices$", "ex", word))
    return next((form for form in forms if form in field.ranks), None)
