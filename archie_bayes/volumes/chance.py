"""The realisations in which a zone or segment with a `chance` holds hydrocarbon."""

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.settings.ensemble import Ensemble


def success(ensemble: Ensemble, name: str) -> Floats | None:
    """Return 1 in the columns where a zone's or segment's own chance comes up, and 0 elsewhere.

    A column that holds sources at their medians gets the chance itself, and so the expected volume.
    It is None where no chance is stated.
    """
    from scipy.special import ndtri

    chance = ensemble.settings.chances(name).get(name)
    if chance is None:
        return None
    succeeds = ensemble.scores(f"{name}.chance", "chance") < ndtri(chance)
    return np.where(ensemble.fully_random, succeeds, chance)


def counted_in(ensemble: Ensemble, part: str) -> Floats:
    """Return 1 in the columns whose totals count a part: it and its zone both succeed."""
    weights = [success(ensemble, name) for name in ensemble.settings.chances(part)]
    return np.prod([np.ones(ensemble.size), *(w for w in weights if w is not None)], axis=0)
