"""The scatter between seeds of a sum of ten simulated fields, beside its `mc_error`."""

import argparse

import numpy as np

import archie_bayes as ab
from archie_bayes.examples.writing import one_well_study

FIELDS, CASES = 10, ("p90", "p50", "p10")


def field(number: int, seed: int, draws: int) -> ab.Result:
    """Every field names its inputs alike, so one seed gives them the same random numbers."""
    low = 1 + number / 5
    zone = {
        "area": {"dist": "lognormal", "low": low, "high": low * (1.5 + number / 6)},
        "bo": {"dist": "uniform", "min": 1.2, "max": 1.4},
    }
    keys = {"name": f"Field {number}", "zones": {"Sand": zone}, "errors": {}}
    return ab.run(one_well_study() | keys, seed=seed, draws=draws)


def main(seeds: int, draws: int) -> None:
    runs = [[field(k, seed, draws) for k in range(FIELDS)] for seed in range(1, seeds + 1)]
    apart = [[runs[(start + k) % seeds][k] for k in range(FIELDS)] for start in range(seeds)]
    print(f"{'Seeds of the fields':<22}{'Correlation':>12}   sd ÷ mc_error for P90, P50 and P10")
    for label, portfolios in {"The same": runs, "Each its own": apart}.items():
        for correlation in (0, 0.5):
            sums = [
                ab.aggregate(fields, correlation=correlation, seed=seed).summary()["total"][
                    "stoiip"
                ]
                for seed, fields in enumerate(portfolios)
            ]
            scatter = np.std([[stat[case] for case in CASES] for stat in sums], axis=0, ddof=1)
            stated = np.mean([[stat["mc_error"][case] for case in CASES] for stat in sums], axis=0)
            print(f"{label:<22}{correlation:12g}  ", *np.round(scatter / stated, 2), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--draws", type=int, default=4000)
    main(**vars(parser.parse_args()))
