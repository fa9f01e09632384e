import numpy as np
import pytest
from pytest import approx
from scipy import stats

from archie_bayes.common.distributions import Distribution

SHARES = np.array([0.01, 0.1, 0.5, 0.9])
LIKE = [
    ({"dist": "normal", "mean": 1.4, "sd": 0.05}, stats.norm(1.4, 0.05)),
    ({"dist": "normal", "low": -1.2815516, "high": 1.2815516}, stats.norm()),
    ({"dist": "lognormal", "low": 2, "high": 8}, stats.lognorm(np.log(2) / 1.2815516, scale=4)),
    ({"dist": "uniform", "min": 1, "max": 3}, stats.uniform(1, 2)),
    ({"dist": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
    ({"dist": "pert", "min": 1, "mode": 2, "max": 5}, stats.beta(2, 4, 1, 4)),
]


@pytest.mark.parametrize(("stated", "known"), LIKE)
def test_percentiles_whole_and_truncated(stated, known):
    parsed, scores = Distribution.parse(stated), stats.norm.ppf(SHARES)
    assert parsed.at_score(scores) == approx(known.ppf(SHARES), abs=1e-6)
    cut = parsed.at_score(scores, low=known.ppf(0.2))
    assert cut == approx(known.ppf(0.2 + 0.8 * SHARES), abs=1e-6)


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ("1.4", "not a number"),
        ({"dist": "lognorml", "low": 1, "high": 2}, "Did you mean 'lognormal'"),
        ({"dist": "lognormal", "low": 5, "high": 2}, "must rise"),
        ({"dist": "lognormal", "low": 0, "high": 2}, "above 0"),
        ({"dist": "normal", "mean": 1}, "takes"),
        (float("nan"), "finite"),
    ],
)
def test_refusals(stated, cause):
    with pytest.raises(ValueError, match=cause):
        Distribution.parse(stated)
