"""The arrays that the kernel reads, in single precision: logs, realisations and depth noise.

For errors that are correlated along depth, independent normal values sit on knots in vertical
depth, and each sample blends its two neighbours with unit variance. The knots depend on the
correlation length alone, so a log's sampling step cannot change how the errors average out.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats, Indices, Singles, Values
from archie_bayes.common.randomness import stream

LEAST_POROSITY, MOST_POROSITY = 1e-4, 0.99
LEAST_SCATTER_FACTOR = 0.2
"""A scattered exponent stays above this share of the law's, so the law stays monotonic."""
PAY_SW = 0.6
"""For the probability of pay alone, where no Sw cutoff is stated."""
NO_LIMIT = 1e9
LAYERS = 10
"""A zone is cut into this many layers, of equal thickness."""
LANES = 64
"""Rows are padded to a multiple of this, so that no loop ends one value at a time."""
COUNTER_IONS_FROM_TEMPERATURE = -1.0
NO_PERMEABILITY = -1.0
LINEAR, LARIONOV, STIEBER, SEPARATION = range(4)
ROOT_MEAN_SQUARE, RAYMER = 1, 2


FROM_POROSITY, FROM_PERMEABILITY = -1, -2
ALL_ROCK = {
    **dict.fromkeys(["vsh_cutoff", "sw_cutoff", "contact"], NO_LIMIT),
    **dict.fromkeys(["porosity_cutoff", "upper_contact"], -NO_LIMIT),
    "k_cutoff": NO_PERMEABILITY,
}
"""With these inputs no cutoff or contact applies."""
OPTIONAL_LOGS = dict.fromkeys(["sonic_log", "density_log", "bulk_water", "bulk_hydrocarbon"], 0.0)


class CovariateTerm(NamedTuple):
    """One covariate's part in the logarithm of the factor on ln F (`response` 0) or ln I (1).

    With z = (x - centre) × per_sd, and `held` that z clipped to [low, high], the part is
    slope × held + beyond × (z - held). Where a log is blank, z is `blank`.
    """

    response: Values
    source: Values
    """Of x: FROM_POROSITY, FROM_PERMEABILITY (its ln), or a column of `Samples.covariates`."""
    centre: Values
    per_sd: Values
    low: Values
    high: Values
    slope: Values
    beyond: Values
    blank: Values


class Samples(NamedTuple):
    """The kernel's logs, with one element for each depth."""

    rt: Singles
    porosity_log: Singles
    """Porosity, or the first of bulk density, slowness and neutron that gives it."""
    neutron_log: Singles
    sonic_log: Singles
    density_log: Singles
    """For Vsh from neutron and density."""
    bulk_water: Singles
    bulk_hydrocarbon: Singles
    """These two are at median inputs, for the hydrocarbon correction, and 0 without it."""
    shale_log: Singles
    """Shale volume, or gamma ray."""
    clay_log: Singles
    """Qv (1 with no curve) for Waxman-Smits, bound water (0) for dual water, or Rv (0)."""
    temperature_log: Singles
    """Vertical depth or a temperature curve: whatever temperature is linear in."""
    top: Singles
    thickness: Singles
    may_be_net: Singles
    layer: Singles
    """From 0 at the top; -1 throughout where no sums by layer are wanted."""
    covariates: Singles
    """By (depth, log), and NO_LIMIT where a log is blank."""


