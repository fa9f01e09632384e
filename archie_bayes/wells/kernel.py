"""The inner loop: one depth at a time, across all realisations.

Only one row of saturations ever exists, so memory does not grow with depth × draws. Each loop
is kept short and free of branches, which lets the compiler use vector instructions.
"""

import os
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.compiling import compiled_once
from archie_bayes.physics import saturation, water
from archie_bayes.physics.rock import MOST_LAMINAR_SHALE, larionov_vsh, stieber_vsh
from archie_bayes.wells import kernel_inputs
from archie_bayes.wells.kernel_equations import (
    MOST_U,
    ONE,
    ZERO,
    aligned_rows,
    by_knot,
    clip,
    compiled,
    exp,
    f32,
    inlined,
    inner,
    law_value,
    log,
    look_up,
    solve_clean,
    solve_shaly,
)
from archie_bayes.wells.kernel_inputs import (
    CLAY,
    FACTOR,
    INDEX,
    PERMEABILITY,
    POROSITY,
    RT,
    VSH,
    CovariateTerm,
    DepthNoise,
    Realisations,
    Samples,
)

CODES = {name: code for code, name in enumerate(saturation.EQUATIONS)}
ARCHIE, DUAL_WATER, WAXMAN_SMITS = CODES["archie"], CODES["dual_water"], CODES["waxman_smits"]
SIMANDOUX, MODIFIED_SIMANDOUX = CODES["simandoux"], CODES["modified_simandoux"]
INDONESIA, LAMINATED = CODES["indonesia"], CODES["laminated"]
BLOCK_ROWS = 128
"""Fixed, so that sums are added in one order whatever the number of threads."""
BINS = 2048
LAYER_SUMS = ("net", "pore", "water", "pore_in_column", "hydrocarbon")
"""The first three are of all net rock, whatever its fluid. The others lie between the contacts."""
SUMS, WORK_ROWS = 10, 18
ABOVE, NET, PORE, HYDROCARBON, KH, LAYER_NET, LAYER_PORE, WATER, IN_COLUMN, NET_ROCK = range(SUMS)
"""The row of each sum."""
TALLIES = ("p_net", "p_pay", "oil", "no_root", "two_roots", "central_sw")
"""By depth. All but the last are means over the counted realisations."""
LEAST_POROSITY, MOST_POROSITY = f32(kernel_inputs.LEAST_POROSITY), f32(kernel_inputs.MOST_POROSITY)
LEAST_STRETCH, PAY_SW = f32(kernel_inputs.LEAST_SCATTER_FACTOR), f32(kernel_inputs.PAY_SW)
LOWEST_SW, LEAST_SAND = f32(saturation.LOWEST_SW), f32(saturation.LEAST_SAND)
ARPS_OFFSET = f32(water.ARPS_OFFSET)
R = Realisations._make(np.arange(len(Realisations._fields)))
"""The row of each input. One array compiles in half the time that a tuple of fifty does."""
TERM_ROWS = len(CovariateTerm._fields)
T = CovariateTerm._make(np.arange(TERM_ROWS))
BLANK = f32(kernel_inputs.NO_LIMIT / 2)
MOST_LN_FACTOR = f32(-np.log(kernel_inputs.LEAST_SCATTER_FACTOR))
larionov, stieber = inlined()(larionov_vsh), inlined()(stieber_vsh)


class Swept(NamedTuple):
    """The kernel's results: bands by depth, and sums over depth by realisation."""

    sw: Floats
    """(depth, percentile)"""
    tallies: dict[str, Floats]
    above_contact: Floats
    net: Floats
    pore: Floats
    hydrocarbon: Floats
    kh: Floats
    by_layer: Floats
    """(LAYER_SUMS, layer, realisation)"""
    net_rock: Floats
    """Whatever its fluid. `net` also lies between the contacts, and passes the Sw cutoff."""


