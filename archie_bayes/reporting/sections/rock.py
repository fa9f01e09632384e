"""The rock between the wells in the report."""

from functools import partial

import numpy as np

from archie_bayes.common.distributions import Z90
from archie_bayes.reporting.sections.parts import Drawing, Shown, cells
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import fixed
from archie_bayes.results.rock_evidence import property_label, zone_rocks

MOST_DRAWN = 6


def tables(result: ResultData) -> dict[str, Shown]:
    rows, wells = [], []
    for zone, data in zone_rocks(result).items():
        for name in data["property"].to_numpy():
            own = data.sel(property=name).dropna("well", subset=["predicted"])
            named = {"Zone": zone, "Property": property_label(data, name)}
            misses = np.abs(own["logged"] - own["predicted"]) - Z90 * own["predicted_sd"]
            if own.sizes["well"]:
                rows.append(
                    named
                    | {"Mean of the wells": fixed(float(own["logged"].mean()), 3)}
                    | {"sd between wells": fixed(float(own["scatter"]), 3)}
                    | {"Wells": own.sizes["well"], "In their band": int(np.sum(misses <= 1e-9))}
                )
            titles = {"logged": "Logged", "predicted": "Predicted", "predicted_sd": "sd"}
            wells += [
                named | {"Well": well} | {title: fixed(row[k], 3) for k, title in titles.items()}
                for well, row in own.to_dataframe().iterrows()
            ]
    note = "Each well's 80% band is predicted from the other wells, so most should lie in theirs."
    return {
        "rock": Shown("Scatter between wells", cells(rows), note),
        "rock_left_out": Shown("Each well, predicted from the others", cells(wells)),
    }


def figures(result: ResultData) -> list[Drawing]:
    from archie_bayes.reporting.plots.rock import plot_leave_one_out

    return [
        Drawing(
            partial(plot_leave_one_out, data),
            f"{zone}: each well against its leave-one-out prediction, with the 80% band",
            (11.2, 2.8),
            panels=True,
        )
        for zone, data in list(zone_rocks(result).items())[:MOST_DRAWN]
    ]
