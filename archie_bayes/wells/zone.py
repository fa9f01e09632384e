"""One zone of one well: its samples through the kernel, and its unbiased sums by realisation.

Cutoffs and the saturation equations are not linear, so errors with no bias of their own bias a sum:
in good rock they push more samples over a cutoff than back. The logs hold such errors once, and
each realisation adds them again. Adding them a third time measures their bias, which is then taken
off twice. This is simulation-extrapolation (SIMEX), with a straight line in logarithms.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.notices import Notice
from archie_bayes.common.randomness import stream
from archie_bayes.physics.dual_water import effective_sw, equivalent_rw
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells import exponents
from archie_bayes.wells.gaps import NEARLY_WET, gap_error, good_rock
from archie_bayes.wells.kernel import LAYER_SUMS, Swept, sweep
from archie_bayes.wells.kernel_inputs import (
    LANES,
    LAYERS,
    LEAST_POROSITY,
    DepthNoise,
    Realisations,
    Samples,
)
from archie_bayes.wells.log_model import LogModel, ZoneModel
from archie_bayes.wells.zone_samples import (
    CLAY_CURVES,
    Doubted,
    Prepared,
    WellLogs,
    joined,
    sums_by_type,
)

TRIALS, BLOCKS = 3 * LANES // 4, 4096
# Each trial's errors, mirrored and then with twice the variance. Pairing leaves little chance.
SIZES = np.array([1, -1, np.sqrt(2), -np.sqrt(2)], np.float32)
MAX_BIAS = 1.5
FITTED_SCATTERS = ("m_scatter", "n_scatter", "qv_scatter")
ALONG_DEPTH = ("vsh_noise", "porosity_noise", "rt_noise", *FITTED_SCATTERS)


def without_noise_bias(
    ensemble: Ensemble,
    swept: Swept,
    inputs: tuple[Samples, Realisations, DepthNoise, str],
    threads: int | None,
) -> Swept:
    """Take the bias of errors along depth out of the sums. One depth's band has none."""
    samples, drawn, noise, equation = inputs
    if not any(getattr(drawn, name)[0] for name in ALONG_DEPTH):
        return swept
    columns = np.tile(np.arange(TRIALS) % ensemble.settings.draws, len(SIZES))
    trials = Realisations(*(values[columns] for values in drawn))
    # One correction serves all realisations, so it is the typical one's. On few plugs the scatter
    # has a long tail, and the mean bias would take too much off.
    for name in FITTED_SCATTERS:
        getattr(trials, name)[:] = np.median(getattr(drawn, name)[ensemble.study])
    # The rock's scatter multiplied ln I in the log, and divides it in a realisation, which adds
    # its variance to the mean of -ln(Sw). The added noise must average the two kinds.
    for slope in (trials.n, trials.n_prime):
        slope[2 * TRIALS :] *= 1 + trials.n_scatter[2 * TRIALS :] ** 2 / 2
    # The scatter of permeability is real rock that no log has seen, so no more of it is added.
    # Nor is more noise in Vsh: the trend was fitted to logged Vsh, so that scatter includes it.
    unseen = trials.k_scatter**2 - (trials.k_per_vsh * trials.vsh_noise) ** 2
    trials.k_scatter[2 * TRIALS :] = np.sqrt(np.maximum(unseen[2 * TRIALS :], 0) / 2)
    paired = noise._replace(
        pool=_paired_pool(ensemble.settings.seed), starts=noise.starts % BLOCKS * len(columns)
    )
    noisier = sweep(samples, trials, paired, equation, 1, np.empty(0), threads)
    sums = np.array([noisier.net, noisier.pore, noisier.hydrocarbon]).reshape(3, 2, -1).sum(axis=2)
    # Net rock, pore volume as a share of it, and hydrocarbon as a share of that.
    shares = sums / np.maximum([np.ones(2), *sums[:2]], 1e-30)

    def correction(less: Floats, more: Floats) -> Floats:
        bias = np.clip(_ratio(more, less), 1 / MAX_BIAS, MAX_BIAS)
        return np.where(ensemble.fully_random, bias[:, None] ** -2, 1.0)

    factors = correction(*shares.T)
    others = np.array([noisier.net_rock, noisier.kh]).reshape(2, 2, -1).sum(axis=2)
    net_rock, kh = np.array([swept.net_rock, swept.kh]) * correction(*others.T)
    net = np.minimum(swept.net * factors[0], np.maximum(swept.above_contact, swept.net))
    pore = np.minimum(swept.pore * _ratio(net, swept.net) * factors[1], net)
    hydrocarbon = np.minimum(swept.hydrocarbon * _ratio(pore, swept.pore) * factors[2], pore)
    of_net, of_pore, of_hydrocarbon = np.cumprod(factors, axis=0)
    by_layer = swept.by_layer * np.array([of_net, *[of_pore] * 3, of_hydrocarbon])[:, None]
    # The water is what the corrected hydrocarbon leaves of the pores.
    by_layer[2] = np.maximum(by_layer[1] - (by_layer[1] - by_layer[2]) * factors[2], 0)
    return Swept(*swept[:3], net, pore, hydrocarbon, kh, by_layer, net_rock)


