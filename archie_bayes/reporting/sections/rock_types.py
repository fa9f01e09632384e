"""The rock types in the report."""

from archie_bayes.common.statistics import Stat
from archie_bayes.reporting.sections.parts import Drawing, Shown, cells
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import MISSING, QUANTITIES, Cell, rounded, volume_unit, with_range

PROPERTIES = {"net_to_gross": "Net rock / GRV", "porosity": "Porosity", "sw": "Sw"}


def tables(result: ResultData) -> dict[str, Shown]:
    summary = result._summary
    rows = [
        {"Zone": zone, "Rock type": name}
        | _in_place(summary, own)
        | {title: with_range(own[key]) for key, title in PROPERTIES.items()}
        for zone, found in summary.get("zones", {}).items()
        for name, own in found.get("rock_types", {}).items()
    ]
    note = "P50, with P90 to P10 for a volume and the 80% range for a property."
    shown = {"rock_types": Shown("Volumes by rock type", cells(rows).fillna(MISSING), note)}
    if found := summary.get("rock_types", {}).get("comparison"):
        laws = {"By rock type (used)": "with_types", "One for all types": "without_types"}
        rows = [{"Laws for F and I": k} | _in_place(summary, found[v]) for k, v in laws.items()]
        note = (
            f"{found['verdict']} The types change the leave-one-out score (elpd) by "
            f"{found['elpd_diff']:+.1f} ± {found['diff_se'] or 0:.1f}."
        )
        shown["rock_types_compared"] = Shown("With and without the rock types", cells(rows), note)
    return shown


def figures(result: ResultData) -> list[Drawing]:
    return []


def _in_place(summary: Stat, volumes: Stat) -> dict[str, Cell]:
    found = {}
    for key in filter(volumes.get, ("stoiip", "giip")):
        size, unit = volume_unit(summary, key)
        cases = {case: volumes[key][case] / size for case in ("p90", "p50", "p10")}
        low, middle, high = (rounded(each, cases["p10"] - cases["p90"]) for each in cases.values())
        found[f"{QUANTITIES[key][0]} ({unit})"] = Cell(f"{middle} ({low} to {high})", **cases)
    return found
