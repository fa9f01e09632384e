"""Every subject's section, and its place in the report."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from archie_bayes.common.sections import ReportSection
from archie_bayes.common.stored import ResultData, stored
from archie_bayes.contacts.report import capillary_section, height_section, pressures_section
from archie_bayes.electrical.report import laws_section, water_legs_section
from archie_bayes.field.report import rock_section
from archie_bayes.geometry.report import maps_section
from archie_bayes.results.provenance import assumptions_section, convergence_section
from archie_bayes.volumes import report as volumes
from archie_bayes.volumes.stored import VolumeSummary
from archie_bayes.wells.calibration_report import calibration_section
from archie_bayes.wells.report import wells_section


class Chapter(NamedTuple):
    """One of the questions that the report answers."""

    anchor: str
    heading: str
    sections: list[ReportSection]


def chapters(result: ResultData, pay: Mapping[str, pd.Series] | None = None) -> list[Chapter]:
    """Return the report's chapters, in order. A section is empty where it does not apply.

    Only a page needs `pay`, for which every well's curves must be read.
    """
    has_volumes = bool(stored(result, VolumeSummary).total)
    where = (
        *(volumes.chain_section, maps_section, volumes.rock_types_section),
        *(rock_section, pressures_section, height_section),
    )
    wells = [wells_section(result), water_legs_section(result, has_volumes)]
    core = [
        laws_section(result, has_volumes, pay or {}),
        calibration_section(result),
        capillary_section(result),
    ]
    return [
        Chapter("answer", "How much", [volumes.volumes_section(result)]),
        Chapter("range", "Why that range", [volumes.drivers_section(result)]),
        Chapter("where", "Where", [section(result) for section in where]),
        Chapter("wells", "The wells", wells),
        Chapter("core", "The core", core),
        Chapter("fits", "The fits", [convergence_section(result)]),
        Chapter("audit", "The assumptions", [assumptions_section(result)]),
    ]
