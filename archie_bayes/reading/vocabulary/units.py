"""Units as files spell them, and their conversion to the units used inside."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import suggestion
from archie_bayes.common.record import Record
from archie_bayes.reading.vocabulary.aliases import combined


class Unit(NamedTuple):
    """A unit of a file: its standard value is (value + offset) × scale, or else scale / value."""

    name: str
    scale: float = 1.0
    offset: float = 0.0
    reciprocal: bool = False

    def convert(self, values: Floats) -> Floats:
        """Return values of this unit in the standard one."""
        with np.errstate(all="ignore"):
            if self.reciprocal:
                return self.scale / values
            # Dividing makes 20.1% the very same float as 0.201 more often than multiplying.
            values = values + self.offset
            return values / 100 if self.scale == 0.01 else values * self.scale


METRE, FOOT, MILLIMETRE = Unit("m"), Unit("ft", 0.3048), Unit("mm", 1e-3)
FRACTION, PERCENT = Unit("fraction"), Unit("%", 0.01)
OHM_METRE, CELSIUS = Unit("ohm.m"), Unit("degC")
GRAM_PER_CC, KILOGRAM_PER_M3 = Unit("g/cm3"), Unit("kg/m3", 1e-3)
INCH, MILLIDARCY, BAR = Unit("in", 0.0254), Unit("mD"), Unit("bar")
PER_FOOT, PER_METRE = Unit("us/ft"), Unit("us/m", 0.3048)
_DARCY = 9.869233e-13  # m²

# Spellings are written as `words` leaves them, joined.
_SPELLINGS = {
    "length": {
        METRE: "m meter meters metre metres mtr mtrs mmd mrkb mkb mbrt mtvd mtvdss mss mmsl м "
        "метры metros metro mts",
        FOOT: "ft f feet foot ftmd ftkb ftrkb fttvd ftss usft ftus фут футы pies pie pés pes",
        Unit("cm", 0.01): "cm centimetres centimeters см",
        MILLIMETRE: "mm millimetres millimeters мм",
        INCH: "in inch inches ins pulg pulgadas pol",
        Unit("0.1 in", 0.00254): "01in 01inch 01inches",
        Unit("km", 1000): "km",
    },
    "fraction": {
        FRACTION: "fraction frac fract fr vv vvdecimal dec decimal m3m3 ft3ft3 cfcf volvol "
        "cm3cm3 fractional fracpv деед доли де дед долиед fracción fraccion fração",
        PERCENT: "% percent pct perc pc pu su percentage %pv %bv vol% %vol %vv проц "
        "porcentaje porcentagem",
    },
    "resistivity": {
        OHM_METRE: "ohmm ohmsm ohmmeter ohmmeters ohmmetre ohmmetres ohmm2m ωm omm омм ohmiom",
        Unit("ohm.cm", 0.01): "ohmcm ohmscm ωcm омсм",
        Unit("ohm.ft", 0.3048): "ohmft ωft",
        Unit("kohm.m", 1000): "kohmm kωm",
        Unit("S/m", 1, reciprocal=True): "sm mhom mhosm siemensm",
        Unit("mS/m", 1000, reciprocal=True): "msm mmhom mmho mmhos mmhosm mmom мсмм мсимм",
        Unit("mS/cm", 10, reciprocal=True): "mscm mmhocm dsm",
        Unit("S/cm", 0.01, reciprocal=True): "scm mhocm",
        Unit("uS/cm", 10_000, reciprocal=True): "uscm μscm",
    },
    "resistance": {Unit("ohm"): "ohm ohms ω", Unit("kohm", 1000): "kohm kohms kω"},
    "voltage": {Unit("V"): "v volt volts", Unit("mV", 1e-3): "mv millivolt millivolts"},
    "current": {
        Unit("A"): "a amp amps ampere amperes",
        Unit("mA", 1e-3): "ma milliamp milliamps",
        Unit("uA", 1e-6): "ua μa",
    },
    "density": {
        GRAM_PER_CC: "gcm3 gcc gc3 gmcc grcc gmcm3 grcm3 gml гсм3",
        KILOGRAM_PER_M3: "kgm3 km3 km кгм3",
    },
    "temperature": {
        CELSIUS: "degc c celsius degreesc oc",
        Unit("degF", 5 / 9, -32): "degf f fahrenheit degreesf",
        Unit("K", 1, -273.15): "k degk kelvin",
    },
    "angle": {
        Unit("deg"): "deg degs degree degrees dega град градусы grados graus",
        Unit("rad", 180 / math.pi): "rad radian radians",
    },
    "area": {
        Unit("m2"): "m2 sqm",
        Unit("km2", 1e6): "km2 sqkm",
        Unit("ha", 1e4): "ha hectare hectares",
        Unit("acre", 4046.8564224): "acre acres ac",
        Unit("ft2", 0.3048**2): "ft2 sqft",
        Unit("mi2", 1609.344**2): "mi2 sqmi",
    },
    "charge": {
        Unit("meq/cm3"): "meqcm3 meqcc meqml eql moll mmolcm3",
        Unit("meq/l", 1e-3): "meql eqm3 molm3",
    },
    "permeability": {
        MILLIDARCY: "md mdarcy millidarcy millidarcies millidarcys мд",
        Unit("D", 1000): "d darcy darcies darcys д",
        Unit("um2", 1e-9 / _DARCY): "um2 μm2 мкм2",
        Unit("1e-3 um2", 1e-12 / _DARCY): "103um2 103μm2 103мкм2 1e3um2",
        Unit("m2", 1000 / _DARCY): "m2",
    },
    "pressure": {
        BAR: "bar bars bara barsa бар",
        Unit("psi", 0.06894757293): "psi psia psid lpc lbin2 lbfin2",
        Unit("Pa", 1e-5): "pa paa па",
        Unit("kPa", 1e-2): "kpa kpaa кпа",
        Unit("MPa", 10): "mpa mpaa мпа",
        Unit("atm", 1.01325): "atm атм",
        Unit("kgf/cm2", 0.980665): "kgfcm2 kgcm2 ksc ata кгссм2",
    },
    "mobility": {Unit("mD/cP"): "mdcp mdmpas мдсп", Unit("D/cP", 1000): "dcp"},
    "slowness": {
        PER_FOOT: "usft usf μsft μsf usecft usecf uspf microsecft uspie",
        PER_METRE: "usm μsm usecm uspm microsecm мксм",
    },
    "photoelectric": {Unit("b/e"): "be barn barns barne barnse barnselectron belec"},
    "flag": {Unit("flag"): "flag"},
    "code": {Unit("code"): "code"},
    "gamma": {Unit("API"): "api gapi apiu uapi"},
    "ratio": {Unit("ratio"): "ratio frac fraction dimensionless unitless"},
}
# A gauge pressure is the absolute one less an atmosphere.
GAUGE = {u: Unit(f"{u.name}g", u.scale, 1.01325 / u.scale) for u in _SPELLINGS["pressure"]}
_SPELLINGS["pressure"] |= {
    gauge: combined(_SPELLINGS["pressure"][unit], "g gauge rel ü") for unit, gauge in GAUGE.items()
}
UNITS = {
    quantity: {word: unit for unit, spellings in units.items() for word in spellings.split()}
    for quantity, units in _SPELLINGS.items()
}
USUAL = {quantity: next(iter(units)) for quantity, units in _SPELLINGS.items()}
_NO_UNIT = {"", "none", "unknown", "unitless", "dimensionless", "na", "null", "unk", "nan"}


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Return lower-case words without punctuation. A star or a prime stays: m* is not m.

    >>> words("Rt (Ω·m)"), words("PHI%")
    (('rt', 'ω', 'm'), ('phi', '%'))
    """
    folded = unicodedata.normalize("NFKC", text[:200].replace("º", " ")).casefold()
    return tuple(re.findall(r"%|[^\W_]+(?:[*'′](?![^\W_]))?", folded))


