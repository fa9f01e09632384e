"""What the rock model predicts at single places: in each well from the others, and on the map."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import Lateral
from archie_bayes.field.properties import Properties
from archie_bayes.field.rock import FieldRock
from archie_bayes.field.rock_model import CHOICES, kriging_weights
from archie_bayes.reading.maps.grid import Frame, Surface

LIKELIEST = 8
"""Of the lateral covariances, for a picture."""
MAP_NODES = 48
"""Along a side. The rock model is smooth, so a map is interpolated from so many."""


class Prediction(NamedTuple):
    mean: Floats
    sd: Floats


class ZoneValues(NamedTuple):
    """A property over a whole zone in each well, and its `variance` between wells by covariance."""

    values: Floats
    seen: Flags
    variance: dict[Lateral, float]


def zone_values(rock: FieldRock, zone: str, name: str) -> ZoneValues:
    """A layer that a well lacks counts as the other wells' mean."""
    each, model = rock.model.properties[name], rock.model
    share = np.zeros(len(each.mean))
    share[rock.wells.layers_of(zone)] = each.whole[:, rock.wells.layers_of(zone)].sum(axis=0)
    share /= max(share.sum(), 1e-30)
    weights, variances = share * each.unit, np.zeros(CHOICES)
    if scatter := model.scatter.get(name):
        of_totals = (each.loading * weights.sum()) ** 2
        variances = scatter.mean_square * (of_totals + scatter.vertical @ weights @ weights)
    alike = {k: np.array([own == k for own in model.laterals]) for k in model.laterals}
    return ZoneValues(
        share @ each.mean + each.departures @ weights,
        each.seen @ share > 0,
        {lateral: float(variances[own].mean()) for lateral, own in alike.items()},
    )


def leave_one_out(rock: FieldRock, zone: str, name: str) -> Prediction:
    """Each well from the others, or NaN. The covariances are those that all the wells gave."""
    (values, seen, variance), found = zone_values(rock, zone, name), []
    rows = np.flatnonzero(seen)
    mean, sd = np.full((2, len(seen)), np.nan)
    if len(rows) > 1:
        for lateral, mass in _likeliest(rock):
            precision = rock.model.precision(lateral, rows)[:-1, :-1]
            predicted = values[rows] - precision @ values[rows] / np.diag(precision)
            found.append((mass, predicted, variance[lateral] / np.diag(precision)))
        mean[rows], sd[rows] = _mixture(found)
    return Prediction(mean, sd)


def at_places(rock: FieldRock, zone: str, name: str, places: Floats) -> Prediction:
    """What a new well would find."""
    (values, seen, variance), model, found = zone_values(rock, zone, name), rock.model, []
    sites = rock.layout.at(zone, places)
    for lateral, mass in _likeliest(rock):
        across = model.space.covariance(lateral, model.wells, sites)
        weights = kriging_weights(model.precision(lateral), across, seen)
        among = model.space.covariance(lateral, model.wells)
        error = 1 + np.sum(model.space.trends(lateral, sites) ** 2, axis=1)
        error += np.sum(weights * (among @ weights - 2 * across), axis=0)
        found.append((mass, values @ weights, variance[lateral] * np.maximum(error, 0)))
    return _mixture(found)


def variance_removed(rock: FieldRock, zone: str, places: Floats) -> Floats:
    """The share of the kriging variance of the zone's mean that a new well would remove."""
    model, targets, space = rock.model, rock.layout.targets, rock.model.space
    grv = rock.layout.target_grv * np.isin(targets.layer, rock.wells.layers_of(zone))
    over, sites = grv @ targets.weights / grv.sum(), rock.layout.at(zone, places)
    removed, total = np.zeros(len(places)), 0.0
    for lateral, mass in _likeliest(rock):
        precision = model.precision(lateral)
        target = np.r_[space.covariance(lateral, model.wells, targets.sites) @ over, 1]
        new = np.c_[space.covariance(lateral, sites, model.wells), np.ones(len(places))]
        shared = space.covariance(lateral, sites, targets.sites) @ over - new @ precision @ target
        own = 1 + np.sum(space.trends(lateral, sites) ** 2, axis=1)
        removed += mass * shared**2 / np.maximum(own - np.sum(new @ precision * new, axis=1), 1e-9)
        prior = space.between_means(lateral, targets.sites, over[None]).item()
        total += mass * (prior - target @ precision @ target)
    return np.clip(removed / max(total, 1e-12), 0, 1)


def property_maps(rock: FieldRock, zone: str, parts: dict[str, Properties]) -> dict[str, Floats]:
    """N/G, porosity and hydrocarbon column (m), each with the sd that the rock model gives it.

    The column adds up to the mean HCPV. Its sd leaves out the errors of depth and contact.
    """
    frame, study = rock.layout.geometry.maps[zone].mapped.frame, rock.wells.wells.ensemble.study
    own = {part: parts[part] for part, owner in rock.layout.parts.items() if owner == zone}
    pays = {part: rock.layout.layer_pay(part) for part in own}
    inside = np.any([pay.any(axis=0) for pay, _ in pays.values()], axis=0)
    if not inside.any():
        return {}
    coarse, maps = _coarse(frame, inside), {}
    for name in ("net_to_gross", "porosity"):
        found = at_places(rock, zone, name, np.reshape(coarse.nodes(), (2, -1)).T)
        for key, values in zip((name, f"{name}_sd"), found, strict=True):
            maps[key] = Surface(coarse, np.clip(values, 0, 1).reshape(coarse.shape)).on(frame)
    column, local = np.zeros(frame.shape), np.nan_to_num(maps["net_to_gross"] * maps["porosity"])
    for part, (pay, depth) in pays.items():
        grv, *_, held = (each[study].mean(axis=0) for each in own[part].volumes())
        height = np.median(rock.wells.heights[part].level) - depth
        edges = own[part].cells.heights
        middles, density = (edges[1:] + edges[:-1]) / 2, share_of(held, grv)
        shape = local * sum(
            pay[k] * np.interp(height[k], middles[grv[k] > 0], density[k, grv[k] > 0])
            for k in np.flatnonzero(grv.any(axis=1))
        )
        column += shape * held.sum() / max(np.sum(shape) * frame.cell_area, 1e-30)
    shares = (share_of(maps[f"{k}_sd"], maps[k]) for k in ("net_to_gross", "porosity"))
    maps |= {"hc_column": column, "hc_column_sd": column * np.minimum(np.hypot(*shares), 1)}
    return {name: np.where(inside, values, np.nan) for name, values in maps.items()}


def _coarse(frame: Frame, inside: Flags) -> Frame:
    row, column = np.nonzero(inside)
    stride = 1 + max(np.ptp(row), np.ptp(column)) // MAP_NODES
    shape = (int(np.ptp(row) // stride + 2), int(np.ptp(column) // stride + 2))
    part = frame.part(int(column.min()), int(row.min()), shape)
    return Frame(
        part.origin, (frame.step[0] * stride, frame.step[1] * stride), shape, frame.rotation
    )


def _likeliest(rock: FieldRock) -> Iterator[tuple[Lateral, float]]:
    counts = Counter(rock.model.laterals).most_common(LIKELIEST)
    return ((lateral, count / sum(n for _, n in counts)) for lateral, count in counts)


def _mixture(parts: list[tuple[float, Floats, Floats]]) -> Prediction:
    mean = np.sum([mass * own for mass, own, _ in parts], axis=0)
    variances = [mass * (variance + (own - mean) ** 2) for mass, own, variance in parts]
    return Prediction(mean, np.sqrt(np.sum(variances, axis=0)))
