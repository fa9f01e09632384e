"""How well the rock model predicts single places: each well from the others, and a new well."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import Lateral, Targets
from archie_bayes.field.field_rock import FieldRock
from archie_bayes.field.kriging import KrigingSystem
from archie_bayes.field.rock_model import about_the_mean


class LeftOut(NamedTuple):
    """A property over a whole zone, by well: as `logged`, and as the other wells predict it."""

    logged: Floats
    predicted: Floats
    sd: Floats


def zone_variance(rock: FieldRock, zone: str, name: str) -> dict[Lateral, float]:
    """Return the variance between wells of a property over a whole zone, by typical covariance."""
    observed, layers = rock.model.properties[name], rock.wells.layers_of(zone)
    typical, share = rock.model.typical_laterals(name), np.zeros(len(observed.mean))
    if not (scatter := rock.model.scatter.get(name)):
        return dict.fromkeys(typical, 0.0)
    share[layers] = observed.denominator[:, layers].sum(axis=0)
    weights = share / max(share.sum(), 1e-30) * observed.unit
    contrasts = observed.vertical.shares @ (observed.vertical.components @ weights @ weights)
    totals = (observed.loading * weights.sum()) ** 2
    variances = scatter.mean_square * (totals + contrasts[scatter.vertical])
    return {
        k: float(variances[[lateral == k for lateral in scatter.laterals]].mean()) for k in typical
    }


def leave_one_out(rock: FieldRock, zone: str, name: str) -> LeftOut:
    """Predict each well from the others, in the layers that it has, or give NaN.

    Wells on one pad are left out together. The covariances are those that all the wells gave.
    """
    observed, layers = rock.model.properties[name], rock.wells.layers_of(zone)
    numerator, denominator = observed.numerator[:, layers], observed.denominator[:, layers]
    usual = share_of(denominator @ observed.mean[layers], denominator.sum(axis=1))
    excess = share_of(numerator.sum(axis=1), denominator.sum(axis=1)) - usual
    rows, pads = np.flatnonzero(observed.in_zone[:, layers[0]]), rock.layout.pads
    mean, sd = np.full((2, len(numerator)), np.nan)
    if len(rows) > 1:
        masses, means, variances, between = [], [], [], zone_variance(rock, zone, name)
        for lateral, mass in rock.model.typical_laterals(name).items():
            among = rock.model.space.covariance(lateral, rock.model.wells.take(rows))
            precision = about_the_mean(among)[0]
            masses.append(mass)
            means.append(excess[rows] - precision @ excess[rows] / np.diag(precision))
            variances.append(between[lateral] / np.diag(precision))
        mean[rows] = np.dot(masses, means)
        sd[rows] = np.sqrt(np.dot(masses, np.add(variances, (means - mean[rows]) ** 2)))
    numerator, denominator = (sums[:, layers].sum(axis=1) for sums in rock.wells.ratios[name])
    logged = np.where(denominator > 1e-9, share_of(numerator, denominator), np.nan)
    predicted = np.clip(usual + mean, observed.floor, observed.ceiling)[pads] + 0 * logged
    return LeftOut(logged, predicted, sd[pads] + 0 * logged)


def kriging_sd(rock: FieldRock, zone: str, name: str, targets: Targets) -> tuple[Floats, Floats]:
    """Return the sd of a property over a whole zone at sites, and the same for a sill of 1."""
    seen = rock.model.properties[name].in_zone[:, rock.wells.layers_of(zone)[0]]
    between, variances = zone_variance(rock, zone, name), np.zeros((2, len(targets)))
    for lateral, mass in rock.model.typical_laterals(name).items():
        system = KrigingSystem(rock.model, lateral, targets)
        prior = rock.model.space.variance(lateral, targets.sites)
        left = system.error_variance(system.weights(seen), prior)
        variances += mass * np.outer([between[lateral], 1], left)
    return np.sqrt(variances[0]), np.sqrt(variances[1])


def variance_removed(rock: FieldRock, zone: str, places: Floats) -> Floats:
    """Return the share of the kriging variance of the zone's mean that a new well would remove."""
    model, blocks, space = rock.model, rock.layout.blocks, rock.model.space
    frame, grv = rock.layout.geometry.maps[zone].mapped.frame, rock.layout.grv
    column, row = np.rint(frame.index(*places.T)).astype(int)
    nodes = row.clip(0, frame.shape[0] - 1), column.clip(0, frame.shape[1] - 1)
    sites = replace(rock.layout.at_nodes(zone, *nodes), place=places)
    over = grv[rock.wells.layers_of(zone)].sum(axis=0)
    over, removed, total = over / over.sum(), np.zeros(len(places)), 0.0
    from_sites = Targets(blocks.sites, blocks.points)
    for lateral, mass in model.typical_laterals().items():
        system = KrigingSystem(model, lateral, blocks)
        precision, target = system.precision, np.r_[system.across @ over, 1]
        new = np.c_[space.covariance(lateral, sites, model.wells), np.ones(len(places))]
        shared = space.with_targets(lateral, sites, from_sites) @ over
        left = space.variance(lateral, sites) - np.sum(new @ precision * new, axis=1)
        removed += mass * (shared - new @ precision @ target) ** 2 / np.maximum(left, 1e-6)
        prior = over @ space.with_targets(lateral, None, blocks) @ over
        total += mass * (prior - target @ precision @ target)
    return np.clip(removed / max(total, 1e-12), 0, 1)
