"""From GRV through pore volume to the volume in place, by zone and segment."""

import pandas as pd

from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat
from archie_bayes.common.units import UNITS
from archie_bayes.reporting.sections.parts import Shown
from archie_bayes.results.data import ResultData
from archie_bayes.results.mean_steps import IN_PLACE
from archie_bayes.results.numbers import MISSING, case_label, magnitude, rounded, volume_unit
from archie_bayes.results.tables import CHAIN, on_success


def tables(result: ResultData) -> dict[str, Shown]:
    summary = result._summary
    parts = {k: v for k, v in on_success(summary) if all(v.get(key) for key in CHAIN)}
    if not parts:
        return {}
    unit = UNITS[summary["units"]]
    size, word = magnitude(max(part["pore_volume"]["mean"] for part in parts.values()))
    means, ranges = [], []
    for name, part in parts.items():
        rock, net, pores, filled = (part[key]["mean"] for key in CHAIN)
        row = {
            "Of": name,
            "GRV": rounded(rock / size, 0),
            "× N/G": _ratio(net, rock),
            "× Porosity": _ratio(pores, net),
            "= Pore volume": rounded(pores / size, 0),
            "× (1 − Sw)": _ratio(filled, pores),
            "= HCPV": rounded(filled / size, 0),
        }
        held = [quantity for quantity in IN_PLACE if quantity in part]
        in_place = []
        for quantity in held:
            scale, label = volume_unit(summary, quantity)
            in_place.append(f"{rounded(part[quantity]['mean'] / scale, 0)} {label}")
        factor = MISSING
        if len(held) == 1:
            surface = part[held[0]]["mean"] * getattr(unit, IN_PLACE[held[0]][1]).size
            factor = _ratio(filled * unit.rock.size, surface)
        means.append(row | {"÷ Bo or Bg": factor, "= In place": " and ".join(in_place)})
        for key, label in CHAIN.items():
            spread = (part[key]["p10"] - part[key]["p90"]) / size
            cases = {
                case_label(k): rounded(part[key][k] / size, spread) for k in ("p90", "p50", "p10")
            }
            ranges.append({"Of": name, "Volume": label} | cases)
    return {
        "chain": Shown(
            "From GRV to the volume in place",
            pd.DataFrame(means),
            f"Means, since those multiply and percentiles do not. GRV, pore volume and HCPV are in "
            f"{word}{unit.rock.label}. {_net_to_gross_note(summary, parts)}",
        ),
        "chain_ranges": Shown(
            f"Ranges of GRV, pore volume and HCPV ({word}{unit.rock.label})",
            pd.DataFrame(ranges),
            EXCEEDANCE_NOTE,
        ),
    }


def _net_to_gross_note(summary: Stat, parts: dict[str, Stat]) -> str:
    found = []
    for name, part in parts.items():
        wells = [own["zones"][name] for own in summary["wells"].values() if name in own["zones"]]
        if wells and (gross := sum(own["gross"]["mean"] for own in wells)):
            pay = sum(own["gross"]["mean"] * own["net_to_gross"]["mean"] for own in wells)
            field = _ratio(part["net_volume"]["mean"], part["grv"]["mean"])
            found.append(f"{name}, {pay / gross:.2f} in the wells and {field} here")
    return (
        "This N/G is of the rock between the contacts, with each layer and well weighted by where "
        "that rock lies. A well's is its net pay over the whole zone, water leg included: "
        f"{'; '.join(found[:6])}."
    )


def _ratio(part: float, whole: float) -> str:
    return f"{part / whole:#.3g}" if whole else MISSING
