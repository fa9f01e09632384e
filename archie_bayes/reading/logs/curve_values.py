"""A log curve in standard units, without its padding and its impossible values."""

from collections.abc import Mapping

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.record import Record
from archie_bayes.reading.logs.curves import RawCurve, rank_of
from archie_bayes.reading.logs.depth_index import LogRun, unit_of
from archie_bayes.reading.vocabulary import units
from archie_bayes.reading.vocabulary.aliases import CONDUCTIVITIES, CORE_CURVES, LOG, SCALES
from archie_bayes.reading.vocabulary.units import FRACTION, PERCENT, Unit, unit_fix, words

POSSIBLE = {
    **dict.fromkeys(("rt", "rv"), (1e-4, 1e7)),
    "porosity": (-0.15, 1.0),
    "vsh": (-0.5, 2.0),
    "sw": (-0.1, 2.0),
    "swb": (-0.1, 1.5),
    "gr": (0.0, 5000.0),
    "rhob": (0.8, 6.0),
    "qv": (-0.1, 100.0),
    "temperature": (-50.0, 500.0),
    "tvd": (-1000.0, 20_000.0),
    "tvdss": (-9000.0, 20_000.0),
    **dict.fromkeys(("nphi", *(f"nphi_{scale}" for scale in SCALES)), (-0.2, 1.2)),
    "dphi": (-0.5, 1.2),
    "dt": (30.0, 300.0),
    **dict.fromkeys(("caliper", "bit_size"), (0.03, 1.5)),
    "drho": (-2.0, 2.0),
    "pef": (0.05, 300.0),
    **dict.fromkeys(("bad_hole", "coal_flag", "salt_flag"), (0.0, 100.0)),
    **dict.fromkeys(("permeability", "core_permeability"), (0.0, 1e6)),
    "facies": (-1e9, 1e9),
    "inclination": (0.0, 180.0),
    "azimuth": (-360.0, 720.0),
    "core_porosity": (0.0, 0.7),
    "core_sw": (0.0, 1.1),
    "core_grain_density": (1.0, 6.0),
}
# Computed curves overshoot their range a little, and that is no gap.
_CLIPPED = {"porosity": 1.0, "vsh": 1.0, "sw": 1.0, "swb": 1.0, "core_sw": 1.0, "qv": np.inf}
_NEVER_ZERO = {"rt", "rv", "rhob", "dt", "caliper", "bit_size", "pef", *CORE_CURVES}
_NEVER_ZERO -= {"core_permeability"}
_POROSITIES = ("porosity", "dphi", "nphi")
_FAR_FROM_ZERO = ("gr", "temperature", "inclination")
_SHORTEST_RUN = 3
_ABRUPT = 0.03  # a real porosity leaves zero by smaller steps
_TIGHT_DENSITY, _SHALY = 2.55, 0.35


def standard_values(
    run: LogRun, curve: RawCurve, role: str, given: Mapping[str, str], record: Record
) -> Floats:
    """Return the curve on its run's depths, with NaN for whatever cannot be believed."""
    if curve.remarks:
        record.add(curve.remarks)
    values = run.values(curve, record, role)
    known = values[~np.isnan(values)]
    if not len(known):
        return values
    if role in given:
        unit = units.given_unit(given[role], LOG[role].quantity, f"{role} in `units`", record)
    else:
        unit = _unit(run, curve, role, known, record)
    if unit != Unit(unit.name):
        record.note(f"{curve.name} was converted from {unit.name}.")
    padded = values == 0  # a conversion may move zero, or invert it
    values = np.where(padded & (role in ("rt", "rv", "temperature")), 0, unit.convert(values))
    values = _without_padding(run, curve.name, role, values, record)
    if role in ("tvd", "tvdss") and np.median(known) < 0 and known[-1] < known[0]:
        record.note(f"{curve.name} is negative downward, and its sign was changed.")
        values = -values

    low, high = POSSIBLE[role]
    impossible = (values < low) | (values > high)
    if count := int(impossible.sum()):
        values[impossible] = np.nan
        message = f"{count} of {len(known)} samples of {curve.name} are impossible as {role}"
        message += " and were left out. Check its unit (`units`) and `nulls`."
        record.tell("impossible_values", message, warn=count > 0.05 * len(known))
    if role in _CLIPPED and (count := int(((values < 0) | (values > _CLIPPED[role])).sum())):
        values = np.clip(values, 0, _CLIPPED[role])
        record.note(f"{count} sample(s) of {curve.name} overshoot their range and were clipped.")
    if role == "facies" and (blended := values % 1 > 0).any():
        record.note(f"{blended.sum()} sample(s) of {curve.name} are no whole code: left out.")
        values[blended] = np.nan
    if LOG[role].quantity == "flag":
        return np.where(np.isnan(values), np.nan, values >= 0.5)
    return values


