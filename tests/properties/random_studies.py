"""Small simulated fields on a cone, drawn by Hypothesis, and the study files that describe them.

A `Field` is what is in the ground. A `Form` is how it is written down, which must not matter.
Everything here is in metres until `write_study` converts it.
"""

import os
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, Phase, example, given, seed, settings
from hypothesis import strategies as st

from tests.geometry.mapped_cone import FT, SLOPE, X0, Y0, box, cone, surface
from tests.support import normal, well_entry

EXAMPLES = int(os.environ.get("ARCHIE_BAYES_EXAMPLES", 0))
"""The number of random fields for each property. `make test` has only the listed ones."""
SEED = int(os.environ.get("ARCHIE_BAYES_EXAMPLES_SEED", 1))

CREST, SAND, CONTACT, GAS_OIL_CONTACT, FAULT = 2000, 20, 2070, 2025, -300
GRID_STEP, RW, SHALE_POROSITY = 60, 0.05, 0.02
PLACES = [(east, north) for east in (-600, 0, 300, 600) for north in (-360, 0, 360)]
SIZES = {
    "metric": {"length": 1, "area": 1e6, "rock": 1, "stoiip": 1, "giip": 1},
    "field": {
        "length": FT,
        "area": 43_560 * FT**2,
        "rock": 43_560 * FT**3,
        "stoiip": 0.158987294928,
        "giip": FT**3,
    },
}


@dataclass(frozen=True)
class Well:
    """A vertical well. Each sand has `shale` metres of it in the middle, and poorer rock below."""

    place: tuple[int, int]
    porosity: float = 0.2
    sw: float = 0.25
    shale: int = 0


@dataclass(frozen=True)
class Field:
    geometry: str
    wells: tuple[Well, ...]
    units: str = "metric"
    sands: int = 1
    fluid: str = "oil"
    layered: bool = False
    rock_types: bool = False
    transition: bool = False
    uncertain_geometry: bool = False
    faulted: bool = False
    licence_line: int | None = None
    zone_chance: float | None = None
    segment_chance: float | None = None

    @property
    def has_shape(self):
        return self.geometry in ("area_depth", "map")

    def certain(self):
        """Return the same field with no chance, which a new name or zone would draw anew."""
        return replace(self, zone_chance=None, segment_chance=None)

    @property
    def size(self):
        return SIZES[self.units]


@dataclass(frozen=True)
class Form:
    reverse_wells: bool = False
    rename: bool = False
    log_step: float = 0.25
    twin: bool = False
    cuts: int = 1


