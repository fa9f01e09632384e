"""What the lines above a table say: the unit and reference of depth, the well, its datum."""

import re
from collections.abc import Collection, Sequence

from archie_bayes.reading.vocabulary.units import FOOT, METRE, UNITS, Unit, words

SEA_LEVEL = r"(?:m\.?s\.?l|(?:mean ?)?sea ?level|sl|ss|sub ?sea)"
_OF_DEPTH = re.compile(r"depths?|md|tvd|tops|глубин\w*|profundidade?s?")
_OF_UNITS = re.compile(r"units?|uom|unidade?s?|единицы")
_OF_OTHERS = {"x", "y", "dx", "dy", "xy", "coordinates", "coordinate", "map", "water", "easting"}
_WELL = re.compile(
    r"(?i)[-#\s]*well(?:bore)?(?: ?name)?\s*(?:[:=]|(?<=wellname) |(?=['\"]))\s*(.+)"
)
# A reference beside a number, as in "OWC 2050 m TVDSS", is that of the number.
_QUOTED_DEPTH = re.compile(r"(?i)\d{3}[\d.,]* ?(m|ft)?\W*(tvd|md|ss|sub|bel)\w*|(tvd|md)\w*\W*\d")
_REFERENCES = {
    "": r"\b(m|ft)?md(r?kb|b?rt)?\b|measured depth|along.hole",
    "tvdss": rf"tvd\W?(ss|msl)|sstvd|(depths?|tvd)\b.*\b(sub.?sea|below {SEA_LEVEL})\b"
    r"|sub.?sea (true |vertical )*depth",
    "tvd": r"(\b(m|ft)?tvd(r?kb|b?rt)?\b|vertical depth|depths?( are|:) (true )?vertical)"
    r"(?!\W*(ref|calc|datum))",
}
_DATUM = re.compile(
    r"(?i)[-#\s]*(?:well datum|datum(?: elevation)?|(?:r?kb|rt|df)(?: elev\w*\.?)?|kelly bushing"
    r"(?: elevation)?|elevation \(?r?kb\)?)\s*(\([^)]*\))?\s*[:=]?\s*(-?\d+(?:[.,]\d+)?)\s*(.*)"
)


def depth_unit(lines: Sequence[str]) -> Unit | None:
    """Read a line such as 'Unit in depth: ft'. A line with a number tells of something else."""
    said = [set(words(line)) for line in lines if not re.search(r"\d", line)]
    for subject in (_OF_DEPTH, _OF_UNITS):
        about = [s for s in said if any(map(subject.fullmatch, s)) and not s & _OF_OTHERS]
        if units := {unit for parts in about for unit in _lengths(parts)}:
            return units.pop() if len(units) == 1 else None
    return None


def column_unit(lines: Sequence[str], names: Collection[str]) -> Unit | None:
    """Read a line that names a column, such as 'MD in ft, TVD in m'."""
    for line in (line for line in lines if not re.search(r"\d", line)):
        several = len(_lengths(set(words(line)))) > 1
        for clause in re.split(r"[,;]| and ", line) if several else [line]:
            said = set(words(clause))
            if not said.isdisjoint(names) and "water" not in said and len(_lengths(said)) == 1:
                return _lengths(said)[0]
    return None


def depth_reference(lines: Sequence[str]) -> str:
    """Return "tvd" or "tvdss" if the lines say so of the depths, and do not mention MD.

    >>> depth_reference(["-- TVDMSL"]), depth_reference(["Contact at 2050 m TVDSS"])
    ('tvdss', '')
    """
    text = "\n".join(line[:200] for line in lines if not _QUOTED_DEPTH.search(line[:200]))
    return next((name for name, said in _REFERENCES.items() if re.search(said, text, re.I)), "")


def starts_at_sea_level(lines: Sequence[str], depth: str) -> bool:
    """Look for a line such as 'Depth reference: MSL'. `depth` is a pattern for its name."""
    said = re.compile(
        rf"(?i)[-#\s]*(?:{depth})\s*(?:(?:is|are)\s+)?(?:ref\w*\.?|datum|measured|from|below|"
        rf"relative)(?:\s+(?:to|from|below|at))?[\s:=]+{SEA_LEVEL}\W*"
    )
    return any(map(said.fullmatch, lines))


def well_name(lines: Sequence[str]) -> str:
    """Read a line such as 'Well: A-1', or return ""."""
    return next((name[1].strip(" '\"") for line in lines if (name := _WELL.fullmatch(line))), "")


def datum(lines: Sequence[str], usual: Unit) -> float | None:
    """Return the height of the depths' zero above sea level, in metres."""
    for match in filter(None, map(_DATUM.fullmatch, lines)):
        unit = next(iter(_lengths(set(words(f"{match[1] or ''} {match[3]}")))), usual)
        height = float(match[2].replace(",", ".")) * unit.scale
        if height and -500 < height < 6000:
            return height
    return None


def _lengths(parts: set[str]) -> list[Unit]:
    return [unit for unit in (METRE, FOOT) if unit in map(UNITS["length"].get, parts)]
