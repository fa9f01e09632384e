"""The rock type at each depth: from its facies, or a mixture given its porosity and Vsh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice
from archie_bayes.reading.wells.facies import facies_name, facies_of
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble

NO_TYPE = -1
BY_TYPE = "rock_type"
"""The column that groups plugs by their type."""
TRAITS = ["porosity", "vsh"]
LOG_NOISE = np.array([0.012, 0.03])
"""No type is narrower than this in the traits."""
PRIOR_SAMPLES = 5
"""How many samples all the rock counts as, in a type's scatter and in a zone's shares."""
PARTS = 6
"""Rock with no facies is cut into so many parts by depth, and each draws its own type."""
NOTABLE_SHARE = 0.05


def type_numbers(settings: Settings) -> dict[str, int]:
    """Return the rock type's number for each facies in lower case, from 0 in the study's order."""
    listed = enumerate(settings.rock_types.values())
    return {facies_name(name).casefold(): k for k, rock_type in listed for name in rock_type.facies}


def types_in(settings: Settings, log: pd.DataFrame) -> Indices:
    """Return the rock type's number at each depth, or `NO_TYPE`."""
    if not settings.rock_types:
        return np.full(len(log), NO_TYPE)
    facies, numbers = facies_of(log), type_numbers(settings)
    by_facies = [numbers.get(name.casefold(), NO_TYPE) for name in facies.categories]
    return np.array([*by_facies, NO_TYPE])[facies.codes]


def commonest_type(settings: Settings, types: Indices) -> str | None:
    """Return the name of the type that most of these samples have, if any has one."""
    known = types[types != NO_TYPE]
    return list(settings.rock_types)[np.bincount(known).argmax()] if known.size else None


@dataclass(frozen=True)
class TypeMixture:
    """Naive Bayes: within a type, porosity and Vsh are normal. `mean` and `sd` are by (type,
    trait), and `shares` by zone, with all the zones together under ""."""

    mean: Floats
    sd: Floats
    shares: dict[str, Floats]

    @classmethod
    def fit(cls, samples: pd.DataFrame, count: int) -> "TypeMixture":
        """Fit the mixture to `samples` with a known `rock_type`, their `zone` and the traits.

        Those marked `no_reservoir` are left out, unless there are no others.
        """
        if not samples["no_reservoir"].all():
            samples = samples[~samples["no_reservoir"]]
        traits, types = samples[TRAITS].to_numpy(float), samples[BY_TYPE].to_numpy(int)
        member = np.eye(count)[types]
        seen = member.T @ np.isfinite(traits)
        mean = member.T @ np.nan_to_num(traits) / np.where(seen, seen, np.nan)
        squares = member.T @ np.nan_to_num(traits - mean[types]) ** 2
        overall = squares.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        sd = np.sqrt((squares + PRIOR_SAMPLES * overall) / (seen + PRIOR_SAMPLES))
        shares = {"": member.mean(axis=0)}
        for zone, rows in samples.groupby("zone").indices.items():
            counts = member[rows].sum(axis=0) + PRIOR_SAMPLES * member.mean(axis=0)
            shares[str(zone)] = counts / counts.sum()
        mean = np.where(seen, mean, samples[TRAITS].mean().to_numpy())
        return cls(mean, np.maximum(sd, LOG_NOISE), shares)

    def chances(self, zone: str, traits: Floats) -> Floats:
        """Return each sample's chance of each type. A missing trait tells nothing."""
        from scipy.special import softmax

        terms = -(((traits[:, None] - self.mean) / self.sd) ** 2) / 2 - np.log(self.sd)
        with np.errstate(divide="ignore"):
            prior = np.log(self.shares.get(zone, self.shares[""]))
        return np.asarray(softmax(np.nansum(terms, axis=2) + prior, axis=1))

    def drawn(
        self, ensemble: Ensemble, well: str, zone: str, traits: Floats
    ) -> Iterator[tuple[Indices, Indices]]:
        """Yield sets of samples that are alike, each with its type in every realisation."""
        from scipy.special import ndtr

        chances = self.chances(zone, traits)
        sets = chances.argmax(axis=1) * PARTS + np.arange(len(traits)) * PARTS // len(traits)
        for k in np.unique(sets):
            rows, scores = sets == k, ensemble.scores(f"type {well} {zone} {k}", "rock_scatter")
            bounds = np.cumsum(chances[rows].mean(axis=0))[:-1]
            yield np.flatnonzero(rows), np.searchsorted(bounds, ndtr(scores))


def typed_samples(
    log: pd.DataFrame,
    types: Indices,
    read: dict[str, Floats],
    no_reservoir: Flags,
    tops: dict[str, tuple[float, float]],
) -> pd.DataFrame:
    """Return what `TypeMixture.fit` takes from one well. With no `tops`, the whole log counts."""
    zone = np.full(len(log), None if tops else "", object)
    for name, (top, base) in tops.items():
        zone[log["depth"].between(top, base)] = name
    samples = pd.DataFrame({"zone": zone, BY_TYPE: types} | {key: read[key] for key in TRAITS})
    samples["no_reservoir"] = no_reservoir
    return samples[samples["zone"].notna() & (types != NO_TYPE)]


def facies_legend(log: pd.DataFrame) -> dict[str, int]:
    """Return each facies' number in the curves: its own code, or its place by name, from 1."""
    names = [str(name) for name in facies_of(log).categories]
    coded = all(name.isdecimal() for name in names)
    return {name: int(name) if coded else k for k, name in enumerate(names, 1)}


def type_curves(settings: Settings, log: pd.DataFrame) -> dict[str, Floats]:
    """Return `facies` and `rock_type` as numbers, where the well or the study has them."""
    curves = {}
    if legend := facies_legend(log):
        curves["facies"] = np.array([*legend.values(), np.nan])[facies_of(log).codes]
    if settings.rock_types:
        types = types_in(settings, log)
        curves[BY_TYPE] = np.where(types == NO_TYPE, np.nan, types + 1)
    return curves


def untyped_notices(settings: Settings, log: pd.DataFrame) -> Iterator[Notice]:
    """Warn of rock that has no type, in one zone's part of a well's log."""
    if not settings.rock_types or not len(log):
        return
    untyped, facies = types_in(settings, log) == NO_TYPE, facies_of(log)
    taken = "was taken as a mixture of the types, given its porosity and Vsh"
    if (unlisted := untyped & facies.notna()).any():
        yield Notice(
            "facies_in_no_type",
            f"no rock type lists the facies {listing(facies[unlisted].unique())}, in "
            f"{100 * unlisted.mean():.3g}% of it. That rock {taken}. Add them under [rock_types].",
        )
    if (share := np.mean(facies.isna())) > NOTABLE_SHARE:
        yield Notice(
            "no_facies",
            f"{share:.0%} of it has no facies, and {taken}. Give its `facies`, or check "
            "their depths, which are along the hole.",
        )
