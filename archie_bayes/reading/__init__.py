"""Files in, tidy tables out.

Every reader returns a DataFrame in metres, ohm-metres, g/cm³, °C and fractions. Its `attrs` hold
`notes` (each decision made), `warnings` (what the user must look at), `files` (path to SHA-256)
and `sources` (plain name to the header or mnemonic in the file).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from archie_bayes.reading.core import read_core
    from archie_bayes.reading.depth_tables import read_area_depth, read_core_sw, read_tops
    from archie_bayes.reading.inspection import identify, inspect_file
    from archie_bayes.reading.logs import read_log
    from archie_bayes.reading.surveys import read_survey
    from archie_bayes.reading.well_names import match_well, well_key
    from archie_bayes.reading.wells import read_well

__all__ = [
    "identify",
    "inspect_file",
    "match_well",
    "read_area_depth",
    "read_core",
    "read_core_sw",
    "read_log",
    "read_survey",
    "read_tops",
    "read_well",
    "well_key",
]

_HOMES = {
    "identify": "inspection",
    "inspect_file": "inspection",
    "match_well": "well_names",
    "read_area_depth": "depth_tables",
    "read_core": "core",
    "read_core_sw": "depth_tables",
    "read_log": "logs",
    "read_survey": "surveys",
    "read_tops": "depth_tables",
    "read_well": "wells",
    "well_key": "well_names",
}


def __getattr__(name: str) -> Any:
    # Lazy, so that reading a study file does not wait for pandas.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
