"""A log's curves as its file holds them, and the standard name that each could have."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from archie_bayes.common.arrays import Floats
from archie_bayes.common.record import Record
from archie_bayes.reading.vocabulary.aliases import LOG
from archie_bayes.reading.vocabulary.headers import header_words, meanings
from archie_bayes.reading.vocabulary.units import parse_unit, words

DESCRIBED, GUESSED = 100, 300
"""The best ranks of a curve that its description names, and of one that it leaves in doubt."""
_DEEP_SPACING = 28  # inches
_SUBSEA = r"sub ?sea|below (mean )?sea|(tvd|\b|\bm|ft)(ss|msl)\b"
# For each standard name: what a description must say, best first, and what it must not.
_DESCRIPTIONS = {
    "rt": (
        r"true|\brt\b|uninvaded; deep; resistiv|laterolog|induction|conductivity",
        r"micro|shallow|medium|flushed|xo\b|\binvaded|mud|filtrate|water|brine|fluid|shale|clay"
        r"|vertical|spheric|short|normal\b|guard|button|\bwet|borehole res",
    ),
    "rv": ("vertical resistivity", "ratio|shale"),
    "rhob": ("bulk; density", "corr(?!ected)|delta|grain|matrix|fluid|mud|shale|core|appar|spac"),
    "gr": ("gamma", "uranium|thorium|potassium|core|clean|shale"),
    "nphi": ("neutron", "density|cross|count|ratio|shale|corr(?!ected)"),
    "dt": ("compress|p wave; sonic|slowness|transit|delta t", "shear|stoneley|matrix|fluid|mud"),
    "porosity": ("(effective|total) porosity", "neutron|density|sonic|nmr|core|shale"),
    "tvd": ("vertical depth", f"{_SUBSEA}|thick"),
    "tvdss": (f"(vertical depth|tvd).*({_SUBSEA})", "thick"),
    "caliper": ("caliper|hole diam", "differen|density|arm|radius"),
    "vsh": ("(shale|clay) (volume|fraction|content)|volume of (shale|clay)", "bound|water"),
}
_NO_MEASUREMENT = r"uncert|quality|flag|cut ?off|std|deviation|synthetic|\b(min|max|err|s[dh]\b)"
# Descriptions that a curve of a known mnemonic should not have.
_CONTRARY = {
    "rt": r"^(?!.*(true|deep)).*(micro|shallow|flushed|(mud|filtrate|water) res)",
    "rhob": "(grain|matrix|fluid|mud) density",
    "porosity": "^(neutron|core) porosity",
    "dt": "^(?!.*compress).*(shear|stoneley)",
    "sw": "(oil|gas|hydrocarbon) sat",
}
# Mnemonics of tools that logs often leave undescribed, with what a description would say.
_TOOLS = {
    r"(at|ah|af|ao)?rt\w*|rp[dc]\w*|rac[lh]\w*|se[dx]p|ll[37]|rfoc": "deep resistivity",
    r"[pa]\d\d[hlb](unc)?|(ah?[tfo]|rt)\d\d": "resistivity",
    r"m?sfl\w*|r?(xo|mll|ilm|lls)\w*|r(w|m|s|v|o|0|sh|med|wa|mf|mc|shal)|hlls|imph|sn": "shallow",
    r"gr(arc|am|ax|cx|cfm|ma|rt|\d)": "gamma",
    r"hrom|rho[8m]?b?\d|sbd2|bdcm": "density",
    r"tnp[ls]?|htnp|aplc": "neutron",
}


class HeaderItem(NamedTuple):
    """One line of a log's header."""

    name: str
    unit: str
    value: str
    description: str


@dataclass
class RawCurve:
    """One curve as its file holds it, in the file's unit and order."""

    mnemonic: str
    unit: str
    values: Floats
    description: str = ""
    # The standard names that a table's header could stand for, with their ranks.
    ranks: dict[str, int] | None = None
    remarks: Record | None = None  # told only if the curve is used
    name: str = ""  # the mnemonic, numbered where the file repeats it


@dataclass
class RawLog:
    """The curves and header of one file, or of one frame of a DLIS file."""

    record: Record
    curves: list[RawCurve]  # the index comes first
    well: str = ""
    nulls: list[float] = field(default_factory=list)
    index_unit: str = ""  # as the header states it, apart from the curve
    header: dict[str, HeaderItem] = field(default_factory=dict)  # by upper-case mnemonic
    has_survey: bool = False  # in a section of its own

    def __post_init__(self) -> None:
        totals = Counter(curve.mnemonic for curve in self.curves)
        seen: Counter[str] = Counter()
        for curve in self.curves:
            seen[curve.mnemonic] += 1
            suffix = f":{seen[curve.mnemonic]}" if totals[curve.mnemonic] > 1 else ""
            curve.name = curve.mnemonic + suffix


def rank_of(curve: RawCurve, role: str) -> int | None:
    """Rank a curve's mnemonic for a standard name: lower is better, and None is no match."""
    if curve.ranks is not None:
        return curve.ranks.get(role)
    if role == "tvd" and re.search(_SUBSEA, f"{curve.unit} {curve.description}".lower()):
        return None
    if LOG[role].references:
        named = [m.rank for m in meanings([curve.mnemonic], {role: LOG[role]}) if not m.rest]
        return min(named, default=None)
    return LOG[role].ranks.get("".join(words(curve.mnemonic)))


def is_described_otherwise(curve: RawCurve, role: str) -> bool:
    """Say whether a curve's description contradicts the standard name that its mnemonic has."""
    return role in _CONTRARY and bool(re.search(_CONTRARY[role], curve.description.lower()))


def is_known(curve: RawCurve) -> bool:
    """Say whether a curve's mnemonic is that of any standard curve."""
    return any(rank_of(curve, role) is not None for role in LOG)


def described_rank(curve: RawCurve, role: str) -> int | None:
    """Rank a curve of unknown mnemonic by its description, if its unit is that of `role`."""
    name, bracketed = header_words(curve.mnemonic)
    if role not in _DESCRIPTIONS or is_known(curve):
        return None
    if not (unit := parse_unit(curve.unit or " ".join(bracketed), LOG[role].quantity)):
        return None
    wanted, unwanted = _DESCRIPTIONS[role]
    tool = [said for key, said in _TOOLS.items() if re.fullmatch(key, "".join(name))][-1:]
    text = " ".join([*name, *words(curve.description), *tool, curve.unit.lower()])
    if re.search(f"{unwanted}|{_NO_MEASUREMENT}", text):
        return None
    tier = next((k for k, said in enumerate(wanted.split("; ")) if re.search(said, text)), None)
    if tier is None and name and name[0] in LOG[role].ranks:
        return GUESSED + 90  # an edited copy, such as RHOB_EDIT
    if tier is None:
        return GUESSED + 99 if role in ("rt", "gr") and not unit.reciprocal else None
    # Of an array's curves the longest spacing reads deepest, and phase resolves beds best.
    spacing = re.search(r"(?<!\d)(\d\d)(?: ?in|[hlb]?\b)", text) if role == "rt" else None
    inches = min(int(spacing[1]), 90) if spacing else 0
    is_lesser = bool(re.search(r"attenuation|^a\d\d|400 ?khz|^p\d\dl|conductivity", text))
    best = GUESSED if tier == 2 and inches < _DEEP_SPACING else DESCRIBED + 50 * tier
    return best + (90 - inches) // 2 + is_lesser
