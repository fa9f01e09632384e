"""Formation pressures in the report."""

from functools import partial

from archie_bayes.reporting.sections.parts import WIDE, Drawing, Shown, cells
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import MISSING, with_range

TITLES = {
    "free_water_level": "Free-water level (m)",
    "gas_oil_contact": "Gas-oil contact (m)",
    **{f"{fluid}_density": f"{fluid.title()} (g/cm³)" for fluid in ("gas", "oil", "water")},
}


def tables(result: ResultData) -> dict[str, Shown]:
    rows = [
        {"Zone": part} | {title: with_range(own[k]) for k, title in TITLES.items() if k in own}
        for part, own in result._summary.get("pressures", {}).items()
    ]
    note = "From the pressures alone. The study's priors and the logs then join them."
    return {"pressures": Shown("Contacts and densities", cells(rows).fillna(MISSING), note)}


def figures(result: ResultData) -> list[Drawing]:
    from archie_bayes.reporting.plots.pressures import plot_pressures

    return [
        Drawing(
            partial(plot_pressures, result.evidence[f"pressures {part}"]),
            f"{part}: pressure and excess pressure against depth",
            WIDE,
            panels=True,
        )
        for part in result._summary.get("pressures", {})
    ]
