"""The rock between wells as a PyMC model. A test holds the fast form to it."""

from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.field import rock_model as rock
from archie_bayes.field.covariance import Targets
from archie_bayes.sampling.sampler import quiet

if TYPE_CHECKING:
    import pymc as pm


def rock_model(fitted: rock.RockModel, blocks: Targets) -> "pm.Model":
    """Return the rock between wells as a PyMC model.

    For each property that varies, `NAME_field` is its mean over each layer of each block, and
    `NAME_wells` is what the wells show. Both are departures, in the property's `unit`.
    """
    with quiet():
        import pymc as pm
        import pytensor.tensor as pt

    space, wells, joint = fitted.space, fitted.wells, []
    for choice in fitted.prior:
        across, among = (space.with_targets(choice, first, blocks) for first in (wells, None))
        joint.append(np.block([[among, across.T], [across, space.covariance(choice, wells)]]))
    with pm.Model() as model:
        masses, sills = list(fitted.prior.values()), [choice.segment for choice in fitted.prior]
        for name in fitted.scatter:
            observed, terms = fitted.properties[name], ("lateral", "contrast_lateral")
            choices = pt.stack([pm.Categorical(f"{name}_{term}", masses) for term in terms])
            lateral, of_contrasts = (pt.as_tensor(np.array(joint))[choices[k]] for k in (0, 1))
            well, logged = np.nonzero(observed.seen & observed.informative)
            in_layer, block = np.indices((len(observed.mean), len(blocks))).reshape(2, -1)
            site, layer = np.r_[block, len(blocks) + well], np.r_[in_layer, logged]
            count = len(block)

            mean = pm.Normal(f"{name}_layer_mean", 0, 1e3, shape=len(observed.mean))[layer]
            components, shares, chances = observed.vertical
            chosen = pt.as_tensor(shares)[pm.Categorical(f"{name}_vertical", chances)]
            vertical = pt.tensordot(chosen, components, 1)
            if observed.prior:
                rate = rock.SCATTER_SHAPE / observed.prior
                scatter = pm.Gamma(f"{name}_scatter", rock.SCATTER_SHAPE, rate)
                offsets = pt.sqrt(pt.as_tensor(np.array(sills))[choices]) * scatter / observed.prior
                pm.Potential(f"{name}_segment_limit", pt.sum(pt.log1p(offsets) - offsets))
            else:
                scatter = pt.exp(pm.Uniform(f"{name}_ln_scatter", *np.log(rock.SCATTERS[[0, -1]])))

            # The wells' own log errors are in their scatter, and the realisations carry them.
            variance = scatter**2 + observed.log_error**2 + rock.ROUNDING**2
            rounding = rock.ROUNDING**2 * (np.eye(len(observed.mean)) - _onto(observed.shares))
            contrasts = (variance * vertical + rounding)[layer][:, layer]
            covariance = variance * observed.loading**2 * lateral[site][:, site]
            covariance += of_contrasts[site][:, site] * contrasts + 1e-12 * np.eye(len(site))
            among, across = covariance[count:, count:], covariance[:count, count:]
            shown = pm.MvNormal(
                f"{name}_wells", mean[count:], among, observed=observed.departures[well, logged]
            )
            gain = pt.linalg.solve(among, across.T).T
            pm.MvNormal(
                f"{name}_field",
                mean[:count] + gain @ (shown - mean[count:]),
                (covariance[:count, :count] - gain @ across.T) * scatter**2 / variance,
            )
    return model


def _onto(vector: Floats) -> Floats:
    return np.outer(vector, vector) / (vector @ vector)
