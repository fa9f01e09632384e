"""The fast forms against the PyMC models' own densities."""

import numpy as np
import pytest
from pytest import approx

from archie_bayes.field.covariance import Lateral, Layers, Sites, Space, Targets
from archie_bayes.field.rock_model import SCATTERS, Property, about_the_mean, fit_rock, rock_model
from archie_bayes.field.simulation import RockFields
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble


def density(model, terms=None):
    """In Python, which compiles nothing."""
    return model.compile_fn(
        model.logp(terms, jacobian=False),
        inputs=model.value_vars,
        mode="FAST_COMPILE",
        on_unused_input="ignore",
    )


def as_normal(log_density, size, step=0.1):
    """The log integral, mean and covariance of a density that is Gaussian in its argument."""
    unit = step * np.eye(size)
    centre, singles = log_density(np.zeros(size)), np.array([log_density(e) for e in unit])
    pairs = np.zeros((size, size))
    for j, k in zip(*np.triu_indices(size), strict=True):
        pairs[j, k] = pairs[k, j] = log_density(unit[j] + unit[k])
    precision = (singles + singles[:, None] - pairs - centre) / step**2
    slope = (singles - centre) / step + np.diag(precision) * step / 2
    mean = np.linalg.solve(precision, slope)
    return (
        centre + (slope @ mean - np.linalg.slogdet(precision)[1]) / 2,
        mean,
        np.linalg.inv(precision),
    )


@pytest.mark.slow
@pytest.mark.parametrize("log_error", [0, 0.02])
def test_the_rock_model(log_error):
    rng, layers = (
        np.random.default_rng(0),
        Layers(np.array([0, 0, 1]), np.arange(3.0), np.arange(1.0, 4)),
    )

    def sites(count):
        return Sites(
            rng.normal(0, 800, (count, 2)),
            rng.uniform(0, 50, (count, 1)),
            np.eye(2)[rng.integers(0, 2, count)],
        )

    wells, blocks = sites(5), sites(30)
    porosity = Property(
        "porosity",
        rng.normal(0.2, 0.03, (5, 3)),
        np.ones((5, 3)),
        layers,
        np.full(3, 1.6),
        0.1,
        log_error,
    )
    laterals = [Lateral(2000, 0.25, 1, 0.2, 0), Lateral(500, 0.7, 0.1, 0, 2)]
    space, targets = Space.of(blocks, np.ones(30), 100), Targets(blocks, 15)
    model = fit_rock(wells, space, [porosity], dict.fromkeys(laterals, 0.5))
    fields = RockFields(model, targets, np.ones((3, 2)), Ensemble.of(Settings(), []), "rock")
    kriged, stated = fields.kriged, rock_model(model, targets)
    logp = density(stated)
    grid = [about_the_mean(space.covariance(each, wells)) for each in laterals]
    (totals, contrasts), masses = porosity.log_densities(grid), porosity.vertical.masses

    differences = []
    for choice, scatter in enumerate([28, 31, 33, 30]):
        drawn = model.scatter["porosity"]
        first, second = (
            laterals.index(k[choice]) for k in (drawn.laterals, drawn.contrast_laterals)
        )
        vertical = drawn.vertical[choice]
        point = {"lateral": first, "contrast_lateral": second, "vertical": vertical}
        point = {f"porosity_{name}": value for name, value in point.items()}
        point["porosity_scatter_log__"] = np.log(SCATTERS[scatter])
        evidence, mean, covariance = as_normal(
            lambda x, p=point: logp(p | {"porosity_layer_mean": x[:3], "porosity_field": x[3:]}), 9
        )
        prior = masses[vertical] * porosity.scatter_masses()[scatter] / SCATTERS[scatter]
        sills = np.array([laterals[first].segment, laterals[second].segment])
        prior *= np.exp(porosity.segment_log_prior(sills)[:, scatter].sum())
        differences.append(
            evidence - totals[first, scatter] - contrasts[second, vertical, scatter] - np.log(prior)
        )
        value = kriged.mean["porosity"] + kriged.shift["porosity"][choice]
        assert value == approx(porosity.mean[:, None] * (1 + mean[3:].reshape(3, 2)), rel=2e-3)
        # The errors that each unit of white noise makes give their covariance.
        errors = np.zeros((6, 6))
        for term in fields._term_maker()(choice)["porosity"]:
            shape = (term.vertical.shape[1], len(wells) + 2)
            noise = np.eye(np.prod(shape), dtype="f4").reshape(-1, *shape).swapaxes(0, 1)
            made = (term.error(noise) / porosity.unit[:, None, None]).swapaxes(0, 1).reshape(-1, 6)
            errors += made.T @ made * SCATTERS[scatter] ** 2
        if not log_error:  # The realisations carry that part of the model's variance.
            assert errors == approx(covariance[3:, 3:], abs=0.01 * errors.max())
    assert np.ptp(differences) < 0.01


def test_beds_average_out_as_the_closed_form_says():
    whole = Layers(np.zeros(1, int), np.zeros(1), np.ones(1)).beds(0.2)
    tenths = Layers(np.zeros(10, int), np.arange(10.0), np.arange(1.0, 11)).beds(0.2)
    assert [whole.item(), tenths.mean()] == approx([2 * (5 - 1 + np.exp(-5)) / 25] * 2)