def _ratio(after: Floats, before: Floats) -> Floats:
    return np.divide(after, before, out=np.ones_like(after), where=before > 0)


@lru_cache(maxsize=2)
def _paired_pool(seed: int) -> Any:
    normals = stream(seed, "paired pool").standard_normal((BLOCKS, 1, TRIALS), dtype=np.float32)
    return (normals * SIZES[:, None]).ravel()


MOST_USUAL_POROSITY = 0.45
SW_LOGS = ("rt", "porosity_log", "neutron_log", "temperature_log")


@dataclass(frozen=True)
class LayerSums:
    """A well's rock in vertical metres. All but `thickness` are by (layer, realisation)."""

    thickness: Floats
    """What the logs cover of each layer."""
    net: Floats
    pore: Floats
    water: Floats
    """These three are of the net rock, on both sides of the contacts."""
    pore_in_column: Floats
    hydrocarbon: Floats
    """These two are between the contacts."""

    @classmethod
    def of(cls, thickness: Floats, stacked: Floats) -> "LayerSums":
        """Name the kernel's stacked sums."""
        return cls(thickness, **dict(zip(LAYER_SUMS, stacked, strict=True)))

    def stacked(self) -> Floats:
        """Return the sums as one array in the kernel's order, for storing."""
        return np.array([getattr(self, name) for name in LAYER_SUMS])


@dataclass(frozen=True)
class ZoneSums:
    """One well's zone between the contacts: vertical metres, in each column of the ensemble."""

    above_contact: Floats
    net: Floats
    """Net pay: the net rock that lies between the contacts, and passes the Sw cutoff."""
    pore: Floats
    hydrocarbon: Floats
    layers: LayerSums | None
    """Where the zone has an area-depth table or a map."""
    types: Floats | None = None
    """By (rock type, net rock or pores or water, realisation), with the rock of no type last."""


@dataclass(frozen=True, kw_only=True)
class ZoneResult(ZoneSums):
    """A zone's sums, with its curves and all that its summary and its warnings need."""

    top: float
    """Below sea level."""
    gross: float
    gap: float
    wet_share: float
    net_rock: Floats
    """Passes the cutoffs on the rock, whatever its fluid."""
    kh: Floats | None
    curves: pd.DataFrame
    equation: str
    origins: dict[str, str]
    oil: dict[str, float]
    """The mean column (`all`), and the parts of it that deserve a warning."""
    doubted: list[Doubted]
    notices: list[Notice]

    def draws(self, columns: slice) -> dict[str, Floats]:
        """Return the zone's thicknesses and averages in these realisations."""
        net, pore, hydrocarbon = self.net[columns], self.pore[columns], self.hydrocarbon[columns]
        with np.errstate(invalid="ignore", divide="ignore"):
            return {
                "gross": np.full(net.shape, self.gross),
                "net_rock": self.net_rock[columns],
                "net_pay": net,
                "net_rock_to_gross": self.net_rock[columns] / self.gross,
                "net_to_gross": net / self.gross,
                "porosity": pore / net,
                "sw": 1 - hydrocarbon / pore,
                "hc_column": hydrocarbon,
            } | ({} if self.kh is None else {"kh": self.kh[columns]})


