"""The height functions, formation pressures and capillary plugs in the report."""

from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from archie_bayes.common.sections import WIDE, Drawing, ReportSection
from archie_bayes.common.stored import ResultData, StoredSummary, datasets, stored
from archie_bayes.common.tables import (
    MISSING,
    RANGE_NOTE,
    Cell,
    ResultTable,
    Rounded,
    as_percent,
    as_range,
    decimals,
    fixed,
    percent,
)
from archie_bayes.contacts import plots
from archie_bayes.contacts.capillary_fit import CapillaryFit
from archie_bayes.contacts.capillary_model import FORMS
from archie_bayes.contacts.summary import (
    CAPILLARY_DATA,
    HEIGHT_DATA,
    PRESSURE_DATA,
    ContactsSummary,
    StoredCapillaryFit,
    StoredHeight,
)
from archie_bayes.study.assumptions import IN_SEGMENT

MOST_DRAWN = 6
ROCK_COLUMNS = ("rock_type", "porosity", "permeability", "pore_share")
FUNCTION = (
    "Sw = Swirr + (1 − Swirr) (1 + (height / entry)^knee)^(−λ / knee). In rock of quality q, the "
    "entry height is multiplied by exp(slope × q + curvature × q²), and Swirr by exp(slope × q). "
    "q is ln √(k / porosity) less that of the reference rock, or, with no permeability, "
    "3 ln(porosity / the reference's)."
)
PRESSURE_TITLES = {
    "free_water_level": "Free-water level (m)",
    "gas_oil_contact": "Gas-oil contact (m)",
    **{f"{fluid}_density": f"{fluid.title()} (g/cm³)" for fluid in ("gas", "oil", "water")},
}
CAPILLARY_LABELS = {
    "entry": "Entry pressure (bar)",
    "lambda": "λ, or Leverett's b",
    "swirr": "Swirr",
    "g": "Pore geometry G",
    "bv_share": "Bv / porosity",
    "pressure_slope": "Slope of ln Pc on ln k",
    "pressure_scatter": "Scatter of ln Pc between plugs",
}


def height_section(result: ResultData) -> ReportSection:
    """Show each free-water level and height function, and save the functions for a simulator."""
    summary, data = stored(result, ContactsSummary), datasets(result, HEIGHT_DATA)
    length, heights, drawings = summary.unit.length.label, {}, []
    for compartment, height in summary.saturation_height.items():
        heights[name := compartment.replace(IN_SEGMENT, ", ")] = height
        if len(heights) <= MOST_DRAWN:
            plot = partial(plots.plot_height_function, data[compartment], length)
            caption = f"{name}: Sw against height, with the 80% band of its mean"
            drawings.append(Drawing(plot, caption))
            if (height.prior.sd or 0) > 1e-6:
                plot = partial(plots.plot_free_water_level, data[compartment], height, length)
                drawings.append(Drawing(plot, f"{name}: the free-water level"))
    tables = {
        "height": _levels(heights, length),
        "height_function": _functions(heights, length),
        "height_core": _logs_against_plugs(heights),
    }
    section = ReportSection.of("Saturation and height", drawings, tables)
    if not (classes := [_rock_classes(zone, length) for zone in data.values() if "sw" in zone]):
        return section
    title = "Sw against height and Pc by class of rock, for a simulator"
    for_simulator = ResultTable(title, pd.concat(classes, ignore_index=True))
    return replace(section, saved={"saturation_height": for_simulator, **section.saved})


def pressures_section(result: ResultData) -> ReportSection:
    """Show the contacts and densities that the formation pressures give on their own."""
    fits, data = stored(result, ContactsSummary).pressures, datasets(result, PRESSURE_DATA)
    caption = "pressure and excess pressure against depth"
    drawings = [
        Drawing(partial(plots.plot_pressures, data[zone]), f"{zone}: {caption}", WIDE, panels=True)
        for zone in fits
    ]
    table = ResultTable.of(
        "Contacts and densities",
        ("Zone", *PRESSURE_TITLES.values()),
        [(zone, *map(fit.get, PRESSURE_TITLES)) for zone, fit in fits.items()],
        "From the pressures alone. The study's priors and the logs then join them.",
    )
    return ReportSection.of("Formation pressures", drawings, {"pressures": table})


def capillary_section(result: ResultData) -> ReportSection:
    """Show the fit to capillary plugs. On its own, it prints both of its tables."""
    if CAPILLARY_DATA not in result.evidence:
        return ReportSection()
    fit = CapillaryFit(result.evidence[CAPILLARY_DATA])
    curves = "Capillary curves by permeability, with the band for a new plug"
    left_out = "Capillary readings, with each plug left out in turn"
    drawings = [
        Drawing(partial(plots.plot_capillary, fit), curves, WIDE, panels=True),
        Drawing(partial(plots.plot_left_out, fit), left_out),
    ]
    summary = StoredCapillaryFit.model_validate(fit.summary())
    tables = {"capillary_forms": _forms(summary), "capillary_parameters": _typical_plug(summary)}
    section = ReportSection.of("Capillary pressure", drawings, tables)
    in_study = stored(result, StoredSummary).units
    return section if in_study else replace(section, printed=list(tables.values()))


