"""A seeded simulator of a small oil field with known truth. It made data/simulated.

Run `python -m archie_bayes.examples.simulated_field FOLDER` to write the field again.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.randomness import stream
from archie_bayes.physics.laws import Law
from archie_bayes.physics.water import rw_at_temperature
from archie_bayes.reading.maps.grid import Frame, Surface
from archie_bayes.reading.maps.grid_formats import as_irap_text

CENTRE = (500_000.0, 6_500_000.0)
FRAME = Frame((CENTRE[0] - 2000, CENTRE[1] - 1440), (80.0, 80.0), (37, 51))
NODE_AREA = 80.0**2
# Each surface: its depth below the first, and the sd and range of the error that it adds.
SURFACES = {
    "upper_top": (0.0, 8.0, 1500.0),
    "middle_top": (24.0, 3.0, 1000.0),
    "lower_top": (38.0, 2.0, 1000.0),
    "lower_base": (93.0, 6.0, 1000.0),
}


STEP, DATUM, CONTACT, RW_AT_20 = 0.2, 30.0, 2462.0, 0.11
# Thickness in metres, mean porosity and bulk volume of irreducible water.
ZONES = {"Upper": (24.0, 0.23, 0.045), "Middle": (14.0, 0.17, 0.05), "Lower": (55.0, 0.2, 0.04)}
CEMENTATION = {"Upper": 1.82, "Middle": 2.02, "Lower": 1.92}
SATURATION = {"n": 2.45, "n_prime": 1.3, "ln_bi": 1.6}
SCATTER = {"m": 0.03, "n": 0.05}
# Depth of the Upper zone's top below sea level, and the hole's inclination.
WELLS = {
    "SIM-1": (2378.0, 0.0),
    "SIM-2": (2391.0, 25.0),
    "SIM-3": (2402.0, 40.0),
    "SIM-4": (2416.0, 0.0),
}
# Where each well enters the Upper zone, in metres east and north of the map's centre.
ENTRIES = {"SIM-1": (-150, 150), "SIM-2": (520, -270), "SIM-3": (-640, -380), "SIM-4": (700, 520)}
# The top and base of each core, along the hole, and how much too shallow the driller has it.
CORES = {"SIM-1": [(2414, 2441, 1.2), (2446, 2473, -0.6)], "SIM-3": [(3177, 3204, 0.8)]}
STRESS_FACTOR = 0.96
BO = 1.32


def simulate_field(folder: Path, seed: int = 1) -> None:
    """Write the field's files and truth.json. Rt is made from Sw, never the reverse."""
    (folder / "wells").mkdir(parents=True, exist_ok=True)
    rocks = {name: _rock(stream(seed, "rock", name), *place) for name, place in WELLS.items()}
    tops, surveys = [], []
    for name, rock in rocks.items():
        _write_las(folder / "wells" / f"{name}.las", name, _logs(stream(seed, "logs", name), rock))
        for zone, rows in rock[rock["zone"] != ""].groupby("zone", sort=False):
            edges = rows["depth"].min() - STEP / 2, rows["depth"].max() + STEP / 2
            tops.append((name, zone, *np.round(edges, 2)))
        surveys += [(name, depth, WELLS[name][1], 90.0) for depth in (0.0, 2000.0, 4000.0)]
    cored = rocks["SIM-1"].query("zone != '' and porosity > 0.1").iloc[5::14]
    measured = cored["sw"] + stream(seed, "dean stark").normal(0, 0.02, len(cored))
    tables = {
        "tops": pd.DataFrame(tops, columns=["well", "zone", "top (m)", "base (m)"]),
        "surveys": pd.DataFrame(surveys, columns=["well", "MD (m)", "inclination", "azimuth"]),
        "plugs": simulate_plugs(stream(seed, "plugs")),
        "core_sw": pd.DataFrame({"depth (m)": cored["depth"], "sw (frac)": measured.clip(0, 1)}),
        **{
            f"{well}_routine_core": _routine_core(stream(seed, "routine", well), rocks[well], cores)
            for well, cores in CORES.items()
        },
    }
    for name, table in tables.items():
        table.round(4).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    picks = np.array([_picks(name, rock) for name, rock in rocks.items()])
    surfaces = true_surfaces(stream(seed, "surfaces"), picks)
    write_maps(folder / "maps")
    truth = json.dumps(_truth(stream(seed, "truth"), rocks, surfaces), indent=1)
    (folder / "truth.json").write_text(truth + "\n", encoding="utf-8", newline="\n")


