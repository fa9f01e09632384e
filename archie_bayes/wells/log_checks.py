"""Warnings that a well's logs are read wrongly: off depth, with gas in them, or as thick beds."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.notices import Notice
from archie_bayes.physics.rock import MOST_LAMINAR_SHALE, hydrocarbon_effects, sand_porosity
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.study.assumptions import Settings
from archie_bayes.wells.kernel_inputs import PAY_SW
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.porosity_and_shale import HYDROCARBON_LEFT, NEUTRON_SHARE
from archie_bayes.wells.zone import ZoneResult
from archie_bayes.wells.zone_samples import WellLogs

NEARBY = 25.0
"""Metres above and below a zone: the reach of a shift, and of the search for shale."""
TREND_METRES, LEAST_GAIN = 10.0, 0.3
LEAST_MATCH = dict.fromkeys(["rhob", "dphi", "nphi", "dt", "porosity"], 0.5) | {
    "rt": 0.75,
    "gr": 0.75,
}
"""The correlation that chance does not reach, judged on 13 real wells. Rt and GR follow more than
porosity, and so match by chance more often."""
USUAL_DENSITY = {"oil": 0.75, "gas": 0.2}
NOTABLE_BIAS, NOTABLE_LOSS = 0.05, 0.1


def off_depth(
    settings: Settings, source: WellLogs, tops: dict[str, tuple[float, float]]
) -> Iterator[Notice]:
    """Warn where a curve in use correlates far better with another once it is shifted."""
    table, unit = source.table, settings.unit.length
    ends = np.array(list(tops.values()))
    near = table[table["depth"].between(ends.min() - NEARBY, ends.max() + NEARBY)]
    wells = (source.in_zone(zone).well for zone in tops)
    used = {curve for well in wells for curve in well.sources(settings, table).values()}
    curves = near.filter(LEAST_MATCH).astype(float)
    if len(near) < 50:
        return
    # Each is made to rise with porosity, without the trends that would match at any shift.
    curves["rt"] = -np.log(curves["rt"].where(curves["rt"] > 0))
    curves[curves.filter(["rhob"]).columns] *= -1
    step, names = float(near["depth"].diff().median()), table.attrs.get("sources", {})
    curves = curves.clip(curves.quantile(0.01), curves.quantile(0.99), axis=1)
    curves -= curves.rolling(int(TREND_METRES / step) | 1, center=True, min_periods=1).mean()
    curves = (curves / curves.std()).loc[
        :, (curves.std() > 1e-9) & (curves.count() > len(near) / 2)
    ]
    reach = int(min(NEARBY / step, len(near) / 3))
    for first, second in (pair for pair in combinations(curves, 2) if used.intersection(pair)):
        match = _correlation(curves[first], curves[second], reach)
        match = np.abs(match) if second == "gr" else match
        best, shift = match.max(), (match.argmax() - reach) * step / unit.size
        # Bartlett's sd of a chance correlation, which is large where there are few beds.
        alike = [_correlation(curves[name], curves[name], reach) for name in (first, second)]
        by_chance = np.sqrt(abs(alike[0] @ alike[1]) / len(near))
        if best > max(LEAST_MATCH[second], match[reach] + LEAST_GAIN, 3 * by_chance):
            yield Notice(
                "curves_off_depth",
                f"Well {source.well.name}: {names.get(first, first)} and "
                f"{names.get(second, second)} seem to be off depth from each other. Their "
                f"correlation is {match[reach]:.2f}, and {best:.2f} with {shift:+.1f} {unit.label} "
                "added to the second's depths. They were used as they are: match them in the file.",
                source.well.name,
            )
            return


def _correlation(first: "pd.Series[float]", second: "pd.Series[float]", reach: int) -> Floats:
    """Return the correlation of two standardised curves, at each shift of up to `reach` rows."""

    def sums(a: Any, b: Any) -> Floats:
        a, b = (np.fft.rfft(np.nan_to_num(values), 2 * len(first)) for values in (a, b))
        return np.roll(np.fft.irfft(a * b.conj()), reach)[: 2 * reach + 1]

    squares = sums(first**2, second.notna()) * sums(first.notna(), second**2)
    # A short overlap, or one that holds none of the beds, shows nothing.
    return np.asarray(sums(first, second) / np.sqrt(np.maximum(squares, (len(first) / 3) ** 2)))


def uncorrected_hydrocarbon(
    log_model: LogModel, source: WellLogs, zone: str, result: ZoneResult
) -> Iterator[Notice]:
    """Warn where hydrocarbon would bias density or neutron, and nothing allows for it."""
    settings, well, calibrated = log_model.settings, source.well, log_model.calibrated
    stated = settings.porosity_in(well.zone)
    shares = [NEUTRON_SHARE[m] for m in well.methods(settings) if m in NEUTRON_SHARE]
    if not (stated and shares) or result.oil["all"] <= 2 * result.oil["perhaps_water"]:
        return
    # Core sets the level of the porosity, and so does a user who states a light fluid.
    by_core = calibrated and calibrated.fit_for(log_model.ensemble, well)
    if stated.hydrocarbon_density or by_core or stated.fluid_density.median < 0.95:
        return
    compartment = settings.zone(log_model.place(well.name, zone).part)
    fluids = [fluid for fluid, fvf in (("oil", compartment.bo), ("gas", compartment.bg)) if fvf]
    left, share = (stated.hydrocarbon_left or HYDROCARBON_LEFT).median, np.mean(shares)
    effects = {
        fluid: left
        * np.dot(np.array(hydrocarbon_effects(USUAL_DENSITY[fluid], 2.65, 1)), [1 - share, share])
        for fluid in fluids or USUAL_DENSITY
    }
    if (most := max(abs(k / (1 + k)) for k in effects.values())) > NOTABLE_BIAS:
        sizes = " and ".join(f"{1 + k:.2f} if it is {fluid}" for fluid, k in effects.items())
        yield Notice(
            "hydrocarbon_in_porosity",
            f"its porosity is not corrected for hydrocarbon near the hole, which multiplies the "
            f"column by about {sizes}. State hydrocarbon_density under [porosity]: about 0.75 "
            "g/cm³ for oil, and 0.2 for gas.",
            volume_share=float(min(most, 1)),
        )


def looks_laminated(
    settings: Settings, source: WellLogs, zone: str, result: ZoneResult
) -> Iterator[Notice]:
    """Warn where rock that is no pay would hold much hydrocarbon as laminated sand.

    Laminae leave the sand between them as porous as clean sand, where dispersed clay fills its
    pores. The shale is the nearest that is logged, and the estimate takes m = n = 2.
    """
    curves, table, stated = result.curves, source.table, settings.shale_in(zone)
    if EQUATIONS[result.equation].laminar or not curves["vsh"].between(0.2, 0.8).any():
        return
    depth = table["depth"][curves.index]
    near = table["depth"].between(depth.min() - NEARBY, depth.max() + NEARBY)
    logs = pd.DataFrame(source.read()).join(table.reindex(columns=["rt", "rv"]))[near]
    shale, clean = (logs[rows].median() for rows in (logs["vsh"] > 0.85, logs["vsh"] < 0.15))
    rock = logs.loc[curves.index]
    vsh = rock["vsh"].where(rock["vsh"].between(0.2, MOST_LAMINAR_SHALE, "left"))
    in_shale = stated.porosity.median if stated.porosity else np.nan_to_num(shale["porosity"])
    porosity = sand_porosity(rock["porosity"], vsh, in_shale)
    rsh = stated.rsh.median if stated.rsh else shale["rt"]
    sand = ((1 - vsh) / (1 / rock["rt"] - vsh / rsh)).where(lambda rt: rt > 0)
    sand = ((rock["rv"] - vsh * rock["rt"]) / (1 - vsh)).where(rock["rv"] > 2 * rock["rt"], sand)
    sw = np.sqrt(curves["rw"] / sand) / porosity
    lost = (curves["p_pay"] < 0.5) & (sw < PAY_SW) & ~(curves["filled"] > 0)
    lost &= porosity > np.fmax(0.9 * clean["porosity"], 0.15)
    column = ((1 - vsh) * porosity * (1 - sw))[lost].sum() * result.gross / len(curves)
    if (share := column / max(column + result.oil["all"], 1e-9)) > NOTABLE_LOSS:
        unit = settings.unit.length
        yield Notice(
            "looks_laminated",
            f"{lost.mean():.0%} of it is no pay, yet reads like clean sand between laminae of "
            f"shale, which would hold about {column / unit.size:.2g} {unit.label} of hydrocarbon. "
            'If core or image logs show thin beds, give the zone equation = "laminated".',
            volume_share=float(share),
        )
