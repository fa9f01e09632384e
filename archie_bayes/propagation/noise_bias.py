"""Take out of a zone's sums the bias that errors along depth put into them.

Cutoffs and the saturation equations are not linear, so errors with no bias of their own bias a
sum: in good rock they push more samples over a cutoff than back. The logs hold such errors once,
and each realisation adds them again. Adding them a third time measures their bias, which is then
taken off twice. This is simulation-extrapolation (SIMEX), with a straight line in logarithms.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.randomness import stream
from archie_bayes.propagation.kernel.inputs import LANES, Realisations, Samples
from archie_bayes.propagation.kernel.noise import Noise
from archie_bayes.propagation.kernel.sweep import Swept, sweep
from archie_bayes.settings.ensemble import Ensemble

TRIALS, BLOCKS = 3 * LANES // 4, 4096
# Each trial's errors, mirrored and then with twice the variance. Pairing leaves little chance.
SIZES = np.array([1, -1, np.sqrt(2), -np.sqrt(2)], np.float32)
MAX_BIAS = 1.5
FITTED_SCATTERS = ("m_scatter", "n_scatter", "qv_scatter")
ALONG_DEPTH = ("vsh_noise", "porosity_noise", "rt_noise", *FITTED_SCATTERS)


def without_noise_bias(
    ensemble: Ensemble,
    swept: Swept,
    inputs: tuple[Samples, Realisations, Noise, str],
    threads: int | None,
) -> Swept:
    """Only the sums change. A single depth's band has no such bias."""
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
    bias = np.clip(_ratio(shares[:, 1], shares[:, 0]), 1 / MAX_BIAS, MAX_BIAS)
    factors = np.where(ensemble.fully_random, bias[:, None] ** -2, 1.0)

    net = np.minimum(swept.net * factors[0], np.maximum(swept.above_contact, swept.net))
    pore = np.minimum(swept.pore * _ratio(net, swept.net) * factors[1], net)
    hydrocarbon = np.minimum(swept.hydrocarbon * _ratio(pore, swept.pore) * factors[2], pore)
    less, more = noisier.net_rock.reshape(2, -1).sum(axis=1, keepdims=True)
    rock_bias = np.clip(_ratio(more, less), 1 / MAX_BIAS, MAX_BIAS)
    net_rock = swept.net_rock * np.where(ensemble.fully_random, rock_bias**-2, 1.0)
    swept = swept._replace(net_rock=net_rock)
    of_net, of_pore, of_hydrocarbon = np.cumprod(factors, axis=0)
    by_layer = swept.by_layer * np.array([of_net, *[of_pore] * 3, of_hydrocarbon])[:, None]
    # The water is what the corrected hydrocarbon leaves of the pores.
    by_layer[2] = np.maximum(by_layer[1] - (by_layer[1] - by_layer[2]) * factors[2], 0)
    less, more = noisier.kh.reshape(2, -1).sum(axis=1, keepdims=True)
    kh_bias = np.clip(_ratio(more, less), 1 / MAX_BIAS, MAX_BIAS)
    kh = swept.kh * np.where(ensemble.fully_random, kh_bias**-2, 1.0)
    return swept._replace(net=net, pore=pore, hydrocarbon=hydrocarbon, kh=kh, by_layer=by_layer)


def _ratio(after: Floats, before: Floats) -> Floats:
    return np.divide(after, before, out=np.ones_like(after), where=before > 0)


@lru_cache(maxsize=2)
def _paired_pool(seed: int) -> Any:
    normals = stream(seed, "paired pool").standard_normal((BLOCKS, 1, TRIALS), dtype=np.float32)
    return (normals * SIZES[:, None]).ravel()
