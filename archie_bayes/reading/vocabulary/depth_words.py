"""The words that make a header a depth, and what they say of its reference and its side."""

import re
from functools import lru_cache
from typing import NamedTuple

from archie_bayes.reading.vocabulary.units import UNITS, words

WORDS = {
    "depth": "depth depths dept dep tdep глубина глуб tiefe teufe profondeur profundidad "
    "profundidade prof dybde",
    "md": "md mdepth ahd",
    "tvd": "tvd",
    "tvdss": "subsea",
    "top": "top tops кровля кровли tope topo cima techo",
    "base": "base bases bottom bot btm подошва подошвы fondo",
    "from": "from start begin upper desde от",
    "to": "to end stop lower hasta до",
    "along the hole": "measured meas ah medida постволу",
    "vertical": "vertical vert",
    "below sea level": "ss msl bmsl sl lat",
    "below the rig": "rkb kb bkb rt brt df bdf rotary",
    "of the sample": "sample plug отбора survey test probe pick interval lsu",
    "of the core or log": "core log driller drillers shifted",
    "as first recorded": "orig original",
    "of something else": "formation fm zone marker surface horizon layer bed facies litho tool "
    "gauge sensor station point pretest logger loggers",
    "filler": "of below m ft",
}
"""Each role, and the words that have it. They may stand in any order, joined or apart."""
_ROLES = {word: role for role, spellings in WORDS.items() for word in spellings.split()}
_PHRASES = {
    r"sub sea": "subsea",
    r"(mean )?sea ?level": "msl",
    r"true ?vertical": "tvd",
    r"along (the )?hole|по стволу": "md",
    r"rotary table|kelly bushing|drill floor": "kb",
    r"(from|to) (?=(r?kb|rt|df|msl|ss)\b)|unit (?=top|base|bot)": "",
}
_RANKS = {
    "of something else": 8,
    "as first recorded": 2,
    "of the core or log": 1,
    "below the rig": 1,
}
_NOUNS, _ENDS = {"depth", "md", "tvd", "tvdss"}, {"from", "to"}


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
    in_name, roles = ({_ROLES.get(word, "") for word in part} for part in (name, name + bracketed))
    after, bracketed = (
        tuple(word for word in part if _ROLES.get(word, "filler") == "filler")
        for part in (name, bracketed)
    )
    # In "Depth to top", the plainer word decides.
    sides = roles & {"top", "base"} or {"top" if r == "from" else "base" for r in roles & _ENDS}
    is_side_alone = sides and not in_name.isdisjoint({"top", "base", *_ENDS})
    is_side_alone = is_side_alone and not set(after) - {*_ROLES, *UNITS["length"]}
    if not (in_name & _NOUNS or is_side_alone) or name[0] not in _ROLES or len(sides) > 1:
        return None
    along, vertical = roles & {"md", "along the hole"}, roles & {"tvd", "vertical"}
    subsea = roles & {"tvdss", "below sea level"}
    if along and (vertical or subsea):
        return None
    reference = "tvdss" if subsea else "tvd" if vertical else "md" if along else ""
    rank = next((rank for role, rank in _RANKS.items() if role in roles), 0)
    return Depth(reference, next(iter(sides), ""), rank, after, bracketed)


def _split_words(parts: tuple[str, ...]) -> tuple[str, ...]:
    text = " ".join(parts)
    for phrase, word in _PHRASES.items():
        text = re.sub(rf"\b(?:{phrase})", word, text)
    return tuple(piece for word in words(text) for piece in _pieces(word) or [word])


@lru_cache(maxsize=4096)
def _pieces(word: str) -> tuple[str, ...]:
    """Split a compound such as "mtvdss" into known words, or return none if it is not one."""
    if word in _ROLES:
        return (word,)
    for size in range(min(len(word) - 1, 12), 0, -1):
        if word[:size] in _ROLES and word != "mm" and (rest := _pieces(word[size:])):
            return (word[:size], *rest)
    return ()
