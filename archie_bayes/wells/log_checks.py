"""Warnings that a well's logs are read wrongly: off depth, with gas in them, or as thick beds."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.notices import Notice
from archie_bayes.physics.rock import MOST_LAMINAR_SHALE, hydrocarbon_effects, sand_porosity
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.study.assumptions import Settings
from archie_bayes.wells.calibrated import MeanLogs
from archie_bayes.wells.kernel_inputs import PAY_SW
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.porosity_and_shale import HYDROCARBON_LEFT, NEUTRON_SHARE
from archie_bayes.wells.zone import ZoneResult
from archie_bayes.wells.zone_samples import WellLogs

NEARBY = 25.0
"""Metres above and below a zone: the reach of a shift, and of the search for shale."""
TREND_METRES, LEAST_GAIN = 10.0, 0.3
LEAST_MATCH = dict.fromkeys(["rhob", "dphi", "nphi", "dt", "porosity"], 0.5)
LEAST_MATCH |= dict.fromkeys(["rt", "gr"], 0.75)
"""The correlation that chance does not reach, judged on 13 real wells. Rt and GR follow more than
porosity, and so match by chance more often."""
USUAL_DENSITY = {"oil": 0.75, "gas": 0.2}
NOTABLE_BIAS, NOTABLE_LOSS = 0.05, 0.1
LEAST_LAMINATED_METRES = 2.0
SHALE_POROSITY_MISFIT, RT_MISFIT = 0.05, 1.5
"""Each is several times the logs' usual error."""


def off_depth(
    settings: Settings, source: WellLogs, tops: dict[str, tuple[float, float]]
) -> Iterator[Notice]:
    """Warn where a curve in use correlates far better with another once it is shifted.

    Two curves are on depth, whatever their own correlation, if others that match join them.
    """
    from scipy.sparse.csgraph import connected_components

    table, unit = source.table, settings.unit.length
    depth, ends = table["depth"].to_numpy(float), np.array(list(tops.values()))
    near = (ends.min() - NEARBY <= depth) & (depth <= ends.max() + NEARBY)
    if (rows := near.sum()) < 50:
        return
    step = float(np.median(np.diff(depth[near])))
    reach = int(min(NEARBY / step, rows / 3))
    beds = {
        name: _Beds(pattern, reach)
        for name in LEAST_MATCH
        if name in table
        and (pattern := _pattern(name, table[name].to_numpy(float)[near], step)) is not None
    }
    names, on_depth, shifted = list(beds), np.zeros((len(beds), len(beds)), bool), {}
    for (i, first), (j, second) in combinations(enumerate(names), 2):
        match = beds[first].correlation(beds[second])
        match = np.abs(match) if second == "gr" else match
        # Bartlett's sd of a chance correlation, which is large where there are few beds.
        by_chance = np.sqrt(abs(beds[first].autocorrelation @ beds[second].autocorrelation) / rows)
        least = max(LEAST_MATCH[second], 3 * by_chance)
        if match.max() > max(least, match[reach] + LEAST_GAIN):
            shifted[i, j] = match
        else:
            on_depth[i, j] = match[reach] > least
    wells = (source.in_zone(zone).well for zone in tops)
    used = {curve for well in wells for curve in well.sources(settings, table).values()}
    for (i, j), match in shifted.items():
        group = connected_components(on_depth, directed=False)[1]
        if group[i] != group[j] and used & {names[i], names[j]}:
            first, second = (table.attrs.get("sources", {}).get(names[k], names[k]) for k in (i, j))
            shift = (match.argmax() - reach) * step / unit.size
            yield Notice(
                "curves_off_depth",
                f"Well {source.well.name}: {first} and {second} seem to be off depth from each "
                f"other. Their correlation is {match[reach]:.2f}, and {match.max():.2f} with "
                f"{shift:+.1f} {unit.label} added to the second's depths. They were used as they "
                "are: match them in the file.",
                source.well.name,
            )
            return


def _pattern(name: str, curve: Floats, step: float) -> Floats | None:
    """Standardise a curve to rise with porosity, without the trend that would match at any shift.

    Return None if it is flat, or mostly missing.
    """
    if name == "rt":
        curve = np.log(np.where(curve > 0, curve, np.nan))
    logged = curve[np.isfinite(curve)]
    if len(logged) <= len(curve) / 2:
        return None
    curve = np.clip(curve, *np.quantile(logged, [0.01, 0.99]))
    sign = -1 if name in ("rt", "rhob") else 1
    curve = sign * (curve - _running_mean(curve, TREND_METRES / step))
    return curve / sd if (sd := np.nanstd(curve)) > 1e-9 else None