def states_no_unit(text: str) -> bool:
    """Say whether a unit's text is blank, or a word such as "none"."""
    return "".join(words(text)) in _NO_UNIT


def parse_unit(text: str, quantity: str) -> Unit | None:
    """Return the unit that the whole text spells."""
    key = "".join(words(text))
    return UNITS[quantity].get("in" if text.strip() in ('"', "″") else key)


def split_unit(parts: tuple[str, ...], quantity: str) -> tuple[Unit | None, tuple[str, ...]]:
    """Return the longest unit among some words, even if repeated, and the other words."""
    for size in range(min(len(parts), 4), 0, -1):
        for start in range(len(parts) - size + 1):
            piece = parts[start : start + size]
            if piece == ("in",) and start + size < len(parts):
                continue  # "Depth in m"
            if piece == ("m", "m"):
                continue  # metres in the header and again in the units row are not millimetres
            if unit := UNITS[quantity].get("".join(piece)):
                rest = parts[:start] + parts[start + size :]
                again, shorter = split_unit(rest, quantity)
                return unit, shorter if again == unit else rest
    return None, parts


def given_unit(text: object, quantity: str, option: str, record: Record) -> Unit:
    """Return the unit that the user set in an option."""
    if unit := parse_unit(str(text), quantity):
        return unit
    known = ", ".join(unit.name for unit in _SPELLINGS[quantity])
    raise record.error(f"'{text}' is not a unit for {option}. The choices are: {known}.")


def check_names(given: object, known: Iterable[str], option: str, record: Record) -> None:
    """Refuse an option whose keys are not standard names."""
    if given is not None and not isinstance(given, Mapping):
        raise record.error(f"`{option}` must map names to values, as in porosity=PHI.")
    for name in given or {}:
        if name not in known:
            raise record.error(
                f"`{option}` names '{name}', which is unknown here. {suggestion(str(name), known)}"
            )


def unit_fix(role: str, example: str) -> str:
    """Return the clause of a message that says how to set a column's unit."""
    return f"set `units` (--unit {role}={example})"
