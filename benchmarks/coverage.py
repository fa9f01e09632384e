"""Does 80% mean 80%? The tool's ranges against the truth of simulated fields."""

from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks import fields, usual_practice
from benchmarks.fields import Field
from benchmarks.running import count_argument, gather, show

DRAWS, AREA, BO = 1000, 2.0, 1.25
FEW, MANY = 6, 40
Z90 = 1.2815516
WATER = {
    "dist": "lognormal",
    "low": fields.RW * np.exp(-Z90 * fields.RW_SPREAD),
    "high": fields.RW * np.exp(Z90 * fields.RW_SPREAD),
}


def propagate(field: Field, fit: Any, wells: list[pd.DataFrame]) -> list[Any]:
    settings = {
        "water": {"rw": WATER},
        "cutoffs": {"porosity": fields.POROSITY_CUTOFF, "vsh": fields.VSH_CUTOFF},
        "seed": field.seed,
        "draws": DRAWS,
    }
    logs = ["depth", "rt", "porosity", "vsh"]
    return [ab.propagate(well[logs], fit, name=f"W{k}", **settings) for k, well in enumerate(wells)]


def score(drawn: Any, truth: float) -> dict[str, float]:
    low, middle, high = np.nanquantile(drawn, [0.1, 0.5, 0.9])
    return {
        "inside_80": float(low <= truth <= high),
        "above_p50": float(truth > middle),
        "width": (high - low) / truth,
        "bias": middle / truth - 1,
    }


def score_oil(results: list[Any], column: float, well_sampling: bool = False) -> dict[str, float]:
    """Area and Bo are fixed. Without `well_sampling`, the truth is the wells' own mean column."""
    zones, errors = {"All": {"area": AREA, "bo": BO}}, {"well_sampling": well_sampling}
    oil = ab.volumetrics(results, zones=zones, errors=errors)["total_stoiip"]
    return score(oil, AREA * 1e6 * column / BO)


def mean_column(wells: list[pd.DataFrame]) -> float:
    return float(np.mean([well["true_column"].sum() for well in wells]))


def _score_sw(results: list[Any], wells: list[pd.DataFrame]) -> dict[str, dict[str, float]]:
    """Every well's zone and every depth count alike."""
    zones, depths = [], []
    for result, well in zip(results, wells, strict=True):
        if well["true_pore"].any():
            truth = 1 - well["true_column"].sum() / well["true_pore"].sum()
            zones.append(score(result["zone_sw"], truth))
        low, middle, high = (result[f"sw_q{level}"].to_numpy() for level in (10, 50, 90))
        # Wet rock is at the bound Sw = 1, where no band can hold exactly 80%.
        sw = well["true_sw"].where(well["true_sw"] < 1)
        scores = {"inside_80": sw.between(low, high), "above_p50": sw > middle}
        scores |= {"width": (high - low) / sw, "bias": middle / sw - 1}
        depths.append(pd.DataFrame(scores).dropna().astype(float))
    return {
        "zone Sw": dict(pd.DataFrame(zones).mean()),
        "Sw by depth": dict(pd.concat(depths).mean()),
    }


def one_field(seed: int, plug_counts: tuple[int, ...] = (FEW, MANY)) -> list[dict[str, Any]]:
    field, rows = Field(seed), []
    five, whole_field = [field.well(k) for k in range(5)], field.mean_column()
    for count in plug_counts:
        plugs = field.plugs(count)
        fit = ab.fit(plugs, "archie", seed=seed)
        propagated = propagate(field, fit, five)
        # Each well alone in turn, which lessens the chance in the figures for one well.
        for chosen in [*(slice(k, k + 1) for k in range(5)), slice(None)]:
            results, wells = propagated[chosen], five[chosen]
            scores = {
                "oil at the wells": score_oil(results, mean_column(wells)),
                "oil in the field": score_oil(results, whole_field, well_sampling=True),
                **_score_sw(results, wells),
            }
            for name, columns in usual_practice.columns(plugs, wells, seed).items():
                scores[f"usual practice: {name}"] = score(columns, mean_column(wells))
            case = {"plugs": count, "wells": len(wells), "converged": fit.converged}
            rows += [{"quantity": name} | case | found for name, found in scores.items()]
    return rows


if __name__ == "__main__":
    table = gather(one_field, range(count_argument(__doc__, 1000)))
    show(table.groupby(["quantity", "plugs", "wells"]).mean())
