"""Quick slices of the studies in benchmarks/. Each bound is about three standard errors."""

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from benchmarks import coverage, model_choice, rank_calibration, raw_logs, real_raw_logs, water_legs

pytestmark = pytest.mark.slow


def table(case, count, *arguments):
    return pd.DataFrame([row for seed in range(count) for row in case(seed, *arguments)])


def test_eighty_percent_means_eighty():
    inside = table(coverage.one_field, 40, (coverage.FEW,)).groupby("quantity")["inside_80"].mean()
    assert inside["oil at the wells"] == approx(0.8, abs=0.16)
    assert inside["oil in the field"] == approx(0.8, abs=0.16)
    assert inside["zone Sw"] == approx(0.8, abs=0.14)
    assert inside["Sw by depth"] == approx(0.8, abs=0.06)
    assert inside["usual practice: errors independent by depth"] < 0.3


def test_gas_and_laminated_sands_are_within_their_ranges():
    cases = table(raw_logs.case, 40).groupby("case").mean()
    assert cases.loc["gas, uncorrected", "P50"] == approx(1.28, abs=0.06)
    corrected = cases.drop("gas, uncorrected")
    assert corrected["P50"].to_numpy() == approx(1, abs=0.05)
    assert corrected["held"].to_numpy() == approx(0.8, abs=0.19)


def test_the_drafted_range_holds_the_porosity_of_real_core(shared):
    wells = [real_raw_logs.against_core(*well) for well in real_raw_logs.cored_wells(shared)]
    scores = pd.DataFrame(wells).set_index("well").mean()
    assert 0.7 <= scores["held"] <= 0.9
    assert scores["half_width"] < 0.03
    assert scores["flagged"] < 0.02


def test_ranks_are_uniform():
    ranks = table(rank_calibration.one_trial, 6)
    assert ranks["converged"].all()
    assert stats.kstest(ranks["rank"], "uniform").pvalue > 0.003
    assert ranks["rank"].between(0.1, 0.9).mean() == approx(0.8, abs=0.08)


def test_a_bend_is_found_and_not_invented():
    found = table(model_choice.one_core_set, 4).set_index("truth")
    assert found.loc["bent", "preferred"].all()
    assert not found.loc["straight", "clear"].any()


def test_pickett_escapes_the_bias_of_least_squares():
    legs = table(water_legs.one_leg, 6)
    assert legs["least_squares_bias"].mean() < -0.07
    assert legs["bias"].mean() == approx(0, abs=0.07)
    assert legs["inside_80"].mean() >= 0.5