def _running_mean(values: Floats, rows: float) -> Floats:
    return pd.Series(values).rolling(int(rows) | 1, center=True, min_periods=1).mean().to_numpy()


class _Beds:
    """A standardised curve, as the spectra that correlate it at shifts of up to `reach` rows."""

    def __init__(self, pattern: Floats, reach: int) -> None:
        from scipy.fft import next_fast_len

        self.rows, self.reach = len(pattern), reach
        self.length = next_fast_len(self.rows + reach, real=True)
        values = np.nan_to_num(pattern)
        self.spectra = np.fft.rfft([values, values**2, np.isfinite(pattern)], self.length)
        self.autocorrelation = self.correlation(self)

    def correlation(self, other: "_Beds") -> Floats:
        """Return the correlation at each shift, over the rows that both curves have."""
        sums = np.fft.irfft(self.spectra * other.spectra[[0, 2, 1]].conj(), self.length)
        products, squares, other_squares = sums[:, np.arange(-self.reach, self.reach + 1)]
        # A short overlap, or one that holds none of the beds, shows nothing.
        return products / np.sqrt(np.maximum(squares * other_squares, (self.rows / 3) ** 2))


def uncorrected_hydrocarbon(
    log_model: LogModel, source: WellLogs, zone: str, result: ZoneResult
) -> Iterator[Notice]:
    """Warn where hydrocarbon would bias density or neutron, and nothing allows for it."""
    settings, well, calibrated = log_model.settings, source.well, log_model.calibrated
    stated = settings.porosity_in(well.zone)
    shares = [NEUTRON_SHARE[m] for m in well.methods(settings) if m in NEUTRON_SHARE]
    if not (stated and shares) or result.oil["all"] <= 2 * result.oil["perhaps_water"]:
        return
    # A user who states a light fluid has allowed for the hydrocarbon already.
    if stated.hydrocarbon_density or stated.fluid_density.median < 0.95:
        return
    compartment = settings.zone(log_model.place(well.name, zone).part)
    fluids = [fluid for fluid, fvf in (("oil", compartment.bo), ("gas", compartment.bg)) if fvf]
    left, share = (stated.hydrocarbon_left or HYDROCARBON_LEFT).median, np.mean(shares)
    if calibrated and (cored := calibrated.logs_at_plugs(log_model.ensemble, well)):
        left *= _share_beyond_core(cored, source, result)
    effects = {}
    for fluid in fluids or USUAL_DENSITY:
        on_each_log = np.array(hydrocarbon_effects(USUAL_DENSITY[fluid], 2.65, 1))
        effects[fluid] = left * np.dot(on_each_log, [1 - share, share])
    if (most := max(abs(k / (1 + k)) for k in effects.values())) > NOTABLE_BIAS:
        sizes = " and ".join(f"{1 + k:.2f} if it is {fluid}" for fluid, k in effects.items())
        yield Notice(
            "hydrocarbon_in_porosity",
            f"its porosity is not corrected for hydrocarbon near the hole, which multiplies the "
            f"column by about {sizes}. State hydrocarbon_density under [porosity]: about 0.75 "
            "g/cm³ for oil, and 0.2 for gas.",
            volume_share=float(min(most, 1)),
        )


