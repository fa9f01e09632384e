"""The errors of a porosity log and the matrix density, learned from routine plugs.

stress factor × plug = log + field's offset + well's offset + noise along depth + plug's scatter
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.cache import cached
from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.randomness import batch_numbers, stream
from archie_bayes.sampling.sampler import Problem, SamplerSettings, sample_model
from archie_bayes.study.assumptions import limits_of
from archie_bayes.study.subject_keys import STRESS_LIMITS
from archie_bayes.wells import core_misfit
from archie_bayes.wells.core_misfit import (
    DEGREE,
    LN_LENGTH_REACH,
    RESOLUTION,
    USUAL_SCATTER,
    LinearModel,
    PlugScatter,
    predicted,
)

if TYPE_CHECKING:
    import pymc as pm

SAMPLER = SamplerSettings(draws=1000, tune=300, retries=2)
SCORES = np.linspace(-5, 5, 41)
SIZE_DOUBT, LENGTH_DOUBT, SCATTER_DOUBT = 0.5, 0.9, 1.0
"""The sd of the logarithm of each error's size, about its default."""
FIELD_TAILS = 4
LEAST_PRIOR = 0.002
NOT_BY_AVERAGE = ("usual", "more_stress")
TIGHT = 0.03
"""Where plug and log average less than this, both lie against zero and show no offset."""


class Priors(NamedTuple):
    """Standard deviations, a length in metres, and the stress factor."""

    field: float
    well: float
    noise: float
    length: float
    stress: Distribution

    def stress_at(self, score: Floats) -> Floats:
        """Return the stress factor at these standard normal scores."""
        return self.stress.at_score(score, *STRESS_LIMITS)

    @property
    def usual_stress(self) -> float:
        """The median of the stated stress factor."""
        return float(self.stress_at(np.zeros(1))[0])

    @property
    def shared_sds(self) -> tuple[float, float]:
        """The standard deviations of the field's offset and of the stress factor."""
        field = self.field * np.sqrt(FIELD_TAILS / (FIELD_TAILS - 2))
        return field, float(self.stress_at(np.array([-1.0, 1.0])) @ [-0.5, 0.5])


@dataclass(frozen=True)
class PorosityFit:
    """Offsets are to be added to the log. `draws` are joint, by stress factor within each batch.

    A plug's band is free of the stress factor's doubt, since a new plug is as unstressed as the
    old. So `plug_offsets` are at the usual factor: each a mean and an sd, and under "" any other
    well's.
    """

    priors: Priors
    draws: pd.DataFrame
    well_offsets: dict[str, Floats]
    plug_offsets: dict[str, tuple[float, float]]
    scatter: PlugScatter
    mean_error: float
    """The usual sd that noise and scatter leave in a cored well's mean."""
    diagnostic: Diagnostic


def porosity_model(data: dict[str, Floats | Indices]) -> "pm.Model":
    """Build the model of the plugs' averages, with the wells' own offsets integrated out.

    well's mean ~ N(field − plugs' porosity × extra stress, well² + noise and scatter)
    contrast    ~ N(0, noise and scatter)
    """
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        d = {name: pm.Data(name, values) for name, values in data.items()}
        usual_field, usual_well, usual_noise, usual_length = (d["usual"][k] for k in range(4))
        field = pm.StudentT("porosity_field", nu=FIELD_TAILS, mu=0, sigma=usual_field)
        well = pm.LogNormal("porosity_well", pt.log(usual_well), SIZE_DOUBT)
        noise = pm.LogNormal("porosity_noise", pt.log(usual_noise), SIZE_DOUBT)
        # What changes faster than a log can is the plugs' scatter, and no error of the log.
        least = pt.minimum(RESOLUTION, usual_length / 2)
        excess = pm.LogNormal("excess_length", pt.log(usual_length - least), LENGTH_DOUBT)
        length = pm.Deterministic("correlation_length", least + excess)
        scatter = pm.LogNormal("plug_scatter", np.log(USUAL_SCATTER), SCATTER_DOUBT)
        # Any stated distribution, as a smooth function of a normal score.
        nearness = pt.exp(-8 * (pm.Normal("stress_score") - SCORES) ** 2) + 1e-300
        more_stress = pt.sum(nearness * d["more_stress"]) / pt.sum(nearness)

        longer = pt.clip(pt.log(length / usual_length), -LN_LENGTH_REACH, LN_LENGTH_REACH)
        ln_noise = sum(d[f"ln_noise_{power}"] * longer**power for power in range(DEGREE + 1))
        variance = noise**2 * pt.exp(ln_noise) + scatter**2 * d["scatter_share"]
        pm.Normal(
            "misfit",
            mu=d["is_mean"] * field - d["plug_level"] * more_stress,
            sigma=pt.sqrt(d["is_mean"] * well**2 + variance),
            observed=d["averages"],
        )
    return model


