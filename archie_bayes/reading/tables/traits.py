"""Traits of a table that tell kinds with the same columns apart."""

from itertools import pairwise

import numpy as np

from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import CORE, LOG, PICK_NAME, ROCK_CURVES
from archie_bayes.reading.vocabulary.headers import meanings


def rock_curves(table: Table) -> set[str]:
    """Return the logged properties of rock that the header names."""
    return table.mentions(LOG) & ROCK_CURVES


def names_plugs(table: Table) -> bool:
    return "plug" in table.mentions(CORE)


def names_each_row(table: Table) -> bool:
    """Say whether each row has a zone of its own, as in tops. Stations and beds share theirs."""
    columns = zip(table.cells, table.header.parts, strict=True)
    named = [(m.rank, cells) for cells, parts in columns for m in meanings(parts, {"": PICK_NAME})]
    names = min(named, key=lambda item: item[0], default=(0, []))[1]
    changes = sum(above != below for above, below in pairwise(names))
    share = 1 if "facies" in table else 0.8
    return len(names) > 1 and all(names) and changes >= share * (len(names) - 1)


def averages_zones(table: Table) -> bool:
    """Say whether the rows are zones from a top to a base, and no samples."""
    has_depth = table.mentions(LOG) & {"depth", "tvd", "tvdss"}
    return "zone" in table.mentions(CORE) and not (has_depth or names_plugs(table))


def is_evenly_spaced(table: Table) -> bool:
    """Say whether the depths have one step, as a log's have and plugs' seldom have."""
    steps = np.abs(np.diff(table.parse(table.chosen["depth"][0]).values))
    steps = steps[~np.isnan(steps)]
    return len(steps) < 2 or bool(np.isclose(steps, np.median(steps), rtol=0.1).mean() > 0.98)