@st.composite
def fields(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    geometry = one_of("map", "area_depth", "area", "grv", "map")
    has_shape, places = geometry in ("area_depth", "map"), st.sampled_from(PLACES)
    wells = tuple(
        Well(place, one_of(0.2, 0.14, 0.27), one_of(0.25, 0.15, 0.45), one_of(0, 2, 6))
        for place in draw(st.lists(places, min_size=1, max_size=6, unique=True))
    )
    faulted = geometry == "map" and one_of(False, True)
    return Field(
        geometry,
        wells,
        units=one_of("metric", "field"),
        sands=one_of(1, 2),
        fluid=one_of("oil", "gas", *["gas cap"] * has_shape),
        layered=one_of(False, True),
        rock_types=one_of(False, True),
        transition=has_shape and one_of(False, True),
        uncertain_geometry=one_of(False, True),
        faulted=faulted,
        licence_line=one_of(None, -450, 130),
        zone_chance=one_of(None, None, 0.3, 0.8),
        segment_chance=one_of(None, 0.3, 0.8) if faulted else None,
    )


def for_all(*listed):
    """Run a test on the listed fields, and on `EXAMPLES` random ones.

    Every test gets the same random fields, so that each is run only once.
    """

    def decorate(test):
        test = given(field=fields())(test)
        for field in listed:
            test = example(field=field)(test)
        # Each study takes seconds, so a failing one is printed as it is, and not shrunk.
        phases = [Phase.explicit] + [Phase.generate] * bool(EXAMPLES)
        limits = settings(
            max_examples=max(EXAMPLES, 1), phases=phases, suppress_health_check=list(HealthCheck)
        )
        return seed(SEED)(limits(test))

    return decorate


def top_at(well):
    return CREST + SLOPE * np.hypot(*well.place)


def true_rock(field, well, below_top):
    """Return the porosity, Sw and facies at these depths below the top of the first sand."""
    in_sand = below_top % SAND
    lower, shale = in_sand > SAND / 2, np.abs(in_sand - SAND / 2) < well.shale / 2
    poorer = lower & field.layered
    porosity, sw = well.porosity * np.where(poorer, 0.7, 1), well.sw * np.where(poorer, 1.2, 1)
    if field.has_shape:
        height = CONTACT - top_at(well) - below_top
        sw = sw + (1 - sw) * field.transition * np.maximum(height, 1) ** -0.8
        sw = np.where(height > 0, sw, 1)
    facies = np.where(shale, 3, np.where(lower, 2, 1))
    return np.where(shale, SHALE_POROSITY, porosity), np.where(shale, 1, sw), facies


def zone_names(field, form):
    names = [f"Z{k}" for k in range(field.sands * form.cuts)]
    return [f"Ørn {9 - k}" for k in range(len(names))] if form.rename else names


def write_study(folder, field, form):
    """Write the logs, maps and outlines, and return the study's keys."""
    names, length = zone_names(field, form), field.size["length"]
    edges = np.linspace(0, field.sands * SAND, len(names) + 1)
    spans = dict(zip(names, pairwise(edges.tolist()), strict=True))
    study = {
        "units": field.units,
        "draws": 400,
        "parameters": {"m": normal(2, 0.03), "n": 2},
        "water": {"rw": RW},
        "cutoffs": {"porosity": 0.06},
        "shared": {},
        "statement": {},
        "zones": {},
        "wells": _wells(folder, field, form, spans),
    }
    inputs = _fluids(field) | _extent(field, form)
    shared = {key: value for key, value in inputs.items() if isinstance(value, dict)}
    study["shared"] = shared
    for name, (top, base) in spans.items():
        zone = inputs | {key: key for key in shared} | _shape(folder, field, top, base)
        if field.has_shape:
            zone["lowest_known"] = (CONTACT - 15) / length
        if field.faulted:
            zone["segments"] = _segments(folder, field, form)
        study["zones"][name] = zone
    if field.zone_chance:
        study["zones"][names[-1]]["chance"] = field.zone_chance
    if field.licence_line is not None:
        study["licences"] = {"L": _licence(folder, field)}
    if field.rock_types:
        study["rock_types"] = {
            "Upper": {"facies": [1]},
            "Lower": {"facies": [2], "parameters": {"m": 2.2}},
            "Shale": {"facies": [3], "net": False},
        }
    return study


def _wells(folder, field, form, spans):
    entries, length = [], field.size["length"]
    twin = [(field.wells[0], 10)] * form.twin
    for k, (well, apart) in enumerate([*product(field.wells, [0]), *twin]):
        below_top = np.arange(form.log_step / 2, field.sands * SAND, form.log_step)
        porosity, sw, facies = true_rock(field, well, below_top)
        m, top = np.where(field.rock_types & (facies == 2), 2.2, 2), top_at(well)
        curves = {"rt": RW / porosity**m / sw**2, "porosity": porosity, "facies": facies}
        entry = {
            "datum": 0,
            "zones": {name: [(top + at) / length for at in span] for name, span in spans.items()},
        }
        if field.geometry == "map":
            entry["location"] = [X0 + well.place[0], Y0 + well.place[1] + apart]
        log = pd.DataFrame({"depth": top + below_top} | curves)
        entries.append(
            well_entry(folder, f"15/9-{20 - k}" if form.rename else f"W{k}", log, **entry)
        )
    return entries[::-1] if form.reverse_wells else entries


def _fluids(field):
    length, gas_per_oil = field.size["length"], field.size["giip"] / field.size["stoiip"]
    keys = {"recovery": normal(0.4, 0.04)}
    if field.fluid != "gas":
        keys |= {"bo": normal(1.25, 0.02), "gor": 100 / gas_per_oil}
    if field.fluid != "oil":
        keys |= {"bg": normal(0.005, 0.0001), "cgr": 1e-4 * gas_per_oil}
    if field.fluid == "gas cap":
        keys |= {"gas_oil_contact": GAS_OIL_CONTACT / length, "gas_recovery": 0.7}
    return keys


def _extent(field, form):
    """Return the contact, or the area or GRV of each zone."""
    key, middle, sd = {
        "area": ("area", 2e6 / field.size["area"], 2e5 / field.size["area"]),
        "grv": ("grv", *np.divide([4e7, 4e6], form.cuts * field.size["rock"]).tolist()),
    }.get(field.geometry, ("contact", CONTACT / field.size["length"], 2 / field.size["length"]))
    return {key: normal(middle, sd) if field.uncertain_geometry else middle}


def _shape(folder, field, top, base):
    length = field.size["length"]
    if field.geometry == "area_depth":
        heights = np.arange(0, 101, 5)
        contours = {
            "depth": ((CREST + top + heights) / length).tolist(),
            "area": (np.pi * (heights / SLOPE) ** 2 / field.size["area"]).tolist(),
        }
        return {"area_depth": contours, "thickness": (base - top) / length}
    if field.geometry != "map":
        return {}

    def depth_map(offset):
        def depth(x, y):
            return (cone(x, y) + offset) / length

        path = surface(folder, f"{offset:g}.xyz", depth, step=GRID_STEP, reach=1800)
        return {"file": path, "units": {"xy": "m"}}

    return {
        "top_surface": depth_map(top),
        "base_surface": depth_map(base),
        "depth_error": {"sd": 3 * field.uncertain_geometry / length},
        "thickness_error": {"sd": 0},
    }


def _outline(folder, name, west, east):
    return {"file": box(folder, name, west, east, reach=1750), "units": {"xy": "m"}}


def _segments(folder, field, form):
    west, east = ("b", "a") if form.rename else ("West", "East")
    chance = {"chance": field.segment_chance} if field.segment_chance else {}
    return {
        west: {"boundary": _outline(folder, "west.txt", -1750, FAULT)} | chance,
        east: {"boundary": _outline(folder, "east.txt", FAULT, 1750)},
    }


def _licence(folder, field):
    if field.geometry != "map":
        return {"share": 0.4, "working_interest": 0.5}
    boundary = _outline(folder, "licence.txt", field.licence_line, 1750)
    return {"boundary": boundary, "working_interest": 0.5}