def evaluate(
    log_model: LogModel,
    source: WellLogs,
    zone: str,
    prepared: Prepared,
    extent: tuple[float, float] | None,
    threads: int | None,
) -> ZoneResult:
    """Run a prepared zone through the kernel, and scale its sums up over any gaps.

    `extent` is the zone's top and base, vertically below sea level. A level well has none.
    """
    samples, model, ensemble = prepared.samples, prepared.model, log_model.ensemble
    percentiles = np.array(sorted({10, 50, 90, *log_model.settings.percentiles}), dtype=float)
    by_run, tables = [], []
    for run in prepared.by_run():
        inputs = (run.samples, run.model.drawn, run.noise, model.equation)
        swept = sweep(*inputs, log_model.settings.draws, percentiles / 100, threads)
        by_run.append(without_noise_bias(ensemble, swept, inputs, threads))
        tables.append(_curves(log_model, source, run, swept, percentiles))
    swept, count = joined(prepared.runs, by_run), len(log_model.settings.rock_types)
    curves = pd.concat(tables).iloc[np.argsort(np.concatenate([run.at for run in prepared.runs]))]
    thickness, oil = samples.thickness.astype(float), swept.tallies["oil"]
    gross, above = float(thickness.sum()), swept.above_contact
    if extent:
        gross = extent[1] - extent[0]
        upper, lower = np.clip([model.drawn.upper_contact, model.drawn.contact], *np.array(extent))
        above = np.where(swept.above_contact > 0, np.maximum(lower - upper, 0), 0.0)
    gap = gross - prepared.logged if gross - prepared.logged > 1e-5 * gross else 0.0

    # Where no curve at all tells what a gap is like, it is like the rest of its leg.
    fill = expected = above / np.maximum(swept.above_contact, 1e-12)
    if gap:
        error = gap_error(oil, thickness, gap, log_model.correlation_metres)
        error *= log_model.settings.errors.scale
        unseen = 1 + error * ensemble.scores(f"gap {source.well.name} {zone}", "wells")
        borrowed = oil @ (thickness - prepared.measured) / max(oil @ thickness, 1e-12)
        fill = expected + (expected - 1 + borrowed) * (np.maximum(unseen, 0) - 1)
        fill = np.clip(fill, 0, np.maximum(above / np.maximum(swept.net, 1e-12), 1))
    layers = None
    if samples.layer[0] >= 0:
        by_layer = swept.by_layer * np.where(expected > 0, fill / np.maximum(expected, 1e-12), 1)
        logged = np.bincount(samples.layer.astype(int), thickness, LAYERS).astype(float)
        layers = LayerSums.of(logged, by_layer)
    not_pay = np.maximum(swept.net_rock - swept.net, 0) * gross / thickness.sum()
    net = swept.net * fill
    # A type with no plugs of its own is the one to tell of.
    model = max((run.model for run in prepared.runs), key=_borrowing)
    notices = model.exponent_inputs.notices(model.laws, lambda k: source.curve(k)[prepared.rows])
    return ZoneResult(
        top=extent[0] if extent else float(samples.top.min()),
        gross=gross,
        gap=gap,
        wet_share=_wet_share(curves, samples, oil),
        above_contact=above,
        net_rock=np.maximum(np.minimum(net + not_pay, gross), net),
        net=net,
        pore=swept.pore * fill,
        hydrocarbon=swept.hydrocarbon * fill,
        kh=swept.kh * fill if model.drawn.k_cutoff[0] >= 0 else None,
        layers=layers,
        curves=_with_unlogged_rows(curves, prepared),
        equation=model.equation,
        origins={"m": model.laws[0].origin, "n": model.laws[1].origin},
        oil=_doubtful_oil(model, curves, swept.tallies, thickness),
        doubted=prepared.doubted,
        notices=list(notices),
        types=sums_by_type(count, prepared.runs, by_run, ensemble.study) * fill if count else None,
    )