def _share_beyond_core(cored: MeanLogs, source: WellLogs, result: ZoneResult) -> float:
    """Return the share of the pay's hydrocarbon saturation that the rock at the plugs lacks.

    Core sets the level of the porosity, and so corrects it for the fluid of its own rock only.
    """
    curves = result.curves[result.curves["p_pay"] > 0.5]
    bulk_water = (curves["porosity"] * curves["sw_q50"]).median()
    # Bulk water varies about as Rt to the power of -1/2.
    ratio = np.sqrt(source.table["rt"][curves.index].median()) * cored["root_conductivity"]
    sw = min(bulk_water * ratio / max(source.rock.read(cored)["porosity"], 1e-3), 1)
    return float(np.clip(np.nan_to_num(1 - (1 - sw) / (1 - curves["sw_q50"].median())), 0, 1))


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
    rows, read = curves.index.to_numpy(), source.read()
    rt, rv = table.reindex(columns=["rt", "rv"]).to_numpy(float).T
    median = partial(_median_nearby, table, rows)
    shale, clean = read["vsh"] > 0.85, read["vsh"] < 0.15
    in_shale = stated.porosity.median if stated.porosity else median(read["porosity"], shale)
    rsh = stated.rsh.median if stated.rsh else median(rt, shale)
    vsh, rt, rv = read["vsh"][rows], rt[rows], rv[rows]
    vsh = np.where((vsh >= 0.2) & (vsh < MOST_LAMINAR_SHALE), vsh, np.nan)
    porosity = sand_porosity(read["porosity"][rows], vsh, np.nan_to_num(in_shale))
    with np.errstate(divide="ignore", invalid="ignore"):
        sand = np.where(rv > 2 * rt, (rv - vsh * rt) / (1 - vsh), (1 - vsh) / (1 / rt - vsh / rsh))
        sw = np.sqrt(curves["rw"].to_numpy() / sand) / porosity
    lost = (curves["p_pay"].to_numpy() < 0.5) & ~(curves["filled"].to_numpy() > 0) & (sw < PAY_SW)
    lost &= porosity > np.fmax(0.9 * median(read["porosity"], clean), 0.15)
    # At the edge of any bed of shale, a few samples read the same.
    thickness = result.gross / len(rows)
    lost &= _running_mean(lost, LEAST_LAMINATED_METRES / thickness) > 0.5
    column = ((1 - vsh) * porosity)[lost] @ (1 - sw[lost]) * thickness
    if (share := column / max(column + result.oil["all"], 1e-9)) > NOTABLE_LOSS:
        unit = settings.unit.length
        yield Notice(
            "looks_laminated",
            f"{lost.mean():.0%} of it is no pay, yet reads like clean sand between laminae of "
            f"shale, which would hold about {column / unit.size:.2g} {unit.label} of hydrocarbon. "
            'If core or image logs show thin beds, give the zone equation = "laminated".',
            volume_share=float(share),
        )


def laminae_misfit(
    settings: Settings, source: WellLogs, zone: str, result: ZoneResult
) -> Iterator[Notice]:
    """Warn where the logs contradict the shale that a laminated zone states."""
    curves, table, stated = result.curves, source.table, settings.shale_in(zone)
    if not (EQUATIONS[result.equation].laminar and stated.rsh and stated.porosity):
        return
    rows, read = curves.index.to_numpy(), source.read()
    logged = _median_nearby(table, rows, read["porosity"], read["vsh"] > 0.85)
    assumed = 0 if source.well.has_effective_porosity(settings) else stated.porosity.median
    if abs(logged - assumed) > SHALE_POROSITY_MISFIT:
        yield Notice(
            "laminae_misfit",
            f"the porosity reads {logged:.2f} in the nearest shale, and the laminae were given "
            f"{assumed:.2f}. Set shale.porosity to what this log reads in shale, which is 0 if it "
            "is an effective porosity.",
        )
    vsh, across = read["vsh"][rows], (stated.rsh_vertical or stated.rsh).median
    rt, rv = table.reindex(columns=["rt", "rv"]).to_numpy(float)[rows].T
    used = (rv > across) & (vsh < MOST_LAMINAR_SHALE)
    vsh, rt, rv = vsh[used], rt[used], rv[used]
    conductivity = (1 - vsh) ** 2 / (rv - vsh * across) + vsh / stated.rsh.median
    if (share := np.sum(RT_MISFIT * conductivity * rt < 1) / len(rows)) > NOTABLE_LOSS:
        yield Notice(
            "laminae_misfit",
            f"in {share:.0%} of it, Rt is far lower than Rv and the stated shale allow. Shale that "
            "is more resistive across its beds then passes for hydrocarbon. State the Rv of shale "
            "as shale.rsh_vertical, and check shale.rsh.",
            volume_share=float(share),
        )


def _median_nearby(table: pd.DataFrame, rows: Indices, curve: Floats, rock: Flags) -> float:
    """Return a curve's median in some rock, within the reach of a zone's rows."""
    depth = table["depth"].to_numpy()
    near = (depth[rows].min() - NEARBY <= depth) & (depth <= depth[rows].max() + NEARBY)
    return pd.Series(curve[near & rock]).median()
