"""Which plain curve a log's curve is: by its mnemonic, or else by its description and unit."""

import re

from archie_bayes.reading.logs.raw_curves import RawCurve
from archie_bayes.reading.vocabulary.aliases import LOG
from archie_bayes.reading.vocabulary.headers import header_words, meanings
from archie_bayes.reading.vocabulary.units import parse_unit, words

DESCRIBED, GUESSED = 100, 300
"""The best ranks of a curve that its description names, and of one that it leaves in doubt."""
_DEEP_SPACING = 28  # inches
# For each plain name: what a description must say, best first, and what it must not.
_DESCRIPTIONS = {
    "rt": (
        r"true|\brt\b|uninvaded; deep; resistiv|laterolog|induction|conductivity",
        r"micro|shallow|medium|flushed|xo\b|\binvaded|mud|filtrate|water|brine|fluid|shale|clay"
        r"|vertical|spheric|short|normal\b|guard|button|\bwet|borehole res",
    ),
    "rhob": ("bulk; density", "corr(?!ected)|delta|grain|matrix|fluid|mud|shale|core|appar|spac"),
    "gr": ("gamma", "uranium|thorium|potassium|core|clean|shale"),
    "nphi": ("neutron", "density|cross|count|ratio|shale|corr(?!ected)"),
    "dt": ("compress|p wave; sonic|slowness|transit|delta t", "shear|stoneley|matrix|fluid|mud"),
    "porosity": ("(effective|total) porosity", "neutron|density|sonic|nmr|core|shale"),
    "vsh": ("(shale|clay) (volume|fraction|content)|volume of (shale|clay)", "bound|water"),
}
_NO_MEASUREMENT = r"error|uncert|quality|flag|cut ?off|std|deviation|synthetic|\b(min|max)"
# Mnemonics of tools that logs often leave undescribed, with what a description would say.
_TOOLS = {
    r"(at|ah|af|ao)?rt\w*|rp[dc]\w*|rac[lh]\w*|se[dx]p|ll[37]|rfoc": "deep resistivity",
    r"[pa]\d\d[hlb](unc)?|(ah?[tfo]|rt)\d\d": "resistivity",
    r"m?sfl\w*|r?(xo|mll|ilm|lls)\w*|r(w|m|s|v|o|0|sh|med|wa|mf|mc|shal)|hlls|imph|sn": "shallow",
    r"gr(arc|am|ax|cx|cfm|ma|rt|\d)": "gamma",
    r"hrom|rho[8m]?b?\d|sbd2|bdcm": "density",
    r"tnp[ls]?|htnp|aplc": "neutron",
}


def rank_of(curve: RawCurve, plain: str) -> int | None:
    """Say how good a name this curve has for a plain name: lower is better, None is not at all."""
    if curve.ranks is not None:
        return curve.ranks.get(plain)
    if LOG[plain].references:
        named = [m.rank for m in meanings([curve.mnemonic], {plain: LOG[plain]}) if not m.rest]
        return min(named, default=None)
    return LOG[plain].ranks.get("".join(words(curve.mnemonic)))


def is_known(curve: RawCurve) -> bool:
    """Say whether a curve's mnemonic is that of any plain curve."""
    return any(rank_of(curve, plain) is not None for plain in LOG)


def described_rank(curve: RawCurve, plain: str) -> int | None:
    """Rank a curve of unknown mnemonic by its description, if its unit is that of `plain`."""
    name, bracketed = header_words(curve.mnemonic)
    if plain not in _DESCRIPTIONS or is_known(curve):
        return None
    if not (unit := parse_unit(curve.unit or " ".join(bracketed), LOG[plain].quantity)):
        return None
    wanted, unwanted = _DESCRIPTIONS[plain]
    tool = [said for key, said in _TOOLS.items() if re.fullmatch(key, "".join(name))][-1:]
    text = " ".join([*name, *words(curve.description), *tool])
    if re.search(f"{unwanted}|{_NO_MEASUREMENT}", text):
        return None
    tier = next((k for k, said in enumerate(wanted.split("; ")) if re.search(said, text)), None)
    if tier is None:
        return GUESSED + 99 if plain in ("rt", "gr") and not unit.reciprocal else None
    # Of an array's curves the longest spacing reads deepest, and phase resolves beds best.
    spacing = re.search(r"(?<!\d)(\d\d)(?: ?in|[hlb]?\b)", text) if plain == "rt" else None
    inches = min(int(spacing[1]), 90) if spacing else 0
    is_lesser = bool(re.search(r"attenuation|^a\d\d|400 ?khz|^p\d\dl|conductivity", text))
    best = GUESSED if tier == 2 and inches < _DEEP_SPACING else DESCRIBED + 50 * tier
    return best + (90 - inches) // 2 + is_lesser