def _with_unlogged_rows(curves: pd.DataFrame, prepared: Prepared) -> pd.DataFrame:
    """Return one row a depth. A row with no curve shows the mean chances of its leg."""
    if len(prepared.unlogged):
        legs, thickness = prepared.unlogged.to_numpy(), prepared.samples.thickness
        member = (prepared.leg == np.arange(legs.max() + 1)[:, None]) * thickness
        chances = curves[["p_pay", "p_net"]]
        means = member @ chances.to_numpy() / np.maximum(member.sum(axis=1, keepdims=True), 1e-12)
        unlogged = pd.DataFrame(means[legs], prepared.unlogged.index, chances.columns)
        curves = pd.concat([curves, unlogged.assign(filled=1.0)])
    return curves[~curves.index.duplicated()]


def _borrowing(model: ZoneModel) -> tuple[int, int]:
    origins = [law.origin for law in model.laws]
    return origins.count("predicted"), origins.count("core")


def _wet_share(curves: pd.DataFrame, samples: Samples, oil: Floats) -> float:
    """Return the share of the thickness that is nearly as porous as the pay, yet holds water."""
    thickness = samples.thickness
    if not np.sum(oil * thickness):
        return 0.0
    good = good_rock(curves["porosity"].to_numpy(), curves["vsh"].to_numpy(), oil * thickness)
    wet = good & (curves["sw_q50"].to_numpy() > NEARLY_WET)
    return float(np.average(wet, weights=thickness))


def _curves(
    log_model: LogModel, source: WellLogs, prepared: Prepared, swept: Swept, percentiles: Floats
) -> pd.DataFrame:
    samples, model, rows = prepared.samples, prepared.model, prepared.rows
    logs = {name: log.to_numpy()[rows] for name, log in source.logs.items()}
    total, centre = source.rock.read(logs), log_model.ensemble.centre
    read = model.reservoir(total, centre)
    usable = np.where((samples.may_be_net > 0) & ~prepared.filled, 1.0, np.nan)
    # Archie's Sw is as measured where only the shale log is borrowed.
    as_logged = [getattr(samples, name) == logs[name].astype(np.float32) for name in SW_LOGS]
    has_sw = np.all(as_logged, axis=0) & np.isfinite(read["porosity"]) & (samples.may_be_net > 0)
    terms = EQUATIONS[model.equation].terms
    shown = np.where(has_sw & (not terms), 1.0, usable)
    curves = {f"sw_q{share:g}": swept.sw[:, k] * shown for k, share in enumerate(percentiles)}
    curves |= {name: swept.tallies[name] for name in ("p_pay", "p_net")}
    curves["filled"] = prepared.filled.astype(float)
    at_centre = {name: values[centre] for name, values in model.drawn._asdict().items()}
    rw = np.exp(at_centre["ln_water"]) / read["arps"]
    curves |= {"porosity": read["porosity"], "vsh": read["vsh"], "rw": rw}
    if log_model.laws.follow_the_rock:
        curves |= _exponent_curves(log_model, prepared, read, curves["sw_q50"], at_centre)
    if samples.layer[0] >= 0:
        # The field model takes only rock with a level as evidence, so a filled sample has none.
        level = np.where(_is_reservoir(read, at_centre), samples.layer + 1, np.nan)
        curves["level"] = level * usable
        curves["sw_central"] = swept.tallies["central_sw"] * shown
    if laminar := EQUATIONS[model.equation].laminar:
        curves["total_porosity"] = total["porosity"]
    if laminar or CLAY_CURVES.keys() & terms:
        curves |= {"p_no_root": swept.tallies["no_root"] * usable}
        curves |= {"p_two_roots": swept.tallies["two_roots"] * usable}
    if "swb" in terms:
        porosity, swt = np.maximum(read["porosity"], LEAST_POROSITY), curves["sw_q50"]
        shale = np.nan_to_num(read["vsh"]) * at_centre["shale_porosity"] / porosity
        swb = np.clip(samples.clay_log + shale, 0, 1)
        rwb = rw / at_centre["water_contrast"]
        rwe = np.asarray(equivalent_rw(np.maximum(swt, swb), rw, rwb, swb))
        curves |= {
            "swb": swb * usable,
            "swe": np.clip(effective_sw(swt, swb), 0, 1),
            "rwe": rwe,
            "implied_a": rwe / rw,
            "m2": np.log(samples.rt / rwe) / -np.log(swt * porosity),
        }
    return pd.DataFrame(curves, index=rows)