class Realisations(NamedTuple):
    """The kernel's inputs by realisation. Each `*_noise` and `*_scatter` is an sd along depth."""

    vsh_offset: Singles
    vsh_gain: Singles
    vsh_noise: Singles
    vsh_form: Singles
    vsh_curvature: Singles
    vsh_per_density: Singles
    vsh_per_neutron: Singles
    vsh_per_hydrocarbon: Singles
    porosity_offset: Singles
    porosity_gain: Singles
    neutron_gain: Singles
    sonic_gain: Singles
    porosity_per_vsh: Singles
    porosity_noise: Singles
    porosity_form: Singles
    """Unless it is LINEAR, a square root joins the terms above. The next five lie under it."""
    root_offset: Singles
    root_gain: Singles
    root_per_vsh: Singles
    neutron_offset: Singles
    neutron_per_vsh: Singles
    hydrocarbon_share: Singles
    """Of the logged porosity less the bulk water: the part that hydrocarbon added."""
    core_shift: Singles
    """The part of `porosity_offset` that core gave, which no log read."""
    ln_rt_offset: Singles
    rt_noise: Singles
    arps_offset: Singles
    arps_gain: Singles
    """T + 21.5 = arps_offset + arps_gain × temperature_log."""
    ln_water: Singles
    """ln(Rw (T + 21.5)), which is the same at all temperatures."""
    m: Singles
    m_prime: Singles
    m_crossover: Singles
    ln_a: Singles
    m_scatter: Singles
    n: Singles
    n_prime: Singles
    n_crossover: Singles
    n_scatter: Singles
    porosity_cutoff: Singles
    vsh_cutoff: Singles
    sw_cutoff: Singles
    contact: Singles
    upper_contact: Singles
    rsh: Singles
    rsh_vertical: Singles
    shale_porosity: Singles
    water_contrast: Singles
    """Rw / Rwb."""
    b: Singles
    """Waxman-Smits B, or COUNTER_IONS_FROM_TEMPERATURE."""
    ln_qv: Singles
    """Holds the factor on B too."""
    qv_slope: Singles
    qv_scatter: Singles
    ln_k: Singles
    """Of permeability in mD, at no porosity and no shale."""
    k_per_porosity: Singles
    k_per_vsh: Singles
    k_scatter: Singles
    k_cutoff: Singles
    """In mD, and NO_PERMEABILITY where that is not modelled."""
    m_table: Singles
    """For a tabulated law, ln F at the knots as (realisation, knot). `m` then multiplies it."""
    n_table: Singles
    covariates: Singles
    """The fields of each `CovariateTerm` in turn, as (realisation, field). There may be none."""

    def covariate_terms(self, column: int | slice = slice(None)) -> list[CovariateTerm]:
        """Return the terms of one realisation, or of all."""
        fields, count = self.covariates[column].T, len(CovariateTerm._fields)
        return [CovariateTerm(*fields[k : k + count]) for k in range(0, len(fields), count)]

    @classmethod
    def of(cls, terms: Mapping[str, ArrayLike], size: int) -> "Realisations":
        """Build from named terms. One may be a number for all, and is 0 where it is not given."""
        rows = np.zeros((len(cls._fields), size), np.float32)
        tables = {"covariates": np.empty((size, 0), np.float32)}
        tables |= {k: np.asarray(v, np.float32) for k, v in terms.items() if np.ndim(v) == 2}
        for row, name in zip(rows, cls._fields, strict=True):
            row[:] = 0.0 if name in tables else terms.get(name, 0.0)
        return cls(*rows)._replace(**tables)


# NumPy's integers, since Numba compiles a function again for each plain one.
POROSITY, VSH, RT, FACTOR, INDEX, CLAY, PERMEABILITY = np.arange(7)
STREAMS = 6
"""Those that every study has. Permeability's is drawn apart, so that it moves none of them."""
# At this spacing a long average has the variance that exp(-distance / length) would give it.
KNOT_SPACING = np.pi**2 / 8
POOL = 2**20


class DepthNoise(NamedTuple):
    """Realisation d of a stream at a knot is pool[starts[knot, stream] + d].

    Reading windows of one pool costs far less than drawing afresh at every knot. The windows
    start at different places, so no two values within a realisation are the same draw.
    """

    pool: Singles
    starts: Indices
    knot: Indices
    upper_weight: Singles
    lower_weight: Singles


def noise_along(tvd: Floats, length: float, columns: int, seed: int, *names: str) -> DepthNoise:
    """Return noise at these vertical depths with this correlation length, seeded by `names`."""
    position = tvd / (KNOT_SPACING * length)
    above = np.floor(position)
    knots = np.unique(np.concatenate([above, above + 1]))
    count = STREAMS * len(knots)
    windows = POOL * (1 + count // POOL)
    starts = stream(seed, "noise", *names).choice(windows, count, replace=False)
    apart = stream(seed, "permeability noise", *names).choice(windows, len(knots), replace=False)
    angle = (position - above) * np.pi / 2
    return DepthNoise(
        pool=_pool(seed, windows + columns + LANES),
        starts=np.c_[starts.reshape(-1, STREAMS), apart],
        knot=np.searchsorted(knots, above),
        upper_weight=np.cos(angle).astype(np.float32),
        lower_weight=np.sin(angle).astype(np.float32),
    )


@lru_cache(maxsize=2)
def _pool(seed: int, size: int) -> Singles:
    return stream(seed, "pool").standard_normal(size, dtype=np.float32)
