"""A well's net rock as blocks, the scale of their quality, and their classes for a simulator."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.distributions import Z90
from archie_bayes.wells.rock_types import NO_TYPE

if TYPE_CHECKING:
    pass

COLUMNS = {
    "well": str,
    "layer": int,
    "rock_type": int,
    "swept": bool,
    **dict.fromkeys(["depth", "md", "thickness", "porosity", "sw", "ln_k", "ln_k_sd"], float),
}
QUALITY_PER_LN_POROSITY = 3.0
"""About what ln √(k / porosity) does in sandstone. It only sets the scale of the priors."""
SPACING = 0.08
"""Of the height: Sw follows its logarithm, so closer blocks repeat each other."""
MOST_FITTED = 2000
"""Blocks. Beyond this they are spaced more widely, in every well alike."""


def no_blocks() -> pd.DataFrame:
    """Return an empty table with the blocks' columns."""
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)


def samples_of(curves: pd.DataFrame, metres: float) -> pd.DataFrame:
    """Return the net samples of a well's curves, whose unit of depth is so many `metres`."""
    ln_k = np.log(curves.reindex(columns=[f"permeability_q{q}" for q in (10, 50, 90)]) + 1e-9)
    # The median's Monte Carlo error varies along the well, and the function would be fitted to it.
    # Only a Dataset of release 1.2 or earlier lacks Sw at median inputs.
    sw = curves.get("sw_central", curves["sw_q50"]).where(curves["sw_q50"].notna())
    read = curves.reindex(columns=["level", "tvdss", "porosity"]).assign(sw=sw)
    read = read.astype(float).dropna()
    slope = np.gradient(curves["tvdss"]) if len(curves) > 1 else np.ones(len(curves))
    step = np.abs(slope) * metres
    longest = 2 * np.median(step) + 1e-3 if len(step) else 1.0
    types = curves.reindex(columns=["rock_type"])["rock_type"]
    columns = {
        "thickness": pd.Series(np.clip(step, 1e-3, longest), curves.index),
        "layer": read["level"].astype(int) - 1,
        "rock_type": (types - 1).fillna(NO_TYPE).astype(int),
        "depth": read["tvdss"] * metres,
        "md": curves["depth"] * metres,
        "swept": curves.get("swept", 0) == 1,
        "porosity": read["porosity"].clip(lower=1e-3),
        "sw": read["sw"],
        "ln_k": ln_k.iloc[:, 1],
        "ln_k_sd": (ln_k.iloc[:, 2] - ln_k.iloc[:, 0]) / (2 * Z90),
    }
    return pd.DataFrame(columns, index=read.index)


def well_blocks(well: str, samples: pd.DataFrame, cuts: list[float]) -> pd.DataFrame:
    """Average a well's samples into blocks of up to a metre, from the top down.

    A block has one rock type and one layer, and crosses none of the depths in `cuts`.
    """
    if samples.empty:
        return no_blocks()
    layer, depth, thickness = (samples[key].to_numpy() for key in ("layer", "depth", "thickness"))
    keys = np.c_[
        np.where(samples["swept"], depth, depth // 1),  # Each swept sample gets its own Sw.
        np.digitize(depth, sorted(cuts)),
        layer,
        samples[["swept", "rock_type"]].to_numpy(int),
    ]
    distinct, block = np.unique(keys, axis=0, return_inverse=True)

    def mean(column: str, weights: Floats) -> Floats:
        sums = np.bincount(block.ravel(), weights * samples[column].to_numpy())
        return sums / np.bincount(block.ravel(), weights)

    means = {key: mean(key, thickness) for key in ("depth", "md", "porosity", "ln_k", "ln_k_sd")}
    means["sw"] = mean("sw", thickness * samples["porosity"].to_numpy())
    means["thickness"] = np.bincount(block.ravel(), thickness).astype(float)
    labels = {"well": well, "layer": distinct[:, 2].astype(int), "swept": distinct[:, 3] > 0}
    return pd.DataFrame(labels | {"rock_type": distinct[:, 4].astype(int)} | means)


def spaced(blocks: pd.DataFrame, height: Floats) -> pd.DataFrame:
    """Keep the thickest block of each step in height, of a metre or more, by pad and rock type.

    Of the wells on one pad, the one with the most blocks comes first.
    """
    blocks = blocks.assign(logged=blocks.groupby("well")["depth"].transform("size"))

    def chosen(spacing: float) -> pd.DataFrame:
        scaled = np.abs(height) * SPACING
        steps = np.sign(height) * np.where(scaled < 1, scaled, 1 + np.log(np.maximum(scaled, 1)))
        ordered = blocks.assign(step=steps // spacing).sort_values(["logged", "well", "thickness"])
        return ordered.drop_duplicates(["pad", "step", "rock_type"], keep="last")

    kept = chosen(SPACING)
    kept = chosen(SPACING * len(kept) / MOST_FITTED) if len(kept) > MOST_FITTED else kept
    return kept.sort_values(["well", "depth"], kind="stable")


@dataclass(frozen=True)
class RockQuality:
    """ln √(k / porosity), or a multiple of ln porosity where there is no permeability. It is 0 in
    the rock of this `porosity` and `ln_k`, and rises by `slope` with ln porosity."""

    porosity: float
    ln_k: float | None
    slope: float

    @classmethod
    def of(cls, blocks: pd.DataFrame) -> "RockQuality":
        """Centre the scale on these blocks, with permeability if they all have it."""
        if blocks.empty:
            return cls(0.2, None, QUALITY_PER_LN_POROSITY)
        pores, ln_porosity = blocks["thickness"] * blocks["porosity"], np.log(blocks["porosity"])
        usual = float(np.exp(np.average(ln_porosity, weights=pores)))
        if blocks["ln_k"].isna().any() or ln_porosity.std(ddof=0) < 1e-3:
            return cls(usual, None, QUALITY_PER_LN_POROSITY)
        slope, ln_k = np.polyfit(ln_porosity - np.log(usual), blocks["ln_k"], 1, w=np.sqrt(pores))
        return cls(usual, float(ln_k), float(slope - 1) / 2)

    def at(self, blocks: pd.DataFrame) -> Floats:
        """Return each block's quality."""
        ln_porosity = np.log(blocks["porosity"].to_numpy(float) / self.porosity)
        if self.ln_k is None:
            return self.slope * ln_porosity
        by_k = (blocks["ln_k"].to_numpy(float) - self.ln_k - ln_porosity) / 2
        return np.where(np.isnan(by_k), self.slope * ln_porosity, by_k)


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
        np.r_[0, np.cumsum(values)]
        for values in (weight, weight * np.nan_to_num(blocks[column].to_numpy(float)[order]))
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
    members = pd.DataFrame()
    for column in ("quality", "porosity", "ln_k"):
        members[column] = class_means(blocks, column, group, len(types), count).ravel()
    members["rock_type"], members["rock_class"] = types.repeat(count), members.index // MEMBERS
    pores = np.bincount(group, blocks["weight"] * blocks["porosity"]) + 1e-200
    shares = np.array([type_shares.get(k, 0.0) for k in types.tolist()])
    within = members["porosity"] / members.groupby("rock_type")["porosity"].transform("sum")
    share = within * (shares if shares.any() else pores).repeat(count)
    return members.assign(pore_share=share / share.sum())
