"""The height models and free-water levels in the report."""

from functools import partial

from archie_bayes.common.statistics import Stat
from archie_bayes.reporting.sections.parts import Drawing, Shown, cells
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import MISSING, Cell, fixed, percent, rounded, with_range
from archie_bayes.settings.assumptions import IN_SEGMENT

MOST_DRAWN = 6
FUNCTION = (
    "Sw = Swirr + (1 − Swirr) (1 + (height / entry)^knee)^(−λ / knee). In rock of quality q, the "
    "entry height is multiplied by exp(slope × q + curvature × q²), and Swirr by exp(slope × q). "
    "q is ln √(k / porosity) less that of the reference rock, or, with no permeability, "
    "3 ln(porosity / the reference's)."
)


def tables(result: ResultData) -> dict[str, Shown]:
    parts = result._summary.get("saturation_height", {})
    if not parts:
        return {}
    length, levels, functions, checks = result._summary["unit_labels"]["length"], [], [], []
    for part, found in parts.items():
        rmse = list(found.get("rmse", {}).values())
        row = {"Zone": _name(part), f"Prior ({length})": with_range(found["prior"])}
        level = with_range(found["free_water_level"])
        row[f"Level ({length})"] = (
            level if found["informed"] else Cell("as the prior", **level.numbers)
        )
        row |= {key: with_range(found[key]) for key in ("a", "b") if key in found}
        if "entry_height" in found:
            functions.append(_function(part, found, length))
        least, most = min(rmse, default=None), max(rmse, default=None)
        text = f"{least:.2f} to {most:.2f}" if rmse else MISSING
        levels.append(row | {"RMSE of Sw, by well": Cell(text, min=least, max=most)})
        if both := found.get("core_against_logs"):
            checks.append(
                {
                    "Zone": _name(part),
                    "Sw from logs": with_range(both["logs_sw"]),
                    "Sw from plugs": with_range(both["core_sw"]),
                    "Logs − plugs": with_range(both["difference"]),
                    "Factor on n to agree": with_range(both["n_factor"]),
                    "Plugs' weight": percent(found["core_share"]),
                }
            )
    form = f"porosity × Sw = a × height^b, with the height in {length}."
    if functions:
        form = f"The volume uses the function below. The nearest power law to it is {form}"
    return {
        "height": Shown(
            "Free-water level and height function", cells(levels).fillna(MISSING), form
        ),
        "height_function": Shown("The function, in the reference rock", cells(functions), FUNCTION),
        "height_core": Shown(
            "Logs against capillary plugs, over the wells' net rock",
            cells(checks),
            "The plugs use no resistivity, so they check m, n and Rw together.",
        ),
    }


def figures(result: ResultData) -> list[Drawing]:
    from archie_bayes.reporting.plots.height import plot_free_water_level, plot_saturation_height

    drawings = []
    for part, found in list(result._summary.get("saturation_height", {}).items())[:MOST_DRAWN]:
        caption = f"{_name(part)}: Sw against height, with the 80% band of its mean"
        own = result._only(["saturation_height", "unit_labels"], f"height {part}")
        drawings.append(Drawing(partial(plot_saturation_height, own, part), caption))
        if found["prior"]["sd"] > 1e-6:
            drawings.append(
                Drawing(
                    partial(plot_free_water_level, own, part),
                    f"{_name(part)}: the free-water level",
                )
            )
    return drawings


def _function(part: str, found: Stat, length: str) -> dict[str, object]:
    ranges = {"entry_height": f"Entry ({length})", "irreducible_sw": "Swirr", "exponent": "λ"}
    medians = {"knee": "Knee", "entry_slope": "Slope", "entry_curvature": "Curvature"}
    medians["irreducible_slope"] = "Slope of Swirr"
    rock: dict[str, object] = {"Porosity": fixed(found["reference_porosity"], 3)}
    rock["k (mD)"] = rounded(found["reference_permeability"], 0)
    return (
        {"Zone": _name(part), **rock}
        | {title: with_range(found[key]) for key, title in ranges.items()}
        | {title: fixed(found[key]["q50"]) for key, title in medians.items()}
    )


def _name(part: str) -> str:
    return part.replace(IN_SEGMENT, ", ")