def model_of(plugs: pd.DataFrame, priors: Priors) -> "pm.Model":
    """Build the PyMC model of these plugs' misfit to the porosity log."""
    return porosity_model(model_data(informative(plugs), priors))


def informative(plugs: pd.DataFrame) -> pd.DataFrame:
    """Return the plugs in rock that is porous enough to show an offset."""
    return plugs[plugs["porosity"] + plugs["log"] > 2 * TIGHT]


def misfit_of(plugs: pd.DataFrame, priors: Priors) -> Floats:
    """Return each plug's porosity at the usual stress factor, less the log's."""
    return (priors.usual_stress * plugs["porosity"] - plugs["log"]).to_numpy(float)


def fit_porosity(plugs: pd.DataFrame, priors: Priors, seed: int) -> PorosityFit:
    """Fit a porosity log's offsets and errors to routine plugs.

    `plugs` has `well`, `core`, `depth`, `vertical`, `porosity`, `log` and `roughness`.
    """
    field, well, noise = (max(sd, LEAST_PRIOR) for sd in priors[:3])
    priors = priors._replace(field=field, well=well, noise=noise)
    used = informative(plugs)[["well", "depth", "vertical", "porosity", "log"]]
    key = ["porosity", used, priors, seed]
    posterior, diagnostic = cached(key, lambda: _sample(used, priors, seed))
    draws = posterior.drop_dims("well").to_dataframe().reset_index(drop=True)
    wells = posterior["well"].to_numpy().tolist()
    linear = as_linear(plugs, priors, draws)
    design = np.c_[np.ones(len(wells) + 1), np.eye(len(wells) + 1, len(wells))]
    offsets, sds = predicted(design, *linear.posterior())
    sds[-1] = np.hypot(sds[-1], linear.prior_sd[-1])
    residual = misfit_of(plugs, priors) - linear.design @ linear.posterior()[0]
    return PorosityFit(
        priors,
        draws,
        dict(zip(wells, posterior["offset"].to_numpy(), strict=True)),
        dict(zip([*wells, ""], zip(offsets.tolist(), sds.tolist(), strict=True), strict=True)),
        PlugScatter.of(residual, plugs["roughness"].to_numpy(float)),
        float(posterior.attrs["mean_error"]),
        diagnostic,
    )


def as_linear(plugs: pd.DataFrame, priors: Priors, draws: pd.DataFrame) -> LinearModel:
    """Return the linear model of the field's and each well's offset, given the errors' sizes."""
    sizes = draws[["porosity_noise", "correlation_length", "plug_scatter"]].median()
    values, weights = np.zeros((2, len(plugs)))
    plugs = plugs.reset_index(drop=True)
    for _, core in informative(plugs).groupby(["well", "core"]):
        at = core[["depth", "vertical"]].to_numpy(float).T
        mean, variance = core_misfit.mean_misfit(at[0], at[1], misfit_of(core, priors), *sizes)
        values[core.index], weights[core.index] = mean, 1 / (variance * len(core))
    wells = pd.get_dummies(plugs["well"]).to_numpy(float)
    (field, stress), tool = priors.shared_sds, np.sqrt(np.mean(draws["porosity_well"] ** 2))
    prior_sd = np.r_[np.hypot(field, stress * plugs["porosity"].mean()), [tool] * wells.shape[1]]
    return LinearModel(np.c_[np.ones(len(plugs)), wells], values, weights, prior_sd)


def model_data(plugs: pd.DataFrame, priors: Priors) -> dict[str, Floats | Indices]:
    """Return the arrays that `porosity_model` reads, from each well's averages of its plugs."""
    parts, levels = [], []
    for _, well in plugs.groupby("well"):
        depth, vertical = well[["depth", "vertical"]].to_numpy(float).T
        parts.append(core_misfit.averages(depth, vertical, misfit_of(well, priors), priors.length))
        # Only a well's mean informs the stress factor. A slope would, but noise flattens it.
        levels += [well["porosity"].mean(), *np.zeros(len(parts[-1].values) - 1)]
    values, ln_noise, scatter_share = map(np.concatenate, zip(*parts, strict=True))
    return {
        "usual": np.array(priors[:4], float),
        "more_stress": priors.stress_at(SCORES) - priors.usual_stress,
        "averages": values,
        "is_mean": (np.array(levels) > 0).astype(float),
        "plug_level": np.array(levels),
        "scatter_share": scatter_share,
        **{f"ln_noise_{power}": np.array(terms) for power, terms in enumerate(ln_noise.T)},
    }


