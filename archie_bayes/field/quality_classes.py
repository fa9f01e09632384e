"""The wells' net rock as a few classes of rock quality, since Sw is not linear in it."""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.propagation.rock_types import NO_TYPE

TABLE_CLASSES, MEMBERS = 4, 3
"""A simulator's table has so many classes of each rock type, and each is a mean of its members."""


def class_means(
    blocks: pd.DataFrame, column: str, group: Indices, groups: int, classes: int
) -> Floats:
    """Return a column's mean by (group, class), or NaN for a group with no blocks.

    Each class has an equal share of its group's `weight`, from the poorest `quality` to the best.
    """
    order = np.lexsort((blocks["quality"], group))
    weight = blocks["weight"].to_numpy(float)[order] + 1e-200
    weight /= np.bincount(group[order], weight)[group[order]]
    below, summed = (
        np.r_[0, np.cumsum(each)]
        for each in (weight, weight * np.nan_to_num(blocks[column].to_numpy(float)[order]))
    )
    present, means = np.unique(group), np.full((groups, classes), np.nan)
    edges = np.interp(np.arange(len(present) * classes + 1) / classes, below, summed)
    means[present] = np.diff(edges).reshape(-1, classes) * classes
    return means


def table_members(blocks: pd.DataFrame, type_shares: dict[int, float]) -> pd.DataFrame:
    """Return the members of a table's classes, each with its `pore_share` of all the rock.

    The blocks' `weight` is their net volume, of which each member of a type has an equal share.
    Where there are rock types, `type_shares` of the pores replace the blocks' own.
    """
    typed = blocks[blocks["rock_type"] != NO_TYPE]
    blocks, count = typed if len(typed) else blocks, TABLE_CLASSES * MEMBERS
    types, group = np.unique(blocks["rock_type"].to_numpy(int), return_inverse=True)
    members = pd.DataFrame(
        {
            column: class_means(blocks, column, group, len(types), count).ravel()
            for column in ("quality", "porosity", "ln_k")
        }
    )
    members["rock_type"], members["rock_class"] = types.repeat(count), members.index // MEMBERS
    pores = np.bincount(group, blocks["weight"] * blocks["porosity"]) + 1e-200
    shares = np.array([type_shares.get(k, 0.0) for k in types.tolist()])
    within = members["porosity"] / members.groupby("rock_type")["porosity"].transform("sum")
    share = within * (shares if shares.any() else pores).repeat(count)
    return members.assign(pore_share=share / share.sum())