def simulate_plugs(rng: np.random.Generator) -> pd.DataFrame:
    """Simulate eight plugs from each zone, half of them desaturated. One has a mistyped F."""
    rows = []
    for zone, (_, mean_porosity, _) in ZONES.items():
        for number in range(1, 9):
            porosity = float(np.clip(rng.normal(mean_porosity, 0.04), 0.07, 0.33))
            m = CEMENTATION[zone] * rng.normal(1, SCATTER["m"])
            factor = porosity**-m * rng.lognormal(0, 0.01)
            factor *= 10 if (zone, number) == ("Middle", 3) else 1
            plug = (f"{zone[0]}{number}", zone, porosity + rng.normal(0, 0.002))
            rows.append((*plug, round(factor, 2), np.nan, np.nan))
            stretch = rng.normal(1, SCATTER["n"])
            for sw in np.geomspace(0.85, rng.uniform(0.15, 0.3), 6) if number % 2 == 0 else ():
                ln_index = _index_law().value(-np.log(sw)) * stretch + rng.normal(0, 0.02)
                rows.append((*plug, np.nan, sw, round(float(np.exp(ln_index)), 3)))
    columns = ["plug", "zone", "porosity", "formation_factor", "sw", "resistivity_index"]
    return pd.DataFrame(rows, columns=columns)


def _index_law() -> Law:
    return Law.of(*SATURATION.values())


def _wander(rng: np.random.Generator, vertical: Floats, length: float) -> Floats:
    """Unit variance, with a correlation of exp(-distance / length)."""
    memory, values = np.exp(-np.diff(vertical) / length), rng.standard_normal(len(vertical))
    for k, kept in enumerate(memory):
        values[k + 1] = kept * values[k] + np.sqrt(1 - kept**2) * values[k + 1]
    return values


def _shaliness(score: Floats) -> Floats:
    return 1 / (1 + np.exp(2.2 - 1.5 * score))


def _porosity(mean: Floats, score: Floats, vsh: Floats) -> Floats:
    return np.clip((mean + 0.03 * score) * (1.1 - 0.7 * vsh), 0.02, 0.36)


def _saturation(water: Values, porosity: Floats, height: Values, score: Floats) -> Floats:
    """Not of the form that the package fits, as no real rock is."""
    transition = 1 + 2.0 / np.maximum(height, 1e-3)
    return np.minimum(water / porosity * transition * np.exp(0.12 * score), 1)


