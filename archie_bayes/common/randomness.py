"""Named random streams, and the independent batches that measure Monte Carlo error.

Streams have names, so that no input's draws depend on what else is in the study.
"""

import hashlib

import numpy as np

from archie_bayes.common.arrays import Floats, Indices

DEFAULT_SEED = 1
MAX_SEED = 2**63 - 1
BATCHES = 20
"""Any array of draws is this many consecutive batches, which share no random numbers."""


def stream(seed: int, *names: str) -> np.random.Generator:
    """Return the generator that belongs to this seed and these names."""
    digest = hashlib.sha256("\0".join(names).encode("utf-8", "backslashreplace")).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "little")])


def batch_numbers(count: int) -> Indices:
    """Return the batch of each of so many draws."""
    return np.arange(count) * min(BATCHES, count) // count


def batch_slices(count: int) -> list[slice]:
    """Return where each batch lies among so many draws."""
    ends = np.cumsum(np.bincount(batch_numbers(count))).tolist()
    return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]


def stratified(count: int, rng: np.random.Generator) -> Floats:
    """Draw uniform numbers, of which each batch has one in each of equal strata, in random order.

    Several such arrays make a Latin hypercube in each batch.
    """
    sizes = np.bincount(batch_numbers(count))
    shares = np.concatenate([(rng.permutation(size) + rng.random(size)) / size for size in sizes])
    return np.clip(shares, 1e-12, 1 - 1e-12)


def rows_by_batch(rows: int, count: int, rng: np.random.Generator) -> Indices:
    """Choose `count` rows of a posterior's draws, each batch from a stretch of its own.

    The batches then differ by the posterior's own Monte Carlo error too.
    """
    stretches = np.array_split(np.arange(rows), min(BATCHES, count, rows))
    sizes = np.bincount(batch_numbers(count))
    if rows < len(sizes):
        return np.resize(rng.permutation(rows), count)
    batches = zip(stretches, sizes, strict=True)
    return np.concatenate([np.resize(rng.permutation(stretch), size) for stretch, size in batches])


def spread_over(count: int, wanted: int) -> Indices:
    """Choose `wanted` of so many draws, evenly from all the batches."""
    return np.arange(wanted) * count // wanted
