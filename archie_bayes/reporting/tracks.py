"""A well's curves made ready for drawing."""

import base64
import json
import math
import zlib

import numpy as np
import pandas as pd

from archie_bayes.common.statistics import Stat
from archie_bayes.propagation.intervals import sample_edges
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import with_range

Point = tuple[float, float]
Bed = tuple[float, float, str, str]
"""Its top, base, facies and colour."""
BED_COLOURS = (
    "#f5d98b",
    "#a9d7f2",
    "#c3c6cc",
    "#9fd8c3",
    "#e6bcd3",
    "#f0b184",
    "#b9b3e6",
    "#d9e8a3",
)
MOST_PRINTED = 12
MOST_SAMPLES, LEAST_SAMPLES = 2500, 50
SAMPLE_BUDGET = 200_000
"""For all wells together, which keeps a basin's report to a few megabytes."""
ALWAYS = ("depth", "vsh", "rt", "porosity", "sw_q10", "sw_q50", "sw_q90", "p_pay")
BANDS = [f"{name}_q{k}" for name in ("porosity", "plug_porosity", "plug_sw") for k in (10, 90)]
FORMATS = {
    **dict.fromkeys([*ALWAYS, *BANDS, "sw_height"], ".3f"),
    **dict.fromkeys(["depth", "tvdss", "p_pay"], ".2f"),
    **dict.fromkeys(["rt", "permeability_q10", "permeability_q50", "permeability_q90"], ".3g"),
}


def broken_at_gaps(curves: pd.DataFrame) -> pd.DataFrame:
    """With an empty row wherever rows are missing, so that no line is drawn across a gap."""
    if len(curves) < 2:
        return curves
    upper, lower = sample_edges(curves["depth"].to_numpy())
    blanks = pd.DataFrame({"depth": lower[:-1][upper[1:] - lower[:-1] > 1e-4]})
    if blanks.empty:
        return curves
    return pd.concat([curves, blanks]).sort_values("depth", ignore_index=True)


def resistivity_limits(curves: pd.DataFrame) -> tuple[float, float]:
    """The usual 0.2 to 2000, widened by decades if the log needs it."""
    rt = curves["rt"].to_numpy(float)
    rt = np.maximum(rt[np.isfinite(rt)], 1e-3)
    low, high = np.log10(np.quantile(rt, [0.01, 0.99]) / 2) if rt.size else (0, 0)
    return 2 * 10.0 ** min(np.floor(low), -1), 2 * 10.0 ** max(np.ceil(high), 3)


def permeability_limits(curves: pd.DataFrame, plugs: list[Point]) -> tuple[float, float]:
    """Whole decades: 0.01 to 10,000 mD, unless the rock goes beyond them."""
    values = np.array([*curves.get("permeability_q50", []), *(k for _, k in plugs), 0.01, 1e4])
    decades = np.log10(values[values > 0])
    return 10.0 ** max(np.floor(decades.min()), -4), 10.0 ** min(np.ceil(decades.max()), 5)


def plug_points(well: Stat) -> dict[str, list[Point]]:
    """(depth, value) by quantity, from a well's entry in the summary."""
    points: dict[str, list[Point]] = {}
    for core in filter(None, (well.get("routine_core"), well.get("core_sw"))):
        for name in ("porosity", "permeability", "sw"):
            pairs = zip(core["depth"], core.get(name) or [], strict=False)
            if found := [pair for pair in pairs if None not in pair]:
                points.setdefault(name, []).extend(found)
    return points


def facies_beds(curves: pd.DataFrame, summary: Stat, well: str) -> list[Bed]:
    """Coloured by rock type, or by facies in a study that has no types."""
    if "facies" not in curves or len(curves) < 2:
        return []
    names = {code: name for name, code in summary["wells"][well].get("facies", {}).items()}
    every = sorted({name for own in summary["wells"].values() for name in own.get("facies", ())})
    upper, lower = sample_edges(curves["depth"].to_numpy())
    starts = (curves["facies"].diff() != 0).to_numpy() | np.r_[True, upper[1:] > lower[:-1] + 1e-4]
    beds, first = [], np.flatnonzero(starts)
    for top, base in zip(first, [*first[1:] - 1, -1], strict=True):
        if name := names.get(curves["facies"].iloc[top]):
            k = curves["rock_type"].iloc[top] - 1 if "rock_type" in curves else every.index(name)
            colour = "#ffffff" if np.isnan(k) else BED_COLOURS[int(k) % len(BED_COLOURS)]
            beds.append((round(float(upper[top]), 2), round(float(lower[base]), 2), name, colour))
    return beds


def packed_tracks(result: ResultData) -> list[dict[str, str]]:
    """Every well for the report's script, cored ones first. A basin's wells are thinned."""
    wells = result._summary.get("wells", {})
    names = sorted(wells, key=lambda name: not plug_points(wells[name]))
    share = int(np.clip(SAMPLE_BUDGET // max(len(names), 1), LEAST_SAMPLES, MOST_SAMPLES))
    tracks = []
    for k, name in enumerate(names):
        data = _track_data(result, name, MOST_SAMPLES if k < MOST_PRINTED else share)
        text = json.dumps(data, separators=(",", ":"), allow_nan=False).encode()
        tracks.append({"name": name, "packed": base64.b64encode(zlib.compress(text, 4)).decode()})
    return tracks


def _track_data(result: ResultData, well: str, most: int) -> dict[str, object]:
    curves, found = result.curves[well], result._summary["wells"][well]
    stride = -(-len(curves) // most) or 1
    shown, plugs = broken_at_gaps(curves.iloc[::stride]), plug_points(found)
    unit, beds = (
        result._summary["unit_labels"]["length"],
        facies_beds(curves.iloc[::stride], result._summary, well),
    )
    drawn = {
        name: [_short(value, form) for value in shown[name].tolist()]
        for name, form in FORMATS.items()
        if name in shown and (name in ALWAYS or shown[name].notna().any())
    }
    legend = {
        "Blue bands hold 80% for the rock.": True,
        "Pale bands hold 80% for a plug.": any(name.startswith("plug_") for name in drawn),
        "Dots are plugs.": plugs,
        "Facies are coloured by rock type.": beds and "rock_type" in curves,
        "The dashed Sw is the height function.": "sw_height" in drawn,
        f"One sample in {stride} is drawn; {found.get('curves')} has them all.": stride > 1,
    }
    columns = (f"{k} {with_range(zone['hc_column'])}" for k, zone in found["zones"].items())
    return {
        "note": " ".join(text for text, applies in legend.items() if applies)
        + f" Hydrocarbon column ({unit}): {'; '.join(columns)}.",
        "unit": unit,
        "rtLimits": resistivity_limits(curves),
        "permeabilityLimits": permeability_limits(curves, plugs.get("permeability", [])),
        "zones": [[name, zone["top"], zone["base"]] for name, zone in found["zones"].items()],
        "plugs": {
            name: [[round(z, 2), _short(v, ".3g")] for z, v in each[:: -(-len(each) // most)]]
            for name, each in plugs.items()
        },
        "curves": drawn,
    } | ({"beds": beds} if beds else {})


def _short(value: float, form: str) -> float | None:
    return float(format(value, form)) if math.isfinite(value) else None