def _levels(heights: dict[str, StoredHeight], length: str) -> ResultTable:
    rows = []
    for name, height in heights.items():
        level, rmse = as_range(height.free_water_level), height.rmse.values()
        level = level if height.informed else Cell("as the prior", **level.numbers)
        least, most = min(rmse, default=None), max(rmse, default=None)
        misfit = Cell(f"{least:.2f} to {most:.2f}" if rmse else MISSING, min=least, max=most)
        rows.append((name, height.prior, level, height.a, height.b, misfit))
    note = f"porosity × Sw = a × height^b, with the height in {length}."
    if any(height.entry_height for height in heights.values()):
        note = f"The volume uses the function below. The nearest power law to it is {note}"
    columns = ("Zone", f"Prior ({length})", f"Level ({length})", "a", "b", "RMSE of Sw, by well")
    return ResultTable.of("Free-water level and height function", columns, rows, note)


def _functions(heights: dict[str, StoredHeight], length: str) -> ResultTable:
    columns = (
        *("Zone", ("Porosity", decimals(3)), "k (mD)", f"Entry ({length})", "Swirr", "λ"),
        *((title, decimals(2)) for title in ("Knee", "Slope", "Curvature", "Slope of Swirr")),
    )
    rows = []
    for name, fit in heights.items():
        if fit.entry_height:
            rock = fit.reference_porosity, Rounded(fit.reference_permeability)
            ranges = fit.entry_height, fit.irreducible_sw, fit.exponent
            shape = fit.knee, fit.entry_slope, fit.entry_curvature, fit.irreducible_slope
            rows.append((name, *rock, *ranges, *(stat and stat.q50 for stat in shape)))
    return ResultTable.of("The function, in the reference rock", columns, rows, FUNCTION)


def _logs_against_plugs(heights: dict[str, StoredHeight]) -> ResultTable:
    columns = ("Zone", "Sw from logs", "Sw from plugs", "Logs − plugs", "Factor on n to agree")
    rows = [
        (name, both.logs_sw, both.core_sw, both.difference, both.n_factor, height.core_share)
        for name, height in heights.items()
        if (both := height.core_against_logs)
    ]
    return ResultTable.of(
        "Logs against capillary plugs, over the wells' net rock",
        (*columns, ("Plugs' weight", as_percent)),
        rows,
        "The plugs use no resistivity, so they check m, n and Rw together.",
    )


def _rock_classes(data: xr.Dataset, length: str) -> pd.DataFrame:
    """Tabulate Sw against height. The low case has the least hydrocarbon, and so the highest Sw."""
    cases = data["sw"].to_dataset("case").rename({k: f"sw_{k}" for k in data["case"].to_numpy()})
    rock = [name for name in ROCK_COLUMNS if name in data]
    merged = xr.merge([data[[*rock, "pc"]], cases])
    table = merged.to_dataframe(["rock_class", "height"]).reset_index()
    table = table.assign(zone=data.attrs["part"], rock_class=table["rock_class"] + 1)
    table = table[["zone", "rock_class", *rock, "height", "pc", *cases.data_vars]]
    return table.assign(height_unit=length, pc_unit=data["pc"].attrs["unit"])


def _forms(fit: StoredCapillaryFit) -> ResultTable:
    rows = []
    for place, form in enumerate(fit.forms):
        text = f"{fixed(-form.elpd_diff, 1)} ± {fixed(form.diff_se, 1)}" if place else MISSING
        behind = Cell(text, value=abs(form.elpd_diff), se=form.diff_se)
        rhat = decimals(3)(form.rhat_max)
        rows.append((FORMS[form.name].title, form.weight, behind, rhat, round(form.ess_min)))
    return ResultTable.of(
        f"Capillary curves of {fit.plugs} plug(s), best form first",
        ("Form", ("Weight", as_percent), "Behind the best", "R-hat", "ESS"),
        rows,
        f"With each plug left out in turn, the 80% band holds {percent(fit.left_out.coverage)} of "
        f"the readings, and the RMSE of Sw is {fit.left_out.rmse:.3f}.",
    )


def _typical_plug(fit: StoredCapillaryFit) -> ResultTable:
    rows = [
        (label, *(form.parameters.get(name, MISSING) for form in fit.forms))
        for name, label in CAPILLARY_LABELS.items()
        if any(name in form.parameters for form in fit.forms)
    ]
    return ResultTable.of(
        f"The curve of a typical plug of {fit.reference['permeability']:,.4g} mD",
        ("Parameter", *(FORMS[form.name].title for form in fit.forms)),
        rows,
        f"{RANGE_NOTE} Pressures are the laboratory's ({fit.system.replace('_', ' and ')}).",
    )