def _routine_core(
    rng: np.random.Generator, rock: pd.DataFrame, cores: list[tuple[int, int, float]]
) -> pd.DataFrame:
    parts = []
    for number, (top, base, shift) in enumerate(cores, 1):
        depth = np.arange(top, base, 0.3)
        porosity, vsh = (np.interp(depth, rock["depth"], rock[key]) for key in ("porosity", "vsh"))
        porosity = np.maximum(porosity + 0.012 * rng.standard_t(5, len(depth)), 0.01)
        columns = {
            "core": number,
            "depth (m)": (depth - shift).round(2),
            "porosity (%)": (100 * porosity / STRESS_FACTOR).round(1),
            "permeability (mD)": (10 ** rng.normal(14 * porosity - 2 * vsh - 0.5, 0.35)).round(3),
            "grain density (g/cm3)": rng.normal(2.65, 0.015, len(depth)).round(2),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def _picks(well: str, rock: pd.DataFrame) -> Floats:
    """East, north and depth of each surface. Every hole heads east."""
    inside = rock[rock["zone"] != ""]
    depth = np.r_[inside.groupby("zone", sort=False)["tvdss"].min(), inside["tvdss"].max() + STEP]
    east = ENTRIES[well][0] + (depth - depth[0]) * np.tan(np.radians(WELLS[well][1]))
    return np.c_[east, np.full(len(depth), ENTRIES[well][1]), depth - STEP / 2]


def _rock(rng: np.random.Generator, top: float, inclination: float) -> pd.DataFrame:
    cosine = np.cos(np.radians(inclination))
    bases = top + np.cumsum([thickness * rng.normal(1, 0.12) for thickness, _, _ in ZONES.values()])
    depth = np.arange(round((top + DATUM - 4) / cosine), (bases[-1] + DATUM + 4) / cosine, STEP)
    tvdss = depth * cosine - DATUM
    zone = np.array(["", *ZONES, ""])[np.searchsorted([top, *bases], tvdss)]
    _, mean, water = np.array([ZONES.get(name, (0, 0.1, 0.1)) for name in zone]).T
    shaliness = _shaliness(_wander(rng, tvdss, 2.5))
    vsh = np.where(zone == "", 0.7 + 0.3 * shaliness, shaliness)
    porosity = _porosity(mean + rng.normal(0, 0.01), _wander(rng, tvdss, 3.0), vsh)
    sw = _saturation(water, porosity, CONTACT - tvdss, _wander(rng, tvdss, 2.0))
    columns = {"depth": depth, "tvdss": tvdss, "zone": zone, "vsh": vsh, "porosity": porosity}
    return pd.DataFrame(columns | {"sw": sw, "thickness": STEP * cosine})


def _logs(rng: np.random.Generator, rock: pd.DataFrame) -> pd.DataFrame:
    tvdss = rock["tvdss"].to_numpy()

    def along(size: float) -> Floats:
        return size * _wander(rng, tvdss, 2.0)

    m = rock["zone"].map(CEMENTATION).fillna(2.0) * (1 + along(SCATTER["m"]))
    ln_index = _index_law().value(-np.log(rock["sw"])) * (1 + along(SCATTER["n"]))
    rw = rw_at_temperature(RW_AT_20, 20, 88 + 0.03 * (tvdss - 2400))
    rt = rw * rock["porosity"] ** -m * np.exp(ln_index + rng.normal(0, 0.05) + along(0.05))
    porosity = rock["porosity"] + rng.normal(0, 0.006) + along(0.012)
    gr = 20 + 100 * (rock["vsh"] + rng.normal(0, 0.02) + along(0.03))
    return pd.DataFrame(
        {
            "DEPT.M": rock["depth"],
            "GR.GAPI": gr,
            "RHOB.G/CM3": 2.65 - 1.65 * porosity,
            "RT.OHMM": rt,
        }
    )


def _write_las(path: Path, well: str, logs: pd.DataFrame) -> None:
    import lasio

    las = lasio.LASFile()
    las.well["WELL"].value, las.well["NULL"].value = well, -999.25
    las.other = "Simulated by archie_bayes.simulation. This is not a real well."
    for column, values in logs.items():
        mnemonic, unit = str(column).split(".")
        las.append_curve(mnemonic, values.to_numpy(), unit)
    with path.open("w", encoding="ascii", newline="\n") as file:
        las.write(file, version=2.0, fmt="%.3f")


def _true_oil(rng: np.random.Generator, zone: str, top: Floats, base: Floats) -> float:
    """Return the oil in the reservoir: the mean of much rock at each height, over every node."""
    _, mean, water = ZONES[zone]
    shale, well, sand, wetness = rng.standard_normal((4, 20_000))
    vsh = _shaliness(shale)
    porosity = _porosity(mean + 0.01 * well, sand, vsh)
    pore, heights = porosity * ((porosity > 0.1) & (vsh < 0.5)), np.arange(0, 120, 0.25)
    oil = [np.mean(pore * (1 - _saturation(water, porosity, h + 0.125, wetness))) for h in heights]
    upper, lower = (
        np.interp(CONTACT - z, heights + 0.25, 0.25 * np.cumsum(oil)) for z in (top, base)
    )
    return float(np.sum(upper - lower) * NODE_AREA)


def _truth(
    rng: np.random.Generator, rocks: dict[str, pd.DataFrame], surfaces: Floats
) -> dict[str, Any]:
    rock = pd.concat(rocks, names=["well", None]).reset_index("well").query("zone != ''")
    net = rock["thickness"] * ((rock["porosity"] > 0.1) & (rock["vsh"] < 0.5))
    rock["hc_column"] = net * rock["porosity"] * (1 - rock["sw"])
    sums = rock.groupby(["zone", "well"])[["hc_column"]].sum()
    volumes = {zone: _true_oil(rng, zone, *surfaces[k : k + 2]) for k, zone in enumerate(ZONES)}
    return {
        "note": "Simulated data. Metric units.",
        "stoiip": round(sum(volumes.values()) / BO),
        "stoiip_by_zone": {zone: round(volume / BO) for zone, volume in volumes.items()},
        "hc_column": sums["hc_column"].round(3).unstack().to_dict(),
        "m": CEMENTATION,
        **SATURATION,
        "rw_at_20": RW_AT_20,
        "contact": CONTACT,
        "core_shifts": {well: [core[2] for core in cores] for well, cores in CORES.items()},
        "mistyped_plug": "M3",
    }


def write_maps(folder: Path) -> None:
    """Write the smooth maps that the field's owner has, as IRAP text."""
    folder.mkdir(exist_ok=True)
    dome = _dome(_nodes()).reshape(FRAME.shape)
    for name, (below, _, _) in SURFACES.items():
        text = as_irap_text(Surface(FRAME, (dome + below).round(1)))
        (folder / f"{name}.irap").write_text(text, encoding="ascii", newline="")


def true_surfaces(rng: np.random.Generator, picks: Floats) -> Floats:
    """Draw the true depths by (surface, node), through `picks` of (well, surface, x y z)."""
    nodes, surfaces = _nodes(), []
    error, at_wells = np.zeros(len(nodes)), np.zeros(len(picks))
    for k, (below, sd, reach) in enumerate(SURFACES.values()):
        places = np.r_[picks[:, k, :2], nodes]
        apart = np.minimum(np.linalg.norm(places[:, None] - places, axis=2) / reach, 1)
        root = sd * np.linalg.cholesky(
            1 - 1.5 * apart + 0.5 * apart**3 + 1e-8 * np.eye(len(places))
        )
        misfit, wells = picks[:, k, 2] - _dome(picks[:, k, :2]) - below, len(picks)
        known = np.linalg.solve(root[:wells, :wells], misfit - at_wells)
        error, at_wells = (
            error + (root @ np.r_[known, rng.standard_normal(len(nodes))])[wells:],
            misfit,
        )
        surfaces.append(_dome(nodes) + below + error)
    return np.array(surfaces)


def _nodes() -> Floats:
    return np.column_stack([axis.ravel() for axis in FRAME.nodes()]) - CENTRE


def _dome(places: Floats) -> Floats:
    return 2374 + 85 * ((places[:, 0] / 1500) ** 2 + (places[:, 1] / 1000) ** 2)


if __name__ == "__main__":
    simulate_field(Path(sys.argv[1]))
