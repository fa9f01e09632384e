"""A zone's samples in runs, each with the realisations of one rock type or of a mixture."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Values
from archie_bayes.common.errors import InputError
from archie_bayes.physics.tabulated import choose
from archie_bayes.propagation.kernel.inputs import Realisations
from archie_bayes.propagation.kernel.sweep import Swept
from archie_bayes.propagation.log_model import LogModel, ZoneModel
from archie_bayes.propagation.rock_types import NO_TYPE


class Run(NamedTuple):
    at: Indices
    """Among the zone's samples."""
    rock_type: int
    model: ZoneModel


def runs_of(
    log_model: LogModel,
    models: list[ZoneModel],
    types: Indices,
    traits: Floats,
    names: tuple[str, str],
) -> Iterator[Run]:
    """`models` are by type, or the zone's one. `names` are the well's and the zone's."""
    for k in np.unique(types).tolist():
        at = np.flatnonzero(types == k)
        if k != NO_TYPE or not log_model.settings.rock_types:
            yield Run(at, k, models[k])
        elif log_model.mixture is None:
            raise InputError(f"Well {names[0]}: no depth has a facies that [rock_types] lists.")
        else:
            for rows, drawn in log_model.mixture.drawn(log_model.ensemble, *names, traits[at]):
                yield Run(at[rows], k, _mixed(models, drawn))


def _mixed(models: list[ZoneModel], chosen: Indices) -> ZoneModel:
    """Realisation d is that of `models[chosen[d]]`."""
    columns, usual = np.arange(len(chosen)), models[np.bincount(chosen).argmax()]
    terms: dict[str, Values] = {
        name: np.array([getattr(model.drawn, name) for model in models])[chosen, columns]
        for name in Realisations._fields
        if not name.endswith("_table")
    }
    for half, exponent in enumerate("mn"):
        law = choose(chosen, [model.laws[half].law for model in models])
        scatter = terms[f"{exponent}_scatter"]
        terms |= usual.laws[half]._replace(law=law, scatter=scatter).terms(exponent)
    return usual._replace(drawn=Realisations.of(terms, len(chosen)))


def joined(runs: list[Run], swept: list[Swept]) -> Swept:
    """As if the samples had been swept together."""
    if len(swept) == 1:
        return swept[0]
    order = np.argsort(np.concatenate([run.at for run in runs]))
    sw, tallies, *sums = zip(*swept, strict=True)
    tallied = {name: np.concatenate([own[name] for own in tallies])[order] for name in tallies[0]}
    return Swept(np.concatenate(sw)[order], tallied, *(np.sum(each, axis=0) for each in sums))


def sums_by_type(count: int, runs: list[Run], swept: list[Swept], study: slice) -> Floats:
    """By (type, net rock or pores or water, realisation), with the rock of no type last.

    With layers, these are of the layers that lie between the contacts, so that the sums show what
    a realisation does to Sw, and not where it puts a contact.
    """
    found = np.zeros((count + 1, 3, len(swept[0].net)))
    pore, in_column = np.sum([each.by_layer[[1, 3], :, study].mean(axis=2) for each in swept], 0)
    weights = (in_column / np.maximum(pore, 1e-30)) ** 8
    for run, own in zip(runs, swept, strict=True):
        in_pay = np.array([own.net, own.pore, own.pore - own.hydrocarbon])
        found[run.rock_type] += weights @ own.by_layer[:3] if len(weights) > 1 else in_pay
    return found