def _unit(run: LogRun, curve: RawCurve, role: str, values: Floats, record: Record) -> Unit:
    quantity = LOG[role].quantity
    if quantity in ("flag", "code"):
        return Unit(quantity)
    stated, unknown = unit_of(curve, role, record)
    # Zeros are the same in every unit, and may be mere padding.
    sizes = np.abs(values[values != 0]) if values.any() else np.ones(1)
    if quantity == "fraction":
        unit = fraction_unit(values, stated, role)
        if unit == PERCENT and role in ("porosity", "nphi"):
            _warn_of_mixed_units(values, curve, record)
    elif quantity == "density":
        is_large = np.median(sizes) > (0.8 if role == "drho" else 100)
        unit = units.KILOGRAM_PER_M3 if is_large else units.GRAM_PER_CC
    elif quantity == "slowness":
        choices = stated, units.PER_FOOT, units.PER_METRE
        unit = _first_that_fits(sizes, 40, 200 if stated else 160, *choices)
    elif role in ("caliper", "bit_size"):
        choices = stated, units.INCH, units.MILLIMETRE
        unit = _first_that_fits(sizes, 0.07, 0.95, *choices, units.METRE)
    else:
        unit = stated or (run.unit if quantity == "length" else units.USUAL[quantity])

    fix = f"If that is wrong, {unit_fix(role, 'UNIT')}."
    if role == "rt" and not stated:
        if "".join(words(curve.mnemonic)) in CONDUCTIVITIES.split():
            raise record.error(
                f"{curve.name} is a conductivity and states no known unit. To use it, "
                f"{unit_fix('rt', 'mS/m')}."
            )
        if unknown:
            raise record.error(
                f"the unit '{unknown}' of {curve.name} is no known resistivity or conductivity. "
                f"To use the curve, {unit_fix('rt', 'ohm.m')}."
            )
    if stated and stated != unit:
        record.warn(
            "unit_overruled",
            f"{curve.name} says {stated.name}, but its values are those of {unit.name} and were "
            f"read so. {fix}",
        )
    elif unknown:
        said = f"{curve.name} has the unknown unit '{unknown}', read as {unit.name}."
        record.warn("unit_assumed", f"{said} {fix}")
    elif not stated:
        said = f"{curve.name} states no unit and was read as {unit.name}. {fix}"
        record.tell("unit_assumed", said, warn=role == "temperature" and np.median(values) > 150)
    return unit


def _first_that_fits(values: Floats, low: float, high: float, *choices: Unit | None) -> Unit:
    known = list(filter(None, choices))
    return next((unit for unit in known if low <= np.median(values) * unit.scale <= high), known[0])


def fraction_unit(values: Floats, stated: Unit | None, role: str) -> Unit:
    """Tell percent by the bulk of the values, so that spikes decide nothing."""
    positive = values[values > 0]
    if not len(positive):
        return stated or FRACTION
    if role in ("core_porosity", "core_sw"):
        return PERCENT if np.percentile(positive, 75) > POSSIBLE[role][1] else FRACTION
    share = (positive > 1.5).mean()
    if stated == PERCENT:
        # No reservoir has a porosity of 0.6, but tight rock has one of 0.6%.
        tight = role == "porosity" and np.percentile(positive, 75) > 0.6
        return PERCENT if share > 0.02 or tight else FRACTION
    return PERCENT if share > 0.5 else FRACTION


def _warn_of_mixed_units(values: Floats, curve: RawCurve, record: Record) -> None:
    # Tight rock fills the range from 0.5 to 3% too; a stretch in fractions leaves it empty.
    low = ((values > 0.02) & (values <= 0.5)).sum()
    if low > 0.1 * len(values) and ((values > 0.5) & (values < 3)).sum() < low / 5:
        record.warn(
            "units_mixed",
            f"{curve.name} was read as percent, but {low} of its samples look like fractions. "
            "Check whether its unit changes with depth.",
        )


def _without_padding(run: LogRun, name: str, role: str, values: Floats, record: Record) -> Floats:
    """Remove the zeros that only fill a curve out to the length of its file."""
    zero = values == 0
    if not zero.any():
        return values
    live = np.flatnonzero(~zero & ~np.isnan(values))
    padding = np.zeros_like(zero)
    if role in _NEVER_ZERO:
        padding = zero
    elif len(live) and (role.startswith(_POROSITIES) or role in _FAR_FROM_ZERO):
        rows = np.arange(len(values))
        for end, edge in ((rows < live[0], live[0]), (rows > live[-1], live[-1])):
            if _is_padding(run, role, values, end & zero, abs(values[edge]), live):
                padding |= end & zero
    if padding.any():
        record.tell(
            "null_assumed",
            f"{padding.sum()} sample(s) of {name} are zeros that pad it, and were read as missing.",
            warn=role == "porosity",
        )
    return np.where(padding, np.nan, values)


def _is_padding(
    run: LogRun, role: str, values: Floats, end: Flags, first: float, live: Indices
) -> bool:
    if not end.any():
        return False
    zeros_within = float(np.mean(values[live[0] : live[-1] + 1] == 0))
    if role in _FAR_FROM_ZERO:
        return first > 5 and zeros_within < 0.05
    density, gamma, vsh = (_beside(run, other) for other in ("rhob", "gr", "vsh"))
    if any(curve is not None and (curve[end] == 0).all() for curve in (density, gamma)):
        return True
    if end.sum() < _SHORTEST_RUN or first < _ABRUPT:
        return False
    if role != "porosity":
        return True
    # A computed porosity is rightly zero in shale and in tight rock.
    if zeros_within:
        return False
    if density is not None and _typical(density[end], 1000) > _TIGHT_DENSITY:
        return False
    if vsh is not None and _typical(vsh[end], 100) > _SHALY:
        return False
    return gamma is None or not _typical(gamma[end]) > 1.3 * _typical(gamma[live])


def _beside(run: LogRun, role: str) -> Floats | None:
    curve = next((other for other in run.raw.curves if rank_of(other, role) is not None), None)
    return None if curve is None else run.values(curve, run.record.blank())


def _typical(values: Floats, other_unit: float = 1) -> float:
    known = values[~np.isnan(values)]
    middle = float(np.median(known)) if len(known) else np.nan
    return middle / other_unit if middle > other_unit / 50 else middle
