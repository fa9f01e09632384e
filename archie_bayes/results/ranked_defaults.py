"""The defaults and guesses of a study, ranked by how much of the range they have a hand in."""

from collections import defaultdict
from fnmatch import fnmatchcase

from archie_bayes.common.stored import ResultData, StoredDetails, stored
from archie_bayes.common.tables import ResultTable, as_percent
from archie_bayes.study.ensemble import TIED_BY_CORE_SW
from archie_bayes.volumes.stored import QUANTITIES, VolumeSummary

KEYS = {
    "transfer": "errors.?_transfer",
    "rock_scatter": "parameters.?_scatter",
    "core_fit": "parameters parameters.*",
    "rw": "water.* temperature.* zones.*.rw",
    "porosity": "errors.porosity_* porosity.* zones.*.porosity.*",
    "rt": "errors.rt_*",
    "shale": "errors.vsh_* errors.b_field shale.* zones.*.shale.* wells.gr_clean",
    "cutoffs": "cutoffs cutoffs.* *.cutoffs.*",
    "wells": "errors.column_scatter errors.quality_scatter zones.*.property_range",
    "stress": "calibration.stress_factor",
    "height": "saturation_height.*density_difference saturation_height.reservoir_tension",
    "depth": "zones.*.depth_error.* zones.*.pick_error",
    "thickness": "zones.*.thickness_error.* zones.*.thickness",
    "free_water_level": "zones.*.free_water_level",
    "contact": "zones.*contact",
    "geometry": "zones zones.*.area zones.*.grv zones.*.thickness zones.*contact",
    "bo": "zones.*.bo zones.*.bg",
    "recovery": "zones.*recovery",
}
"""By source of uncertainty, the patterns of the study keys that it takes."""
MOST_NAMED = 12


def ranked_defaults(result: ResultData) -> ResultTable | None:
    """Tabulate the main volume's drivers that take a guess or a default, the largest first."""
    summary = stored(result, VolumeSummary)
    if not (quantity := summary.main_quantity):
        return None
    # Sources that core Sw ties vary together, so they are one driver.
    drivers = {
        source: driver
        for driver in summary.drivers[quantity]
        for name in driver.source.split("+")
        for source in (TIED_BY_CORE_SW | {"core_fit"} if name == "core_sw" else [name])
    }

    def driver_of(key: str) -> str:
        takers = (k for k, keys in KEYS.items() if any(fnmatchcase(key, p) for p in keys.split()))
        return next((drivers[source].source for source in takers if source in drivers), "")

    guesses, defaults = defaultdict(list), defaultdict(list)
    for guess in summary.guesses:
        guesses[driver_of(guess.partition(" and ")[0])].append(guess)
    for row in StoredDetails.of(result).assumptions:
        if row.origin == "default" and row.value not in ("true", "false"):
            defaults[driver_of(row.name)].append(f"{row.name} = {row.value}")
    rows: list[tuple[object, ...]] = [
        (driver.label, driver.share, _listed(guesses[key]), _listed(defaults[key]))
        for driver in summary.drivers[quantity]
        if guesses[key := driver.source] or defaults[key]
    ]
    if guesses[""]:
        rows.insert(0, ("Not in the range", None, _listed(guesses[""]), None))
    return ResultTable.of(
        f"Defaults and guesses that drive the range of {QUANTITIES[quantity].title.lower()}",
        ("Source", ("Share of variance", as_percent), "Guesses", "Defaults"),
        rows,
        "The share is the whole source's, with what was stated or fitted for it. A value with no "
        "range of its own adds no variance, and still moves the volume if it is wrong.",
    )


def _listed(items: list[str]) -> str | None:
    more = [f"and {len(items) - MOST_NAMED} more"] if len(items) > MOST_NAMED else []
    return "; ".join(items[:MOST_NAMED] + more) or None
