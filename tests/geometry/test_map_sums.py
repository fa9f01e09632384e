from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy import ndimage

from archie_bayes.geometry.depth_error import DepthError, ErrorField, SurfacePoints, TiedFields
from archie_bayes.geometry.map_files import cover
from archie_bayes.geometry.mapped_zone import (
    NO_CONTACT,
    Compartment,
    CompartmentSum,
    Geometries,
    MappedZone,
    cells_of,
    rock_variance_removed,
)
from archie_bayes.reading.maps.grid import Frame, Surface

FRAME = Frame((0, 0), (25, 20), (121, 101))
X, Y = FRAME.nodes()
CONE = 2000 + 0.06 * np.hypot(X - 1250, Y - 1200)
TOP, BASE = np.array([1.0, 0]), np.array([1.0, 1])


def spherical(distance, reach):
    h = np.minimum(distance / reach, 1)
    return 1 - 1.5 * h + 0.5 * h**3


def error_of(picks=(), depth=(15.0, 1500), thickness=(5.0, 700)):
    """Each pick is (x, y, loading, misfit)."""
    fields = ErrorField("d", "depth", *depth), ErrorField("t", "thickness", *thickness)
    sites = SurfacePoints(
        np.reshape([p[:2] for p in picks], (-1, 2)), np.reshape([p[2] for p in picks], (-1, 2))
    )
    return DepthError(fields, sites, np.array([p[3] for p in picks]), np.ones(len(picks)))


def zone_of(top, error=None, thickness=30.0, seeds=None):
    fields, part = (
        TiedFields(error or error_of(), FRAME),
        Compartment(np.ones(FRAME.shape, np.float32), seeds),
    )
    return MappedZone("Z", FRAME, top, thickness + 0 * top, fields, TOP, BASE, {"Z": part})


def part_sum(zone, contact, draws=1, upper=NO_CONTACT, slices=1, varying=(True, True)):
    which = [np.arange(draws) if draws > 1 and each else np.full(draws, -1) for each in varying]
    inputs = (np.full(draws, float(each)) for each in (contact, upper, 0))
    return CompartmentSum(zone, zone.name, Geometries(*inputs, *which, draws, 1), slices)


def rock(zone, *args, **kwargs):
    return cells_of([part_sum(zone, *args, **kwargs)])[zone.name]


def cone_above(depth):
    return np.pi * np.maximum(depth - 2000, 0) ** 3 / 0.06**2 / 3


@pytest.mark.parametrize("upper", [NO_CONTACT, 2035])
def test_a_cone_by_layer_and_height(upper):
    cells = rock(zone_of(CONE), 2060, upper=upper, slices=6)
    volume, heights = cells.grv, cells.heights
    depths = np.maximum(2060 - np.r_[heights[:-1], 1e3], upper)
    exact = np.diff(np.diff(cone_above(depths - np.linspace(0, 30, 11)[:, None]), axis=0), axis=1)
    assert volume.sum() == approx(exact.sum(), rel=1e-3)
    assert volume[0] == approx(exact, abs=0.01 * exact.max())


def test_a_sample_of_nodes_divides_the_rock_as_all_would():
    zone = zone_of(CONE, error_of(depth=(1e-3, 1500), thickness=(1e-3, 700)))
    sampled, whole = rock(zone, 2070, 2000, slices=4).grv, rock(zone, 2070, slices=4).grv[0]
    assert sampled.mean(axis=0) == approx(whole, abs=0.005 * float(whole.max()))
    assert np.abs(sampled.sum(axis=2) / whole.sum(axis=1) - 1).max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("reach", [300, 1500, 50_000])
def test_the_volume_of_a_ramp_has_the_variance_that_kriging_gives(reach):
    """The contact cuts every column, so the volume is linear in the depth error."""
    places = np.array([[510.0, 615], [1800, 1500], [1830, 1510], [2700, 900]])
    error = error_of([(*each, TOP, 0) for each in places], depth=(15.0, reach))
    volumes = rock(zone_of(0 * X, error, 500.0), 200, 2000, varying=(True, False)).grv
    nodes = np.c_[X[1::3, 1::3].ravel(), Y[1::3, 1::3].ravel()]

    def between(a, b):
        return 225 * spherical(np.linalg.norm(a[:, None] - b, axis=2), reach)

    with_picks = between(places, nodes).mean(axis=1)
    told = with_picks @ np.linalg.solve(between(places, places) + np.eye(4), with_picks)
    mean_depth = volumes.sum(axis=(1, 2)) / X.size / FRAME.cell_area
    assert mean_depth.std() == approx(np.sqrt(between(nodes, nodes).mean() - told), rel=0.05)


