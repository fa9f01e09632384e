"""The posterior of one half (F or I): priors, partial pooling and the plugs' likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from archie_bayes.distributions import Distribution
from archie_bayes.inference import coordinates
from archie_bayes.inference.densities import log_prior, normal, prior_rows
from archie_bayes.inference.evidence import Evidence
from archie_bayes.inference.likelihood import likelihood_data, log_likelihood, plug_terms
from archie_bayes.inference.model import LAW_PRIORS, Model
from archie_bayes.inference.sampler import Target, sample
from archie_bayes.physics.laws import Floats, Law

SPREADS = ("scatter", "noise", "bend_scatter")
POOLED = {"level": "group_scatter", "shape": "group_shape_scatter"}
STEP = {"level": 0.1, "shape": 0.1, "turn": 1.0}
PILOT_SCATTER = 0.3
GROUP, NEW_GROUP = "_by_group", "_new_group"


@dataclass(frozen=True)
class HalfPosterior:
    evidence: Evidence
    model: Model
    left_out: int | None = None
    guide: dict[str, Floats] | None = None
    """Each group's rough estimate and error. It shapes the coordinates, never the posterior."""

    @property
    def law(self) -> str:
        return self.model.half(self.evidence.half.name).law

    @property
    def pooled(self) -> list[str]:
        names = coordinates.COORDINATES[self.law] if self.model.group_by else ()
        return [name for name in names if name in POOLED]

    @property
    def spread_names(self) -> list[str]:
        return [*SPREADS, *(POOLED[name] for name in self.pooled)]

    @cached_property
    def priors(self) -> dict[str, Distribution]:
        stated = self.model.half(self.evidence.half.name).priors()
        return {k: stated[k] for k in ["exponent", *LAW_PRIORS[self.law], *self.spread_names]}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        scalars = [*coordinates.COORDINATES[self.law], *self.spread_names]
        groups = (len(self.evidence.groups),)
        return dict.fromkeys(scalars, ()) | {name + GROUP: groups for name in self.pooled}

    @cached_property
    def data(self) -> dict[str, Any]:
        evidence = self.evidence
        apparent = evidence.per_plug(evidence.y) / evidence.per_plug(evidence.u)
        start = float(np.log(max(np.median(apparent), 0.2)))
        data = likelihood_data(evidence, self.model.bad_plug_share) | {
            "weight": (np.arange(len(evidence.plugs)) != self.left_out).astype(float),
            "priors": prior_rows(list(self.priors.values())),
            "pivot": evidence.pivot,
            "reference": evidence.half.reference_u,
            "start": start,
        }
        for name in self.pooled:
            data[f"{name}_estimate"] = np.full(len(evidence.groups), start * (name == "level"))
            data[f"{name}_error"] = np.full(len(evidence.groups), STEP[name])
        return data | (self.guide or {})

    def unpack(self, xp: Any, free: dict[str, Any], data: dict[str, Any]) -> tuple[Any, Any, Any]:
        """The field's coordinates and spreads, the groups' coordinates, and their log density."""
        first_spread = len(self.priors) - len(self.spread_names)
        field = {
            name: xp.exp(data["priors"][3, k] + data["priors"][4, k] * free[name])
            for k, name in enumerate(self.spread_names, first_spread)
        }
        for name in coordinates.COORDINATES[self.law]:
            field[name] = STEP[name] * free[name] + (data["start"] if name == "level" else 0.0)
        groups, density = dict(field), 0.0
        for name in self.pooled:
            field[name], groups[name], pooling = _pool(
                xp,
                (free[name], free[name + GROUP]),
                field[POOLED[name]],
                (data[f"{name}_estimate"], data[f"{name}_error"]),
            )
            density = density + pooling
        return field, groups, density

    def log_priors(self, xp: Any, field: dict[str, Any], data: dict[str, Any]) -> tuple[Any, Any]:
        """The model file's priors, and the log Jacobian from the sampler's coordinates."""
        quantities, jacobian = coordinates.prior_quantities(
            xp, self.law, field, data["pivot"], data["reference"]
        )
        quantities += [xp.log(field[name]) for name in self.spread_names]
        return log_prior(xp, xp.stack(quantities), data["priors"]), jacobian

    def density(self, xp: Any, free: dict[str, Any], data: dict[str, Any], b_factor: Any) -> Any:
        field, groups, pooling = self.unpack(xp, free, data)
        curve = coordinates.to_law(xp, self.law, groups, data["pivot"])
        curve = Law(*(part[data["group"]] if getattr(part, "ndim", 0) else part for part in curve))
        spreads = (field["scatter"], field["noise"], field["bend_scatter"])
        terms = plug_terms(xp, data, curve.value(data["u"]), spreads, b_factor)
        evidence = (data["weight"] * log_likelihood(xp, terms)).sum()
        return evidence + pooling + sum(self.log_priors(xp, field, data))

    def name_draws(self, free: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
        data = self._data_for_draws()
        field, groups, _ = self.unpack(np, free, data)
        named = self._publish(field, groups, rng)
        named[f"log_prior_{self.evidence.half.name}"] = self.log_priors(np, field, data)[0]
        return named

    def prior_draws(self, shape: tuple[int, int], rng: np.random.Generator) -> dict[str, Floats]:
        count = shape[0] * shape[1]
        drawn = {
            name: prior.at_score(rng.standard_normal(2 * count), low=1e-9)
            for name, prior in self.priors.items()
        }
        curve = coordinates.law_from_priors(drawn, self.evidence.half.reference_u)
        drawn |= coordinates.from_law(self.law, curve, self.evidence.pivot)
        possible = np.resize(np.flatnonzero(np.isfinite(drawn["level"])), shape)
        field = {name: values[possible] for name, values in drawn.items()}
        groups = self._scattered(field, (len(self.evidence.groups), *shape), rng)
        return self._publish(field, groups, rng)

    def guided(self, seed: int) -> "HalfPosterior":
        """Learn each group's own estimate from a short run that hardly pools them."""
        if not self.pooled:
            return self
        pilot = replace(self)
        for name in self.pooled:
            column = list(self.priors).index(POOLED[name])
            centre = np.log(PILOT_SCATTER)
            pilot.data["priors"][:, column] = [centre, 0.01, 1.0, centre, 0.01]
        free, _ = sample(joint_target([pilot]), seed, draws=150, tune=200)
        field, groups, _ = pilot.unpack(np, pilot.own(free), pilot._data_for_draws())
        guide = {}
        for name in self.pooled:
            precision = 1 / groups[name].var(axis=(1, 2))
            own = np.maximum(precision - 1 / PILOT_SCATTER**2, 1.0)
            shift = groups[name].mean(axis=(1, 2)) - field[name].mean()
            guide[f"{name}_estimate"] = field[name].mean() + shift * np.minimum(precision / own, 3)
            guide[f"{name}_error"] = own**-0.5
        return replace(self, guide=guide)

    def own(self, joint: dict[str, Any], position: int = 0) -> dict[str, Any]:
        """This half's entries of a joint target's variables or data."""
        prefix = f"half{position}_"
        return {k.removeprefix(prefix): v for k, v in joint.items() if k.startswith(prefix)}

    def _data_for_draws(self) -> dict[str, Any]:
        return {k: v[..., None, None] if np.ndim(v) else v for k, v in self.data.items()}

    def _scattered(
        self, field: dict[str, Floats], shape: tuple[int, ...], rng: np.random.Generator
    ) -> dict[str, Floats]:
        return field | {
            name: field[name] + field[POOLED[name]] * rng.standard_normal(shape)
            for name in self.pooled
        }

    def _publish(
        self, field: dict[str, Floats], groups: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, Floats]:
        half, levels = self.evidence.half, {"": field}
        if self.pooled:
            levels |= {GROUP: groups, NEW_GROUP: self._scattered(field, field["level"].shape, rng)}
        named = {}
        for suffix, at in levels.items():
            curve = coordinates.to_law(np, self.law, at, self.evidence.pivot)
            for name, values in coordinates.published(self.law, curve, half).items():
                named[name + suffix] = values
        return named | {f"{half.exponent}_{name}": field[name] for name in self.spread_names}


def joint_target(halves: list[HalfPosterior]) -> Target:
    """One half alone, or both when they share the clay's B."""
    clay = halves[0].model.clay

    def density(xp: Any, free: dict[str, Any], data: dict[str, Any]) -> Any:
        total, b_factor = 0.0, None
        if clay:
            b_factor = clay_factor(xp, free, data)
            total = log_prior(xp, xp.stack([xp.log(b_factor)]), data["b_prior"])
        for k, half in enumerate(halves):
            total = total + half.density(xp, half.own(free, k), half.own(data, k), b_factor)
        return total

    shapes = {f"half{k}_{n}": s for k, half in enumerate(halves) for n, s in half.shapes.items()}
    data = {f"half{k}_{n}": v for k, half in enumerate(halves) for n, v in half.data.items()}
    if clay:
        shapes["b_factor"], data["b_prior"] = (), prior_rows([clay.b_factor])
    key = (tuple(half.law for half in halves), tuple(shapes.items()))
    return Target(key, density, shapes, data)


def clay_factor(xp: Any, free: dict[str, Any], data: dict[str, Any]) -> Any:
    return xp.exp(data["b_prior"][3, 0] + data["b_prior"][4, 0] * free["b_factor"])


def _pool(
    xp: Any, free: tuple[Any, Any], scatter: Any, guide: tuple[Any, Any]
) -> tuple[Any, Any, Any]:
    """Groups scattered normally about the field: both values, and their log density.

    Centred coordinates fail with few plugs and non-centred ones with many. Measuring each value
    from its approximate conditional posterior works at both ends.
    """
    estimate, error = guide
    weight = 1 / (scatter**2 + error**2)
    field_variance = 1 / (weight.sum(axis=0) + 1 / PILOT_SCATTER**2)
    pull = (weight * estimate).sum(axis=0) + estimate.mean(axis=0) / PILOT_SCATTER**2
    field = pull * field_variance + xp.sqrt(field_variance) * free[0]
    trust = scatter**2 * weight
    spread = error * xp.sqrt(trust)
    deviation = trust * (estimate - field) + spread * free[1]
    density = (normal(xp, deviation**2, scatter**2) + xp.log(spread)).sum(axis=0)
    return field, field + deviation, density + 0.5 * xp.log(field_variance)