def ln_marginal_likelihood(plugs: pd.DataFrame, fit: PorosityFit) -> float:
    """Return how probable the plugs are under one porosity method, up to a constant.

    It is the density of `porosity_model`'s averages, with the errors' sizes at their posterior
    medians, and the field's offset and the stress factor integrated out as normals.
    """
    from scipy.stats import multivariate_normal

    data, sizes, priors = model_data(plugs, fit.priors), fit.draws.median(), fit.priors
    variance = _variance(data, sizes, priors) + data["is_mean"] * sizes["porosity_well"] ** 2
    (field, stress), means = priors.shared_sds, data["is_mean"] > 0
    shared = np.c_[np.full(means.sum(), field), stress * data["plug_level"][means]]
    covariance = shared @ shared.T + np.diag(variance[means])
    contrasts = (data["averages"] ** 2 / variance + np.log(variance))[~means].sum()
    of_means = multivariate_normal(cov=covariance).logpdf(data["averages"][means])
    return float(of_means - contrasts / 2)


def _variance(data: Any, sizes: Any, priors: Priors) -> Floats:
    """Return the variance that noise and scatter of these sizes give to each average."""
    longer = np.log(sizes["correlation_length"] / priors.length)
    longer = np.clip(longer, -LN_LENGTH_REACH, LN_LENGTH_REACH)
    ln_noise = sum(data[f"ln_noise_{power}"] * longer**power for power in range(DEGREE + 1))
    noise = sizes["porosity_noise"] ** 2 * np.exp(ln_noise)
    return np.asarray(noise + sizes["plug_scatter"] ** 2 * data["scatter_share"])


def _sample(plugs: pd.DataFrame, priors: Priors, seed: int) -> tuple[xr.Dataset, Diagnostic]:
    data = model_data(plugs, priors)
    chains = sample_model(Problem(porosity_model, data), seed, SAMPLER)
    draws = {name: values.ravel() for name, values in chains.draws.items()}
    # Fits for different methods then share a stress factor row by row.
    order = np.lexsort((draws["stress_score"], batch_numbers(len(draws["stress_score"]))))
    draws = {name: values[order] for name, values in draws.items()}
    del draws["excess_length"]
    draws["stress_factor"] = priors.stress_at(draws.pop("stress_score"))

    # Given the rest, each well's offset is normal.
    mean = {k: v[data["is_mean"] > 0, None] for k, v in data.items() if k not in NOT_BY_AVERAGE}
    variance = _variance(mean, draws, priors)
    seen = mean["averages"] + mean["plug_level"] * (draws["stress_factor"] - priors.usual_stress)
    trust = draws["porosity_well"] ** 2 / (draws["porosity_well"] ** 2 + variance)
    offset = trust * seen + (1 - trust) * draws["porosity_field"]
    offset += np.sqrt(trust * variance) * stream(seed, "offsets").standard_normal(offset.shape)
    dataset = xr.Dataset(
        {name: ("draw", values) for name, values in draws.items()}
        | {"offset": (("well", "draw"), offset)},
        coords={"well": sorted(set(plugs["well"]))},
        attrs={"mean_error": np.sqrt(np.median(variance))},
    )
    return dataset, chains.diagnostic.named("porosity calibration")


SHARED_ERROR = 0.008
"""g/cm³ by which all cleaned, dried plugs may differ from the matrix that a log sees."""
BETWEEN_CORES = 0.01
STATED_ERROR = 0.012
"""The doubt about a matrix density that is stated as one number."""
CONFLICT = 3.0
DRAWS = 2001


def matrix_density(plugs: pd.DataFrame, stated: Distribution) -> tuple[Floats, bool]:
    """Return draws of the matrix density given grain densities, and whether they conflict with it.

    In a conflict the plugs alone are used. `plugs` has `well`, `core` and `grain_density`.
    """
    from scipy.special import ndtri

    density = plugs["grain_density"]
    # A nodule of pyrite is rock too, but one plug should not represent much of it.
    density = density.clip(density.median() - 0.2, density.median() + 0.2)
    cores = density.groupby([plugs["well"], plugs["core"]]).agg(["mean", "size"])
    between = (3 * BETWEEN_CORES**2 + cores["mean"].var(ddof=0) * len(cores)) / (2 + len(cores))
    weights = 1 / (between + density.var(ddof=0) / cores["size"])
    mean = np.average(cores["mean"], weights=weights)
    sd = np.sqrt(1 / weights.sum() + SHARED_ERROR**2)

    shares = (np.arange(DRAWS) + 0.5) / DRAWS
    prior = stated.at_score(ndtri(shares), *limits_of("matrix_density"))
    prior = prior + STATED_ERROR * ndtri(shares) * stated.is_fixed
    if abs(mean - prior.mean()) > CONFLICT * np.hypot(sd, prior.std()):
        return np.asarray(mean + sd * ndtri(shares)), True
    away = ((prior - mean) / sd) ** 2
    weight = np.exp(-0.5 * (away - away.min()))
    return np.interp(shares, (np.cumsum(weight) - weight / 2) / weight.sum(), prior), False
