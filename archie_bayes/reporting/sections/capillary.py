"""The fit to capillary pressure in the report."""

from functools import partial

from archie_bayes.inference.capillary.fitted import CapillaryFit
from archie_bayes.inference.capillary.forms import FORMS
from archie_bayes.reporting.sections.parts import WIDE, Drawing, Shown, cells
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import MISSING, Cell, fixed, percent, with_range

LABELS = {
    "entry": "Entry pressure (bar)",
    "lambda": "λ, or Leverett's b",
    "swirr": "Swirr",
    "g": "Pore geometry G",
    "bv_share": "Bv / porosity",
    "pressure_slope": "Slope of ln Pc on ln k",
    "pressure_scatter": "Scatter of ln Pc between plugs",
}


def tables(result: ResultData) -> dict[str, Shown]:
    if "capillary" not in result.evidence:
        return {}
    found = CapillaryFit(result.evidence["capillary"]).summary()
    forms, check, rock = found["forms"], found["left_out"], found["reference"]
    ranking = [
        {
            "Form": FORMS[form["name"]].title,
            "Weight": percent(form["weight"]),
            "Behind the best": Cell(
                f"{fixed(-form['elpd_diff'], 1)} ± {fixed(form['diff_se'], 1)}"
                if form is not forms[0]
                else MISSING,
                value=abs(form["elpd_diff"]),
                se=form["diff_se"],
            ),
            "R-hat": fixed(form["rhat_max"], 3),
            "ESS": round(form["ess_min"]),
        }
        for form in forms
    ]
    parameters = cells(
        {
            FORMS[form["name"]].title: {k: with_range(v) for k, v in form["parameters"].items()}
            for form in forms
        }
    )
    parameters = parameters.reindex(LABELS).dropna(how="all").rename(LABELS).fillna(MISSING)
    return {
        "capillary_forms": Shown(
            f"Capillary curves of {found['plugs']} plug(s), best form first",
            cells(ranking),
            f"With each plug left out in turn, the 80% band holds {percent(check['coverage'])} of "
            f"the readings, and the RMSE of Sw is {check['rmse']:.3f}.",
        ),
        "capillary_parameters": Shown(
            f"The curve of a typical plug of {rock['permeability']:,.4g} mD",
            parameters.reset_index(names="Parameter"),
            "Median, with the 10th to 90th percentile in brackets. Pressures are the laboratory's "
            f"({found['system'].replace('_', ' and ')}).",
        ),
    }


def figures(result: ResultData) -> list[Drawing]:
    if "capillary" not in result.evidence:
        return []
    # The tables are also printed in the terminal, which should not wait for Matplotlib.
    from archie_bayes.reporting.plots.capillary import plot_capillary, plot_left_out

    fit = CapillaryFit(result.evidence["capillary"])
    caption = "Capillary curves by permeability, with the band for a new plug"
    return [
        Drawing(partial(plot_capillary, fit), caption, WIDE, panels=True),
        Drawing(partial(plot_left_out, fit), "Capillary readings, with each plug left out in turn"),
    ]
