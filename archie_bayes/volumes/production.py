"""What remains after production, and the realisations that production rules out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import share_of
from archie_bayes.settings.assumptions import Settings
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.settings.statement_conflicts import Production, productions
from archie_bayes.volumes.in_place import ZoneVolumes
from archie_bayes.volumes.products import IN_PLACE, RECOVERABLE, REMAINING, with_oil_equivalent

LEAST_REALISATIONS = 10
FEW_SURVIVORS = 0.25
Parts = Mapping[str, ZoneVolumes]


def with_remaining(settings: Settings, parts: Parts) -> dict[str, ZoneVolumes]:
    """Parts that share a production have each given the same share of their recoverable volume."""
    volumes = {name: dict(part.volumes) for name, part in parts.items()}
    for each in productions(settings):
        own = _recoverable(each, parts)
        whole = np.sum(list(own.values()), axis=0)
        for name, recoverable in own.items():
            left = share_of(np.maximum(whole - each.amount, 0), whole)
            volumes[name][REMAINING[each.product]] = recoverable * left
    if settings.has_statement:
        volumes = {k: with_oil_equivalent(v, settings.gas_per_oil) for k, v in volumes.items()}
    return {name: replace(part, volumes=volumes[name]) for name, part in parts.items()}


def possible(ensemble: Ensemble, parts: Parts) -> tuple[Flags, list[Notice]]:
    """True in the columns that recover at least what has been produced."""
    allowed = dict(_allowed(ensemble.settings, parts))
    if not allowed:
        return np.ones(ensemble.size, bool), []
    flags, draws = np.all(list(allowed.values()), axis=0), ensemble.settings.draws
    key = min(allowed, key=lambda key: allowed[key][ensemble.study].sum())
    count = int(flags[ensemble.study].sum())
    found = (
        f"{key}: only {count} of {draws} realisations recover as much as has been produced. Check "
        f"its unit, the recovery factor{', the GOR' * key.endswith('gas')} and the volume in place"
    )
    if count < LEAST_REALISATIONS:
        raise InputError(f"{found}.")
    text = f"{found}. If they stand, raise `draws`: the range rests on these few."
    return flags, [Notice("few_realisations", text)] * (count < FEW_SURVIVORS * draws)


def _allowed(settings: Settings, parts: Parts) -> Iterator[tuple[str, Flags]]:
    for each in (each for each in productions(settings) if each.amount):
        yield each.key, np.sum(list(_recoverable(each, parts).values()), axis=0) >= each.amount


def _recoverable(production: Production, parts: Parts) -> dict[str, Floats]:
    """By part. One part's gas is either free or in solution."""
    names = [RECOVERABLE[source] for source in IN_PLACE[REMAINING[production.product]]]
    return {
        p: parts[p].volumes[k] for p in production.parts for k in names if k in parts[p].volumes
    }