def _exponent_curves(
    log_model: LogModel,
    prepared: Prepared,
    read: dict[str, Floats],
    sw: Floats,
    at_centre: dict[str, float],
) -> dict[str, Floats]:
    """Return the apparent m and n at median inputs, and mark rock beyond a covariate's range."""
    centre, model, porosity = log_model.ensemble.centre, prepared.model, read["porosity"]
    terms = model.drawn.covariate_terms(centre)
    ln_k = exponents.ln_permeability(at_centre, porosity, read["vsh"])
    z = exponents.scores(terms, porosity, ln_k, list(prepared.samples.covariates.T))
    curves, shown = {}, np.where(np.isfinite(sw), 1.0, np.nan)
    factors = exponents.factors(terms, z)
    for name, law, factor, x in zip("mn", model.laws, factors, (porosity, sw), strict=True):
        u = -np.log(np.clip(x, LEAST_POROSITY, 0.99))
        curves[name] = law.law.take(centre).value(u) / u * factor * shown
    beyond = [
        (score < term.low - 1e-4) | (score > term.high + 1e-4)
        for given, term, score in zip(model.exponent_inputs.inputs, terms, z, strict=True)
        if given.name in model.laws[given.response].weighted
    ]
    return curves | ({"beyond_plugs": np.any(beyond, axis=0) * shown} if beyond else {})


def _is_reservoir(read: dict[str, Floats], at_centre: dict[str, float]) -> Flags:
    """Mark the rock that passes the cutoffs at median inputs, whatever its fluid."""
    porosity, vsh = read["porosity"], np.nan_to_num(read["vsh"])
    ln_k = exponents.ln_permeability(at_centre, porosity, vsh)
    porous = (porosity > max(at_centre["porosity_cutoff"], 0.01)) & (vsh < at_centre["vsh_cutoff"])
    return porous & (np.exp(ln_k) > at_centre["k_cutoff"])


def _doubtful_oil(
    model: ZoneModel, curves: pd.DataFrame, tallies: dict[str, Floats], thickness: Floats
) -> dict[str, float]:
    oil, (factor, index) = tallies["oil"] * thickness, model.laws
    porosity, sw = curves["porosity"].to_numpy(), curves["sw_q50"].to_numpy()
    low, high = factor.covered or (0.0, 1.0)
    outside_porosity = (porosity < low - 1e-9) | (porosity > high + 1e-9)
    outside_sw = sw < (index.covered or (0.0, 1.0))[0]
    parts = {
        "all": 1.0,
        "outside_porosity": outside_porosity,
        "outside_sw": outside_sw,
        "outside_core": outside_porosity | outside_sw,
        "perhaps_water": (curves["sw_q90"].to_numpy() > 0.999) & (sw > NEARLY_WET),
        "beyond_covariates": np.nan_to_num(curves.get("beyond_plugs", 0.0)),
        "porosity": np.nan_to_num(porosity),
        "too_porous": porosity > MOST_USUAL_POROSITY,
        "no_root": tallies["no_root"],
        "two_roots": tallies["two_roots"],
    }
    return {name: float(np.sum(oil * share)) for name, share in parts.items()}
