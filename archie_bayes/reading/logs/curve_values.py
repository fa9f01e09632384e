"""A log curve in standard units, checked against what its values can be."""

from collections.abc import Mapping

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.logs.depth_index import Run, unit_of
from archie_bayes.reading.logs.padding import without_padding
from archie_bayes.reading.logs.raw_curves import RawCurve
from archie_bayes.reading.vocabulary.aliases import CONDUCTIVITIES, LOG, SCALES
from archie_bayes.reading.vocabulary.units import (
    FRACTION,
    GRAM_PER_CC,
    INCH,
    KILOGRAM_PER_M3,
    METRE,
    MILLIMETRE,
    PER_FOOT,
    PER_METRE,
    PERCENT,
    USUAL,
    Unit,
    given_unit,
    unit_fix,
    words,
)

POSSIBLE = {
    "rt": (1e-4, 1e7),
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


def standard_values(
    run: Run, curve: RawCurve, plain: str, units: Mapping[str, str], record: Record
) -> Floats:
    """Return the curve on its run's depths, with NaN for whatever cannot be believed."""
    if curve.remarks:
        record.absorb(curve.remarks)
    values = run.values(curve, record, plain)
    known = values[~np.isnan(values)]
    if not len(known):
        return values
    if plain in units:
        unit = given_unit(units[plain], LOG[plain].quantity, f"{plain} in `units`", record)
    else:
        unit = _unit(run, curve, plain, known, record)
    if unit != Unit(unit.name):
        record.note(f"{curve.name} was converted from {unit.name}.")
    padded = values == 0  # a conversion may move zero, or invert it
    values = np.where(padded & (plain in ("rt", "temperature")), 0, unit.convert(values))
    values = without_padding(run, curve.name, plain, values, record)
    if plain in ("tvd", "tvdss") and np.median(known) < 0 and known[-1] < known[0]:
        record.note(f"{curve.name} is negative downward, and its sign was changed.")
        values = -values

    low, high = POSSIBLE[plain]
    impossible = (values < low) | (values > high)
    if count := int(impossible.sum()):
        values[impossible] = np.nan
        message = f"{count} of {len(known)} samples of {curve.name} are impossible as {plain}"
        message += " and were left out. Check its unit (`units`) and `nulls`."
        record.tell("impossible_values", message, warn=count > 0.05 * len(known))
    if plain in _CLIPPED and (count := int(((values < 0) | (values > _CLIPPED[plain])).sum())):
        values = np.clip(values, 0, _CLIPPED[plain])
        record.note(f"{count} sample(s) of {curve.name} overshoot their range and were clipped.")
    if plain == "facies" and (blended := values % 1 > 0).any():
        record.note(f"{blended.sum()} sample(s) of {curve.name} are no whole code: left out.")
        values[blended] = np.nan
    if LOG[plain].quantity == "flag":
        return np.where(np.isnan(values), np.nan, values >= 0.5)
    return values


def _unit(run: Run, curve: RawCurve, plain: str, values: Floats, record: Record) -> Unit:
    quantity = LOG[plain].quantity
    if quantity in ("flag", "code"):
        return Unit(quantity)
    stated, unknown = unit_of(curve, plain, record)
    # Zeros are the same in every unit, and may be mere padding.
    sizes = np.abs(values[values != 0]) if values.any() else np.ones(1)
    if quantity == "fraction":
        unit = _fraction_unit(values, stated, plain)
        if unit == PERCENT and plain in ("porosity", "nphi"):
            _warn_of_mixed_units(values, curve, record)
    elif plain == "drho":
        unit = KILOGRAM_PER_M3 if np.median(sizes) > 0.8 else GRAM_PER_CC
    elif quantity == "density":
        unit = KILOGRAM_PER_M3 if np.median(sizes) > 100 else GRAM_PER_CC
    elif quantity == "slowness":
        unit = _first_that_fits(sizes, 40, 160 if not stated else 200, stated, PER_FOOT, PER_METRE)
    elif plain in ("caliper", "bit_size"):
        unit = _first_that_fits(sizes, 0.07, 0.95, stated, INCH, MILLIMETRE, METRE)
    else:
        unit = stated or (run.unit if quantity == "length" else USUAL[quantity])

    fix = f"If that is wrong, {unit_fix(plain, 'UNIT')}."
    if plain == "rt" and not stated:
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
        record.tell("unit_assumed", said, warn=plain == "temperature" and np.median(values) > 150)
    return unit


def _first_that_fits(values: Floats, low: float, high: float, *units: Unit | None) -> Unit:
    known = list(filter(None, units))
    return next((unit for unit in known if low <= np.median(values) * unit.scale <= high), known[0])


def _fraction_unit(values: Floats, stated: Unit | None, plain: str) -> Unit:
    """Tell percent by the bulk of the values, so that spikes decide nothing."""
    positive = values[values > 0]
    if not len(positive):
        return stated or FRACTION
    if plain in ("core_porosity", "core_sw"):
        return PERCENT if np.percentile(positive, 75) > POSSIBLE[plain][1] else FRACTION
    share = (positive > 1.5).mean()
    if stated == PERCENT:
        # No reservoir has a porosity of 0.6, but tight rock has one of 0.6%.
        tight = plain == "porosity" and np.percentile(positive, 75) > 0.6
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