def test_draws_honour_the_picks_and_keep_their_variance_far_away():
    error = error_of([(310, 415, TOP, 12), (310, 415, BASE, 4)])
    fields = TiedFields(error, FRAME)
    depth, thickness = np.concatenate([fields.draw(1, k) for k in range(30)], axis=1).astype(float)
    at = [
        [Surface(fields.lattice, each).at(310, 415) for each in f]
        for f in (depth, depth + thickness)
    ]
    assert np.std(at, axis=1) == approx([1, 1], abs=0.1)
    far = [Surface(fields.lattice, each).at(X[90::5, 70::3], Y[90::5, 70::3]) for each in depth]
    assert np.std(far) == approx(15, rel=0.04)
    tied = [Surface(FRAME, error.tie_on(FRAME, each)).at(310, 415) for each in (TOP, BASE)]
    assert tied == approx([12, 4], abs=0.6)


def test_an_sd_map_scales_the_error():
    sd = Surface(FRAME, np.where(X < 1250, 0.0, 20.0))
    fields = TiedFields(error_of(depth=(sd, 500)), FRAME)
    drawn = np.concatenate([fields.draw(1, k)[0] for k in range(4)])
    east = fields.lattice.nodes()[0] > 1260
    assert (
        drawn[:, ~east & (fields.lattice.nodes()[0] < 1220)].std(),
        drawn[:, east].std(),
    ) == approx((0, 20), abs=1)


@pytest.mark.parametrize("seed", range(5))
def test_only_what_joins_the_well_counts(seed):
    top = 2000 + 200 * ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=X.shape), 2)
    well = np.unravel_index(top[20:-20, 20:-20].argmin(), (81, 61)) + np.array([20, 20])
    zone = zone_of(top, seeds=well[None])
    bodies = ndimage.label(top < 2000)[0]
    body = bodies == bodies[tuple(well)]
    expected = np.minimum(2000 - top, 30)[body].sum() * FRAME.cell_area
    assert rock(zone, 2000).grv.sum() == approx(expected, rel=1e-4)
    assert rock(zone, 2000).means.spilled == (body.sum() > body[1:-1, 1:-1].sum())


def test_cells_count_by_their_share_inside_an_outline():
    ring = shapely.Point(1000, 1100).buffer(90, 64).difference(shapely.box(980, 1080, 1013, 1111))
    assert cover(FRAME, ring).sum() * FRAME.cell_area == approx(ring.area, rel=0.005)


@pytest.mark.slow
def test_a_new_well_removes_the_variance_that_drilling_it_does():
    old, new = [(1250, 1200, TOP, 0), (1250, 1200, BASE, 0)], (1900, 1500)
    before = zone_of(CONE, error_of(old, depth=(8.0, 1500)))
    after = zone_of(CONE, error_of([*old, (*new, TOP, 0), (*new, BASE, 0)], depth=(8.0, 1500)))
    spread = [rock(each, 2060, 4000).grv.sum(axis=(1, 2)).var() for each in (before, after)]
    means = before.mean_maps({"Z": rock(before, 2060, 4000)})
    removed = rock_variance_removed(before, means, np.array([new, (1250, 1200)]), 1.0)
    assert removed == approx([1 - spread[1] / spread[0], 0], abs=0.03)


def test_a_stack_draws_its_errors_once_and_each_zone_is_as_if_summed_alone(monkeypatch):
    upper = zone_of(CONE)
    lower = replace(upper, name="Y", top=CONE + 30, top_loading=BASE, parts={"Y": upper.parts["Z"]})
    other = replace(zone_of(CONE, error_of(depth=(5.0, 900))), name="X")
    other = replace(other, parts={"X": upper.parts["Z"]})
    cases = [(upper, 2050, 40), (lower, 2060, 1), (other, 2050, 40)]
    alone = [rock(*case).grv for case in cases]
    batches, draw = [], upper.fields.draw
    monkeypatch.setattr(upper.fields, "draw", lambda s, b: batches.append(b) or draw(s, b))
    cases.insert(1, (replace(lower, name="W", parts={"W": upper.parts["Z"]}), 2060, 40))
    together = cells_of(part_sum(*case) for case in cases)
    assert sorted(batches) == list(range(-(-40 // upper.fields.batch)))
    for name, volume in zip("ZYX", alone, strict=True):
        assert np.array_equal(together[name].grv, volume)


@pytest.mark.slow
def test_many_picks_are_inverted_in_strips_and_thinned_evenly():
    rng = np.random.default_rng(0)
    places = np.vstack([rng.uniform(0, 100, (500, 2)), rng.uniform(500, 2400, (100, 2))])
    error = error_of([(*place, TOP, 0.0) for place in places])
    among = error.covariance(error.picks, error.picks) + np.diag(error.noise**2)
    assert error.precision @ among == approx(np.eye(600), abs=1e-8)
    # The pad of 500 gives up its picks first.
    assert np.sum(error.thinned(150).picks.places[:, 0] > 400) > 95
