"""What a log's header says of the well and of the scales of its porosity curves."""

import math
import re

from archie_bayes.physics.rock import MATRIX_DENSITY
from archie_bayes.reading.logs.curves import RawCurve, RawLog, rank_of
from archie_bayes.reading.tables.preamble import SEA_LEVEL
from archie_bayes.reading.vocabulary.aliases import DENSITY_SCALES, NEUTRON_SCALES
from archie_bayes.reading.vocabulary.units import INCH, MILLIMETRE, Unit, parse_unit, words

_ROCK_WORDS = {
    "limestone": "limestone lime lim ls lst calcite caliza calcário известняк",
    "sandstone": "sandstone sand san ss sst quartz arenisca arenito песчаник",
    "dolomite": "dolomite dolostone dolo dol dolomita dolomía доломит",
}
_NEUTRON_MATRIX = ("NMAT", "NMATR", "NEUMAT", "MATR", "MATRIX", "MAT")
_MATRIX_DENSITY = ("MDEN", "RHOMA", "RHOM", "DMA", "DMAT", "MATDEN", "RHMA")
_FLUID_DENSITY = ("FD", "RHOF", "RHOFL", "FDEN", "DFL", "FLDEN")
_SUBSEA_UNIT = re.compile(r"(?i)(m|ft)\W?(ss|msl|tvdss)")
_SUBSEA = re.compile(rf"(?i)\b((below|from) {SEA_LEVEL}|tvdss|sub ?sea)\b")
_LEADING_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[ -](\d)/([1-9]\d?))?\s*(.*)")


def uwi(log: RawLog) -> str:
    """Return the well's unique identifier or API number, or "" if the header has none."""
    stated = (log.header[key].value for key in ("UWI", "API", "APIN") if key in log.header)
    return next((text for text in stated if re.search("[1-9]", text) and text[0] != "-"), "")


def neutron_scale(curve: RawCurve, log: RawLog) -> str | None:
    """Return the rock for which a neutron curve reads true, if the curve or the header says."""
    stated = (_rock(log.header[key].value) for key in _NEUTRON_MATRIX if key in log.header)
    return _own_scale(curve, NEUTRON_SCALES) or next(filter(None, stated), None)


def density_scale(curve: RawCurve, log: RawLog) -> tuple[str | None, float | None]:
    """Return the rock behind a density porosity, and its grain density if that is stated."""
    scale = _own_scale(curve, DENSITY_SCALES)
    written = re.search(r"(?<![\d.])2\.?([6-8]\d)0?(?![\d.])", curve.description)
    density = float(f"2.{written[1]}") if written else _density(log, _MATRIX_DENSITY, 2.0, 3.2)
    fits = [name for name, usual in MATRIX_DENSITY.items() if abs((density or 0) - usual) < 0.025]
    if scale:  # the header's one density cannot be that of every curve
        return scale, density if written or scale in fits else None
    if density:
        return next(iter(fits), None), density
    general = (log.header[key] for key in ("MATR", "MATRIX", "MAT") if key in log.header)
    return next((_rock(item.value) for item in general), None), None


def fluid_density(log: RawLog) -> float | None:
    """Return the fluid density behind a density porosity, in g/cm³, if it is stated."""
    return _density(log, _FLUID_DENSITY, 0.6, 1.4)


def bit_size(log: RawLog) -> float | None:
    """Return the bit size in metres, if it is stated."""
    for key in ("BS", "BIT", "BITSIZE"):
        value, unit = _header_number(log, key)
        size = (parse_unit(unit, "length") or (MILLIMETRE if value > 60 else INCH)).scale * value
        if 0.05 < size < 1:
            return size
    return None


def starts_at_sea_level(log: RawLog) -> bool:
    """Say whether the header, or the depth curve's unit or description, puts zero depth there."""
    zero = _says(log, "LMF", "DREF", "DMF")
    if zero in ("pd", "pdat", "permanentdatum"):
        zero = _says(log, "PDAT")
    if re.fullmatch(SEA_LEVEL, zero):
        return True
    depths = [index for index in log.curves[:1] if rank_of(index, "depth") is not None]
    return any(_SUBSEA_UNIT.fullmatch(d.unit) or _SUBSEA.search(d.description) for d in depths)


def datum(log: RawLog, depth_unit: Unit | None) -> float | None:
    """Return the height of the depths' zero above sea level, in metres."""
    return 0.0 if starts_at_sea_level(log) else elevation(log, depth_unit)


def _says(log: RawLog, *keys: str) -> str:
    stated = ("".join(words(log.header[key].value)) for key in keys if key in log.header)
    return next(filter(None, stated), "")


def elevation(log: RawLog, depth_unit: Unit | None) -> float | None:
    """Return the elevation of the rig or the ground, in metres. Headers write 0 for unknown."""

    def height(*keys: str) -> float | None:
        for key in keys:
            value, text = _header_number(log, key)
            start = log.header.get("STRT")
            unit = parse_unit(text, "length") or depth_unit
            unit = unit or (parse_unit(start.unit, "length") if start else None)
            if unit and value and -500 < value * unit.scale < 6000:
                return value * unit.scale
        return None

    zero = _says(log, "LMF", "DREF", "DMF")
    if zero in ("gl", "ground", "groundlevel"):
        return height("EREF", "EGL", "GL")
    rig = ("EDF", "DF", "EKB", "KB") if zero in ("df", "drillfloor") else ("EKB", "KB", "EDF", "DF")
    if stated := height("EREF", "ELZ", *rig, "RKB", "KBE", "RTE"):
        return stated
    if _says(log, "ELEV_TYPE") in ("kb", "rkb", "df", "rt"):
        return height("ELEV")
    above, permanent = height("APD"), height("EPD")
    if above and (permanent or _says(log, "PDAT") in ("msl", "meansealevel", "sealevel")):
        return above + (permanent or 0.0)
    return None


def location(log: RawLog) -> tuple[float, float] | None:
    """Return the well head's map coordinates, as written, unless they are degrees."""
    for keys in (("XCOORD", "YCOORD"), ("XWELL", "YWELL"), ("X", "Y"), ("UTME", "UTMN")):
        x, y = (_header_number(log, key)[0] for key in keys)
        if min(abs(x), abs(y)) > 360 and math.isfinite(x + y):
            return x, y
    return None


def _header_number(log: RawLog, key: str) -> tuple[float, str]:
    """Return a value, or NaN, and the text of its unit, which may follow it: 8 1/2 in."""
    item = log.header.get(key)
    if not item or not (match := _LEADING_NUMBER.fullmatch(item.value)):
        return math.nan, ""
    value = float(match[1].replace(",", ".")) + int(match[2] or 0) / int(match[3] or 1)
    return math.nan if value in log.nulls or value <= -999 else value, item.unit or match[4]


def _density(log: RawLog, keys: tuple[str, ...], low: float, high: float) -> float | None:
    values = (_header_number(log, key)[0] for key in keys)
    return next((v for x in values if low <= (v := x / 1000 if x > 100 else x) <= high), None)


def _own_scale(curve: RawCurve, mnemonics: dict[str, str]) -> str | None:
    key = "".join(words(re.split(r"[(\[]", curve.mnemonic)[0]))
    named = (scale for scale, names in mnemonics.items() if key in names.split())
    return next(named, None) or _rock(f"{curve.mnemonic} {curve.description}")


def _rock(text: str) -> str | None:
    named = [rock for rock, names in _ROCK_WORDS.items() if set(names.split()) & set(words(text))]
    return named[0] if len(named) == 1 else None
