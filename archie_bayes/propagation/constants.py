"""A fit reduced to the arrays that propagation draws from."""

from dataclasses import dataclass, replace

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import stream
from archie_bayes.inference.comparison.ranking import Comparison
from archie_bayes.inference.core.evidence import PlugData
from archie_bayes.inference.core.fitted import Fit
from archie_bayes.inference.core.given_draws import Draws, GivenDraws, read_draws
from archie_bayes.inference.core.residuals import NOTABLE_MISFIT, Misfit
from archie_bayes.inference.water_legs.pickett import LogFit
from archie_bayes.physics.tabulated import KNOTS, Curve, TabulatedLaw, tabulated

LEAST_WEIGHT_TO_FOLLOW = 0.05
"""A model that the plugs rule out is not worth the slower path that a table takes."""
ALIKE_DRAWS = 20


@dataclass(frozen=True)
class LawDraws:
    """One half's posterior. Element k of every array belongs to the same joint draw."""

    kind: str
    pivot: float
    field: Curve
    groups: dict[str, Curve]
    new_group: Curve
    cored: frozenset[str]
    scatter: Floats
    covered: tuple[float, float] | None
    plugs: int
    misfit: dict[str | None, float]
    """By cored group, and under None for any other rock: a further error, as a share of the law."""
    free_a: bool = False
    lacking: frozenset[str] = frozenset()
    """What draws from elsewhere did not give."""

    def for_group(self, group: str | None, rng: np.random.Generator) -> Curve:
        """A group's own law, or for a group with no core a fresh one scattered about the field."""
        if group is None or not self.groups:
            return self.field
        if group in self.groups:
            return self.groups[group]
        # Uncored groups share the field's error and no more, so each takes the new group of
        # another draw whose field is nearly the same.
        order = np.argsort(self.field.value(self.pivot))
        near = np.arange(order.size) // min(ALIKE_DRAWS, order.size // ALIKE_DRAWS + 1)
        swapped = order[np.argsort(near + rng.random(order.size))]
        return self.new_group.take(swapped[np.argsort(order)])

    def typical(self, law: Curve | None = None) -> int:
        """The draw nearest the median curve. Medians of the parameters need not form one."""
        curves = np.array([(law or self.field).value(self.pivot * k) for k in (0.7, 1.0, 1.5)])
        spread = curves.std(axis=1, keepdims=True) + 1e-12
        distance = (curves - np.median(curves, axis=1, keepdims=True)) / spread
        return int((distance**2).sum(axis=0).argmin())

    def worth_in_plugs(self) -> float:
        """How many plugs would give the exponent the precision that it has."""
        ln_law = np.log(np.maximum(self.field.value(self.pivot), 1e-6))
        return max(self.plugs, float(np.mean(self.scatter**2) / max(ln_law.var(), 1e-12)))

    def take(self, index: Indices) -> "LawDraws":
        return replace(
            self,
            field=self.field.take(index),
            groups={name: law.take(index) for name, law in self.groups.items()},
            new_group=self.new_group.take(index),
            scatter=self.scatter[index],
        )


@dataclass(frozen=True)
class Constants:
    """`m_shift` and `m_transfer_left` are the transfer error's posterior, given a water leg."""

    name: str
    weight: float
    group_by: str | None
    factor: LawDraws
    index: LawDraws
    b_factor: Floats | None
    m_shift: Floats
    m_transfer_left: float = 1.0

    @classmethod
    def of_all(cls, fitted: "Fit | Comparison | Draws | None") -> list["Constants"]:
        """Best first. Draws from elsewhere are known by their names: m, n, a and so on."""
        if fitted is None:
            return []
        if isinstance(fitted, Comparison):
            weighted = zip(fitted.fits, fitted.weights.items(), strict=True)
            return [cls.of(fit, name, weight) for fit, (name, weight) in weighted]
        fit = fitted if isinstance(fitted, Fit) else read_draws(fitted)
        return [cls.of(fit, fit.name, 1.0)]

    @classmethod
    def of(cls, fit: Fit, name: str, weight: float) -> "Constants":
        factor, index = (_law_draws(fit, plug_data, weight) for plug_data in fit._plug_data)
        b_factor, no_shift = fit._posterior.get("b_factor"), np.zeros_like(factor.scatter)
        return cls(name, weight, fit.model.group_by, factor, index, b_factor, no_shift)

    def given_water_leg(
        self, pickett: LogFit, group: str | None, transfer_error: float, seed: int
    ) -> "Constants":
        """Update m with the Pickett slope, whose likelihood is taken as normal."""
        rng = stream(seed, "water leg", self.name)
        law, factor = self.factor.for_group(group, rng), self.factor
        if group is not None and factor.groups:
            # An interval in a group with no core informs that group, and the field only through it.
            factor = replace(factor, groups=factor.groups | {group: law})
        core = np.asarray(law.local_exponent(-np.log(pickett._summary["porosity"])))
        gap, log_variance = pickett.draws["m"].mean() - core, pickett.draws["m"].var()
        transfer_variance = (transfer_error * np.median(core)) ** 2
        weight = np.exp(-0.5 * (gap**2 - np.min(gap**2)) / (log_variance + transfer_variance))
        kept = rng.choice(core.size, core.size, p=weight / weight.sum())
        explained = transfer_variance / (log_variance + transfer_variance)
        return replace(
            self,
            factor=factor.take(kept),
            index=self.index.take(kept),
            b_factor=None if self.b_factor is None else self.b_factor[kept],
            m_shift=(explained * gap / core)[kept],
            m_transfer_left=float(np.sqrt(1 - explained)),
        )


def _law_draws(fit: Fit, plug_data: PlugData, weight: float) -> LawDraws:
    response, settings = plug_data.response, fit.model.law_priors(plug_data.response)
    if plug_data.covariates:
        raise InputError(f"Model {fit.name} has covariates, which the wells do not take.")
    misfits, cored = (
        fit._misfits[response],
        {plug_data.groups[k] for k in np.unique(plug_data.group)},
    )
    sizes = {group: misfits[group].size if group in misfits else 0.0 for group in sorted(cored)}
    elsewhere = float(np.sqrt(np.mean(np.square([*sizes.values()])))) if sizes else 0.0

    def law(group: str | None) -> Curve:
        own, misfit = fit._law(response, group), misfits.get(group or "")
        if misfit and misfit.size > NOTABLE_MISFIT and weight >= LEAST_WEIGHT_TO_FOLLOW:
            return _following(own, misfit)
        return own

    return LawDraws(
        kind=settings.law,
        pivot=plug_data.pivot,
        field=law(None),
        groups={group: law(group) for group in fit.groups},
        new_group=fit._law(response, ""),
        cored=frozenset(cored),
        scatter=fit._posterior[f"{response.exponent}_scatter"],
        covered=plug_data.covered,
        plugs=len(plug_data.plugs),
        misfit={None: elsewhere} | sizes,
        free_a=settings.has_free_a,
        lacking=frozenset(fit.lacking if isinstance(fit, GivenDraws) else ()),
    )


def _following(law: Curve, misfit: Misfit) -> TabulatedLaw:
    """The law's draws, bent onto the curve that the plugs share."""
    table = tabulated(law)
    return replace(table, curves=TabulatedLaw.of(table.curves * misfit.ratio(KNOTS)).curves)
