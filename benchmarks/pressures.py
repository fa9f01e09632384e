"""How often the 80% range holds the contacts of simulated pressure surveys.

One to four wells, each with a gauge offset and, among several, a depth error. A tenth of the tests
are supercharged and 3% lose their seal. Half of the surveys have labels, of which 5% are wrong.
"""

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks.running import count_argument, gather, show

COLUMNS = ["oil, water", "oil, water", "gas, water", "gas, oil, water"]


def survey(seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    rng = np.random.default_rng([seed, 7])
    fluids = COLUMNS[seed % 4].split(", ")
    ranges = {"gas": (0.12, 0.3), "oil": (0.6, 0.85), "water": (1.0, 1.12)}
    density = np.array([rng.uniform(*ranges[fluid]) for fluid in fluids])
    edges = rng.uniform(1500, 3500) + np.r_[0, rng.uniform(30, 90, len(fluids)).cumsum()]
    at_edges = 0.105 * edges[0] + np.r_[0, (9.80665e-2 * density * np.diff(edges)).cumsum()]
    wells, noise, parts = rng.integers(1, 5), rng.uniform(0.02, 0.08), []
    for well in range(wells):
        count = rng.integers(8, 16) if wells > 1 else rng.integers(18, 30)
        depth = edges[0] + np.ptp(edges) * (np.arange(count) + rng.random(count)) / count
        pressure = np.interp(depth, edges, at_edges) + rng.normal(rng.normal(0, 0.3), noise, count)
        tight = rng.random(count) < 0.1
        pressure += tight * rng.exponential(1.5, count)
        pressure += (rng.random(count) < 0.03) * rng.uniform(15, 60, count)
        label = np.array(fluids)[np.searchsorted(edges, depth) - 1]
        columns = {
            "well": f"SIM-{well + 1}",
            "tvdss (m)": depth + rng.normal(0, 1) * (wells > 1),
            "pressure (bar)": pressure,
            "fluid": np.where(rng.random(count) < 0.05, rng.choice(list(ranges), count), label),
            "mobility": np.where(tight, 0.5, 50) * rng.lognormal(0, 1, count),
        }
        parts.append(pd.DataFrame(columns))
    unknown = [name for name in ("fluid", "mobility") if rng.random() < 0.5]
    truth = {f"{fluid}_density": value for fluid, value in zip(fluids, density, strict=True)}
    truth |= {"free_water_level": edges[-2]} | (
        {"gas_oil_contact": edges[1]} if seed % 4 == 3 else {}
    )
    return pd.concat(parts, ignore_index=True).drop(columns=unknown), truth


def one_survey(seed: int) -> list[dict[str, float | str]]:
    table, truth = survey(seed)
    fit = ab.fit_pressures(table, seed=seed)
    draws, rows = fit.draws, []
    for name, value in truth.items():
        row: dict[str, float | str] = {"quantity": name, "given": name in draws}
        row["converged"] = all(check.converged for check in fit.diagnostics)
        if name in draws:
            low, middle, high = np.quantile(draws[name], [0.1, 0.5, 0.9])
            row |= {"inside_80": float(low < value < high), "error": middle - value}
            row |= {
                "width": high - low,
                "beyond_4_sd": float(abs(middle - value) > 4 * draws[name].std()),
            }
        rows.append(row)
    return rows


if __name__ == "__main__":
    show(gather(one_survey, range(count_argument(__doc__, 500))).groupby("quantity").mean())
