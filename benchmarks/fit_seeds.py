"""Do the fits agree between seeds? The widest change of a weight, and how often a table converges.

Takes the folder that holds `volve/`, `core/` and `capillary/`, and without it skips the weights.
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd

import archie_bayes as ab
from archie_bayes.common.bundled import bundled_folder
from archie_bayes.electrical.comparison import models_for
from archie_bayes.electrical.fitting import prepare
from archie_bayes.electrical.model_checks import response_settings
from archie_bayes.electrical.plug_data import gather
from archie_bayes.electrical.posterior import sample_posterior
from archie_bayes.physics.laws import RESPONSES

LAWS = ("archie", "winsauer", "tsallis")
WEIGHT_SEEDS, CONVERGENCE_SEEDS = range(1, 9), range(1, 21)
TABLES = [
    ("lecture/desaturation.csv", None),
    ("lecture/formation_factor.csv", None),
    ("lecture/homework.csv", None),
    ("volve/plug_exponents.csv", None),
    ("simulated/plugs.csv", None),
    ("simulated/plugs.csv", "zone"),
]


def widest_change(label: str, weights: list[dict[str, float]]) -> None:
    table = pd.DataFrame(weights)
    print(f"{label:<28}{(table.max() - table.min()).max():6.3f}", flush=True)


def weights_by_seed(shared: Path) -> None:
    cores = {
        "Volve": ab.read_core([shared / "volve/plug_m.csv", shared / "volve/plug_n.csv"]),
        "Carbonates": ab.read_core(shared / "core/carbonate_plugs.csv", select={"stage": "before"}),
    }
    for label, core in cores.items():
        fits = ([ab.fit(core, law, seed=seed) for law in LAWS] for seed in WEIGHT_SEEDS)
        widest_change(label, [ab.compare(rivals).weights for rivals in fits])
    for name, system in {"hugin_porous_plate": "air_brine", "costa_plugs": "oil_brine"}.items():
        table = shared / "capillary" / f"{name}.csv"
        widest_change(name, [ab.fit_capillary(table, system, seed=s).weights for s in WEIGHT_SEEDS])


def convergence_by_seed() -> None:
    """Models that share a law for F or I share its draws, so each law is sampled once."""
    for name, group_by in TABLES:
        core, done = ab.read_core(bundled_folder("data") / name), set()
        for law, response in product(models_for(core), RESPONSES):
            table, model = prepare(core, law, group_by)
            plugs = gather(table, response, model)
            if plugs.plugs and response_settings(model, response) not in done:
                done.add(response_settings(model, response))
                converged = sum(
                    sample_posterior(
                        [plugs], model, "auto", seed, model.sampler
                    ).diagnostic.converged
                    for seed in CONVERGENCE_SEEDS
                )
                print(
                    f"{name:<30}{group_by or '':<6}{law:<10}{response.symbol} {converged}",
                    flush=True,
                )


if __name__ == "__main__":
    if sys.argv[1:]:
        weights_by_seed(Path(sys.argv[1]))
    convergence_by_seed()