def sweep(
    samples: Samples,
    drawn: Realisations,
    noise: DepthNoise,
    equation: str,
    counted: int,
    shares: Floats,
    threads: int | None = None,
) -> Swept:
    """Carry every sample to Sw in every realisation, and sum the net rock and its fluids.

    `counted` leading realisations make the percentiles at each depth, at these rising `shares`.
    The one after them is the case at median inputs, and gives `central_sw`.
    """
    rows, columns = len(samples.rt), len(drawn.m)
    sw, tallies = np.empty((rows, len(shares))), np.zeros((rows, len(TALLIES)))
    by_row = [v if v.ndim == 1 else v[:, 0] for v in drawn[:-1]] + [*drawn.covariates.T]
    padded = aligned_rows(len(by_row), -(-columns // kernel_inputs.LANES) * kernel_inputs.LANES)
    padded[:, :columns] = by_row
    tables = tuple(by_knot(table, padded.shape[1]) for table in (drawn.m_table, drawn.n_table))
    padded[:, columns:] = padded[:, :1]
    code, layer = CODES[equation], np.maximum(samples.layer, 0).astype(int)
    totals = np.zeros((kernel_inputs.LAYERS if samples.layer[0] >= 0 else 1, SUMS, padded.shape[1]))
    starts = np.union1d(np.arange(0, rows, BLOCK_ROWS), np.flatnonzero(np.diff(layer)) + 1)

    def block(span: tuple[int, int]) -> tuple[int, Singles]:
        sums, row = (aligned_rows(count, padded.shape[1]) for count in (SUMS, WORK_ROWS))
        work = row, np.empty(counted, np.uint32), np.zeros(BINS + 1, np.int32)
        inputs = (samples, padded, tables, noise, code, shares)
        if not _sweep_block(*inputs, span, work, sums, sw, tallies):
            raise NotImplementedError(f"The kernel has no branch for the {equation} equation.")
        return layer[span[0]], sums

    def collect(future: Future[tuple[int, Singles]]) -> None:
        at, sums = future.result()
        totals[at] += sums

    workers = threads or os.cpu_count() or 1
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[tuple[int, Singles]]] = deque()
        for span in pairwise([*starts.tolist(), rows]):
            running.append(pool.submit(block, span))
            if len(running) > 2 * workers:
                collect(running.popleft())
        for future in running:
            collect(future)
    by_kind = totals[..., :columns].swapaxes(0, 1)
    tallies[:, :-1] /= counted
    tallied = dict(zip(TALLIES, tallies.T, strict=True))
    above, net, pore, hydrocarbon, kh = by_kind[: KH + 1].sum(axis=1)
    by_layer = by_kind[[LAYER_NET, LAYER_PORE, WATER, IN_COLUMN, HYDROCARBON]]
    net_rock = by_kind[NET_ROCK].sum(axis=0)
    return Swept(sw, tallied, above, net, pore, hydrocarbon, kh, by_layer, net_rock)


@compiled_once
@compiled()
def _sweep_block(
    samples: Any,
    drawn: Any,
    tables: Any,
    noise: Any,
    equation: int,
    shares: Any,
    span: tuple[int, int],
    work: Any,
    sums: Any,
    percentiles: Any,
    tallies: Any,
) -> bool:
    """Sweep the rows in `span`, and return whether the equation has a branch here."""
    row, bins, histogram = work
    columns, counted = drawn.shape[1], len(bins)
    vsh, porosity, ln_factor, ln_rw, y, stretch = row[0], row[1], row[2], row[3], row[4], row[5]
    x, limit, u, roots, error, net = row[6], row[7], row[8], row[9], row[10], row[11]
    law = drawn[R.n], drawn[R.n_prime], drawn[R.n_crossover], tables[1]
    spare = row[12], row[13], row[14]
    factors, has_covariates = row[15:17], len(drawn) > R.covariates
    sand, forms = row[17], (_forms(drawn[R.vsh_form]), _forms(drawn[R.porosity_form]))
    limit[:] = MOST_U
    sand[:] = ONE
    for i in range(span[0], span[1]):
        _shale_volume(vsh, error, forms[0], samples, drawn, noise, i)
        _porosity(porosity, vsh, error, forms[1], samples, drawn, noise, i)
        if equation == LAMINATED:
            _sand_between_laminae(sand, x, porosity, vsh, drawn[R.shale_porosity])
        _ln_factor(ln_factor, porosity, drawn, tables[0], spare)
        if has_covariates:
            _covariate_factors(factors, porosity, vsh, error, samples, drawn, noise, i)
            _multiply(ln_factor, factors[0])
        _excess_resistivity(y, ln_factor, ln_rw, error, samples, drawn, noise, i)
        _blend(stretch, drawn[R.n_scatter], noise, i, INDEX)
        for d in range(columns):
            stretch[d] = max(ONE + stretch[d], LEAST_STRETCH)
        if has_covariates:
            _multiply(stretch, factors[1])

        # Each equation of `physics.saturation` has its branch, which leaves u = -ln(Sw).
        if equation == ARCHIE:
            solve_clean(u, y, stretch, law, spare[0])
        elif equation == INDONESIA:
            _indonesia(y, vsh, ln_factor, ln_rw, drawn[R.rsh])
            solve_clean(u, y, stretch, law, spare[0])
        elif equation == DUAL_WATER:
            _dual_water(x, limit, vsh, porosity, samples.clay_log[i], drawn)
            solve_shaly(u, roots, y, x, limit, stretch, law, ZERO, spare)
            _tally_roots(tallies[i], roots[:counted])
        elif equation == WAXMAN_SMITS:
            _blend(x, drawn[R.qv_scatter], noise, i, CLAY)
            _waxman_smits(
                x, porosity, ln_rw, samples.clay_log[i], samples.temperature_log[i], drawn
            )
            solve_shaly(u, roots, y, x, limit, stretch, law, ZERO, spare)
            _tally_roots(tallies[i], roots[:counted])
        elif equation in (SIMANDOUX, MODIFIED_SIMANDOUX):
            _simandoux(x, y, vsh, ln_factor, ln_rw, drawn[R.rsh], equation == MODIFIED_SIMANDOUX)
            solve_shaly(u, roots, y, x, limit, stretch, law, ONE, spare)
        elif equation == LAMINATED:
            _blend(error, drawn[R.rt_noise], noise, i, CLAY)
            _laminated(y, roots, x, ln_factor, ln_rw, samples.clay_log[i], error, drawn)
            solve_clean(u, y, stretch, law, spare[0])
            for d in range(columns):
                u[d] = min(u[d], MOST_U)
            _tally_roots(tallies[i], roots[:counted])
        else:
            return False

        sw = u
        for d in range(columns):
            sw[d] = exp(-u[d])
        has_permeability = drawn[R.k_cutoff, 0] >= ZERO
        if has_permeability:
            _blend(x, drawn[R.k_scatter], noise, i, PERMEABILITY)
            _permeability(x, vsh, porosity, drawn)
        _add_to_sums(sums, net, sw, porosity, vsh, sand, samples, drawn, i)
        if has_permeability:
            for d in range(columns):
                sums[KH, d] += net[d] * samples.thickness[i] * sand[d] * x[d]
        if samples.layer[i] >= ZERO:
            _add_to_layer(sums, sw, porosity, vsh, sand, samples, drawn, i)
        _tally(tallies[i], net[:counted], sw, porosity, sand, drawn[R.sw_cutoff])
        tallies[i, -1] = sw[min(counted, columns - 1)]
        if len(shares):
            _percentiles(percentiles[i], sw[:counted], shares, bins, histogram)
    return True


@inner()
def _blend(out: Any, size: Any, noise: Any, i: int, stream: int) -> None:
    upper = noise.pool[noise.starts[noise.knot[i], stream] :]
    lower = noise.pool[noise.starts[noise.knot[i] + 1, stream] :]
    upper_weight, lower_weight = noise.upper_weight[i], noise.lower_weight[i]
    for d in range(len(out)):
        out[d] = size[d] * (upper_weight * upper[d] + lower_weight * lower[d])


@inner()
def _forms(row: Any) -> Any:
    """Return a bit for each form that some realisation takes, so that the others cost nothing."""
    bits = 0
    for d in range(len(row)):
        bits |= 1 << int(row[d])
    return bits


@inner()
def _shale_volume(
    vsh: Any, error: Any, forms: Any, samples: Any, r: Any, noise: Any, i: int
) -> None:
    shale, density, neutron = samples.shale_log[i], samples.density_log[i], samples.neutron_log[i]
    form, curvature, hydrocarbon = r[R.vsh_form], r[R.vsh_curvature], samples.bulk_hydrocarbon[i]
    _blend(error, r[R.vsh_noise], noise, i, VSH)
    for d in range(len(vsh) if forms & 1 << kernel_inputs.SEPARATION else 0):
        error[d] += r[R.vsh_per_density, d] * density + r[R.vsh_per_neutron, d] * neutron
        error[d] += r[R.vsh_per_hydrocarbon, d] * hydrocarbon
    for d in range(len(vsh)):
        vsh[d] = clip(r[R.vsh_offset, d] + r[R.vsh_gain, d] * shale + error[d], ZERO, ONE)
    for d in range(len(vsh) if forms & 1 << kernel_inputs.LARIONOV else 0):
        vsh[d] = larionov(vsh[d], curvature[d]) if form[d] == kernel_inputs.LARIONOV else vsh[d]
    for d in range(len(vsh) if forms & 1 << kernel_inputs.STIEBER else 0):
        vsh[d] = stieber(vsh[d], curvature[d]) if form[d] == kernel_inputs.STIEBER else vsh[d]


@inner()
def _porosity(
    porosity: Any, vsh: Any, error: Any, forms: Any, samples: Any, r: Any, noise: Any, i: int
) -> None:
    main, neutron, sonic = samples.porosity_log[i], samples.neutron_log[i], samples.sonic_log[i]
    form, velocity, water = r[R.porosity_form], ONE / max(sonic, ONE), samples.bulk_water[i]
    _blend(error, r[R.porosity_noise], noise, i, POROSITY)
    for d in range(len(vsh) if sonic > ZERO else 0):
        error[d] += r[R.sonic_gain, d] * sonic
    for d in range(len(vsh) if forms & 1 << kernel_inputs.ROOT_MEAN_SQUARE else 0):
        first = max(
            r[R.root_offset, d] + r[R.root_gain, d] * main + r[R.root_per_vsh, d] * vsh[d], ZERO
        )
        second = max(r[R.neutron_offset, d] + neutron + r[R.neutron_per_vsh, d] * vsh[d], ZERO)
        root = np.sqrt(f32(0.5) * (first * first + second * second))
        error[d] += root if form[d] == kernel_inputs.ROOT_MEAN_SQUARE else ZERO
    for d in range(len(vsh) if forms & 1 << kernel_inputs.RAYMER else 0):
        root = np.sqrt(max(r[R.root_offset, d] + r[R.root_gain, d] * velocity, ZERO))
        error[d] -= root if form[d] == kernel_inputs.RAYMER else ZERO
    for d in range(len(vsh) if samples.bulk_hydrocarbon[i] > ZERO else 0):
        apparent = _linear_porosity(main, neutron, vsh[d], r, d) + error[d] - r[R.core_shift, d]
        error[d] -= r[R.hydrocarbon_share, d] * (apparent - water)
    for d in range(len(vsh)):
        value = _linear_porosity(main, neutron, vsh[d], r, d) + error[d]
        porosity[d] = clip(value, LEAST_POROSITY, MOST_POROSITY)


@inlined()
def _linear_porosity(main: Any, neutron: Any, vsh: Any, r: Any, d: int) -> Any:
    logged = r[R.porosity_offset, d] + r[R.porosity_gain, d] * main + r[R.neutron_gain, d] * neutron
    return logged + r[R.porosity_per_vsh, d] * vsh


@inner()
def _sand_between_laminae(
    sand: Any, laminae: Any, porosity: Any, vsh: Any, shale_porosity: Any
) -> None:
    """Move Vsh to `laminae`, and leave the porosity and the Vsh of the sand, which is clean."""
    for d in range(len(sand)):
        measurable = vsh[d] < f32(MOST_LAMINAR_SHALE)
        laminae[d] = min(vsh[d], f32(MOST_LAMINAR_SHALE))
        sand[d] = ONE - vsh[d] if measurable else ZERO
        in_sand = (porosity[d] - vsh[d] * shale_porosity[d]) / (ONE - laminae[d])
        porosity[d] = clip(in_sand, LEAST_POROSITY, MOST_POROSITY)
        vsh[d] = ZERO if measurable else f32(2 * kernel_inputs.NO_LIMIT)


@inner()
def _ln_factor(out: Any, porosity: Any, r: Any, table: Any, spare: Any) -> None:
    if not len(table):
        for d in range(len(out)):
            out[d] = law_value(
                -log(porosity[d]), r[R.m, d], r[R.m_prime, d], r[R.m_crossover, d], r[R.ln_a, d]
            )
        return
    u = spare[0]
    for d in range(len(out)):
        u[d] = -log(porosity[d])
    look_up(out, spare[1], u, table)
    for d in range(len(out)):
        out[d] *= r[R.m, d]


@inner()
def _covariate_factors(
    factors: Any, porosity: Any, vsh: Any, spare: Any, samples: Any, r: Any, noise: Any, i: int
) -> None:
    """Fill `factors` with exp(β · z), for ln F and for ln I. `CovariateTerm` has the equation."""
    factors[:] = ZERO
    for first in range(R.covariates, len(r), TERM_ROWS):
        term = r[first:]
        source, out, x = int(term[T.source, 0]), factors[int(term[T.response, 0])], spare
        centre, per_sd = term[T.centre, 0], term[T.per_sd, 0]
        low, high, slope, beyond = term[T.low, 0], term[T.high, 0], term[T.slope], term[T.beyond]
        if source == kernel_inputs.FROM_POROSITY:
            x = porosity
        elif source == kernel_inputs.FROM_PERMEABILITY:
            _blend(spare, r[R.k_scatter], noise, i, PERMEABILITY)
            for d in range(len(out)):
                spare[d] += _ln_permeability(porosity[d], vsh[d], r, d)
        elif samples.covariates[i, source] < BLANK:
            spare[:] = samples.covariates[i, source]
        else:
            x = term[T.blank]
        for d in range(len(out)):
            z = (x[d] - centre) * per_sd
            held = clip(z, low, high)
            out[d] += slope[d] * held + beyond[d] * (z - held)
    for k in range(2):
        out = factors[k]
        for d in range(len(out)):
            out[d] = exp(clip(out[d], -MOST_LN_FACTOR, MOST_LN_FACTOR))


@inner()
def _multiply(values: Any, factor: Any) -> None:
    for d in range(len(values)):
        values[d] *= factor[d]


@inlined()
def _ln_permeability(porosity: Any, vsh: Any, r: Any, d: int) -> Any:
    return r[R.ln_k, d] + r[R.k_per_porosity, d] * porosity + r[R.k_per_vsh, d] * vsh


@inner()
def _excess_resistivity(
    y: Any, ln_factor: Any, ln_rw: Any, error: Any, samples: Any, r: Any, noise: Any, i: int
) -> None:
    """Fill `y` with ln(Rt / (F Rw)), and `ln_rw` at the sample's temperature."""
    ln_rt, temperature_log = log(samples.rt[i]), samples.temperature_log[i]
    _blend(error, r[R.m_scatter], noise, i, FACTOR)
    for d in range(len(y)):
        ln_factor[d] *= max(ONE + error[d], LEAST_STRETCH)
    for d in range(len(y)):
        ln_rw[d] = r[R.ln_water, d] - log(
            max(r[R.arps_offset, d] + r[R.arps_gain, d] * temperature_log, ONE)
        )
    _blend(error, r[R.rt_noise], noise, i, RT)
    for d in range(len(y)):
        y[d] = ln_rt + r[R.ln_rt_offset, d] + error[d] - ln_rw[d] - ln_factor[d]


@inner()
def _indonesia(y: Any, vsh: Any, ln_factor: Any, ln_rw: Any, rsh: Any) -> None:
    for d in range(len(y)):
        ln_shale = (ONE - f32(0.5) * vsh[d]) * log(max(vsh[d], f32(1e-20)))
        ratio = exp(ln_shale + f32(0.5) * (ln_factor[d] + ln_rw[d] - log(rsh[d])))
        y[d] += f32(2) * log(ONE + ratio)


@inner()
def _simandoux(
    x: Any, y: Any, vsh: Any, ln_factor: Any, ln_rw: Any, rsh: Any, modified: Any
) -> None:
    displaced = f32(modified)
    for d in range(len(y)):
        sand = max(ONE - displaced * vsh[d], LEAST_SAND)
        x[d] = exp(min(ln_factor[d] + ln_rw[d], f32(25))) * sand * vsh[d] / rsh[d]
        y[d] -= log(sand)


@inner()
def _laminated(
    y: Any, roots: Any, laminae: Any, ln_factor: Any, ln_rw: Any, rv: Any, error: Any, r: Any
) -> None:
    """Put the sand's resistivity into `y`, from Rv where the sand is the more resistive.

    An error in the shale's term moves it by (Rsand / Rsh)² times as much from Rh as from Rv.
    """
    for d in range(len(y)):
        ln_wet, shale = ln_factor[d] + ln_rw[d], laminae[d]
        conductivity = exp(-y[d] - ln_wet) - shale / r[R.rsh, d]
        vertical, rsh = rv * exp(r[R.ln_rt_offset, d] + error[d]), r[R.rsh_vertical, d]
        by_rv = vertical > rsh
        resistivity = (
            vertical - shale * rsh if by_rv else (ONE - shale) ** 2 / max(conductivity, f32(1e-9))
        )
        y[d] = log(resistivity / (ONE - shale)) - ln_wet
        roots[d] = ONE if by_rv | (conductivity > ZERO) else ZERO


@inner()
def _dual_water(x: Any, limit: Any, vsh: Any, porosity: Any, logged: Any, r: Any) -> None:
    for d in range(len(x)):
        bound = clip(logged + vsh[d] * r[R.shale_porosity, d] / porosity[d], ZERO, ONE)
        x[d] = bound * (r[R.water_contrast, d] - ONE)
        limit[d] = -log(max(bound, LOWEST_SW))


@inlined()
def _juhasz(temperature: Any, ln_rw: Any) -> Any:
    rising = f32(-1.28) + temperature * (f32(0.225) - f32(0.0004059) * temperature)
    return rising / (ONE + exp(f32(1.23) * ln_rw) * (f32(0.045) * temperature - f32(0.27)))


@inner()
def _waxman_smits(
    x: Any, porosity: Any, ln_rw: Any, logged: Any, temperature_log: Any, r: Any
) -> None:
    """`x` comes in as the scatter of ln Qv."""
    for d in range(len(x)):
        x[d] = logged * exp(r[R.ln_qv, d] + r[R.qv_slope, d] * log(porosity[d]) + x[d] + ln_rw[d])
    for d in range(len(x)):
        temperature = max(
            r[R.arps_offset, d] + r[R.arps_gain, d] * temperature_log - ARPS_OFFSET, f32(6)
        )
        stated, from_temperature = r[R.b, d], _juhasz(temperature, ln_rw[d])
        x[d] *= from_temperature if stated < ZERO else stated


@inner()
def _permeability(k: Any, vsh: Any, porosity: Any, r: Any) -> None:
    """`k` comes in as the scatter of ln k. Tight rock is made to fail the cutoff on shale."""
    for d in range(len(k)):
        k[d] = exp(_ln_permeability(porosity[d], vsh[d], r, d) + k[d])
        vsh[d] = vsh[d] if k[d] > r[R.k_cutoff, d] else f32(2 * kernel_inputs.NO_LIMIT)


@inlined()
def _between_contacts(contact: Any, upper: Any, top: Any, per_metre: Any) -> Any:
    return max(min((contact - top) * per_metre, ONE) - max((upper - top) * per_metre, ZERO), ZERO)


@inner()
def _add_to_layer(
    sums: Any, sw: Any, porosity: Any, vsh: Any, sand: Any, samples: Any, r: Any, i: int
) -> None:
    top, thickness = samples.top[i], samples.thickness[i]
    net_sum, pore_sum = sums[LAYER_NET], sums[LAYER_PORE]
    water_sum, column_sum = sums[WATER], sums[IN_COLUMN]
    per_metre, usable = ONE / max(thickness, f32(1e-9)), thickness * samples.may_be_net[i]
    for d in range(len(sw)):
        passes = (porosity[d] > r[R.porosity_cutoff, d]) & (vsh[d] < r[R.vsh_cutoff, d])
        net = usable * sand[d] if passes else ZERO
        net_sum[d] += net
        pore_sum[d] += net * porosity[d]
        water_sum[d] += net * porosity[d] * sw[d]
        share = _between_contacts(r[R.contact, d], r[R.upper_contact, d], top, per_metre)
        column_sum[d] += net * porosity[d] * share


@inner()
def _add_to_sums(
    sums: Any, net: Any, sw: Any, porosity: Any, vsh: Any, sand: Any, samples: Any, r: Any, i: int
) -> None:
    """`net` comes out as the share of this sample that is net rock."""
    top, thickness, may_be_net = samples.top[i], samples.thickness[i], samples.may_be_net[i]
    above_sum, net_sum = sums[ABOVE], sums[NET]
    pore_sum, hydrocarbon_sum = sums[PORE], sums[HYDROCARBON]
    per_metre = ONE / max(thickness, f32(1e-9))
    for d in range(len(sw)):
        above = _between_contacts(r[R.contact, d], r[R.upper_contact, d], top, per_metre)
        passes = (
            (porosity[d] > r[R.porosity_cutoff, d])
            & (vsh[d] < r[R.vsh_cutoff, d])
            & (sw[d] < r[R.sw_cutoff, d])
        )
        above_sum[d] += above * thickness
        net[d] = above * may_be_net if passes else ZERO
    for d in range(len(sw)):
        rock = net[d] * thickness * sand[d]
        net_sum[d] += rock
        pore_sum[d] += rock * porosity[d]
        hydrocarbon_sum[d] += rock * porosity[d] * (ONE - sw[d])
    rock_sum, usable = sums[NET_ROCK], thickness * may_be_net
    for d in range(len(sw)):
        passes = (porosity[d] > r[R.porosity_cutoff, d]) & (vsh[d] < r[R.vsh_cutoff, d])
        rock_sum[d] += usable * sand[d] if passes else ZERO


@inner()
def _tally(out: Any, net: Any, sw: Any, porosity: Any, sand: Any, sw_cutoff: Any) -> None:
    pay_sw = PAY_SW if sw_cutoff[0] > ONE else f32(2)
    rock, pay, oil = ZERO, ZERO, ZERO
    for d in range(len(net)):
        share = net[d]
        rock += share
        pay += share if sw[d] < pay_sw else ZERO
        oil += share * sand[d] * porosity[d] * (ONE - sw[d])
    out[0], out[1], out[2] = rock, pay, oil


@inner()
def _tally_roots(out: Any, roots: Any) -> None:
    none, two = ZERO, ZERO
    for d in range(len(roots)):
        none += ONE if roots[d] == ZERO else ZERO
        two += ONE if roots[d] > ONE else ZERO
    out[3], out[4] = none, two


@inner()
def _percentiles(out: Any, sw: Any, shares: Any, bins: Any, histogram: Any) -> None:
    """Fill `out` from a histogram, which is cheaper than a sort and errs by under 1 / BINS."""
    count, least, most = len(sw), np.int32(2**30), np.int32(0)
    bits = sw.view(np.int32)  # Positive floats sort as their bits do, and integers vectorise.
    for d in range(count):
        bins[d] = np.uint32(np.int32(clip(sw[d], ZERO, ONE) * f32(BINS)))
        least, most = min(least, bits[d]), max(most, bits[d])
    for d in range(count):
        histogram[bins[d]] += np.int32(1)
    lowest, highest = np.int32(least).view(f32), np.int32(most).view(f32)

    at, before = min(int(lowest * BINS), BINS), 0
    for k in range(len(shares)):
        rank = shares[k] * (count - 1)
        below = int(rank)
        at, before, lower = _order_statistic(histogram, at, before, below)
        upper = _order_statistic(histogram, at, before, min(below + 1, count - 1))[2]
        out[k] = min(max(lower + (rank - below) * (upper - lower), lowest), highest)
    histogram[:] = 0


@inlined()
def _order_statistic(histogram: Any, at: int, before: int, rank: int) -> Any:
    while at < BINS and before + histogram[at] <= rank:
        before += histogram[at]
        at += 1
    return at, before, (at + (rank - before + 0.5) / max(histogram[at], 1)) / BINS
