"""Which of a well's surveys a draft takes, and whether the choice is in doubt."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.reading.tables.options import LogSpan
from archie_bayes.reading.vocabulary.units import words
from archie_bayes.reading.wells.surveys import vertical_depth

STAND_OF_PIPE = 30.0
"""Metres. The last station is up to about this far above the bottom of the hole."""
SAME_PATH = 1.0
"""Metres of vertical depth, within which two surveys agree."""
_NOT_DRILLED = {"plan", "planned", "proposal", "proposed", "prognosis", "design"}


class Offer(NamedTuple):
    path: Path
    stations: pd.DataFrame


def choose_survey(offers: list[Offer], log: LogSpan) -> tuple[Path, str]:
    """The survey that reaches the log, and any doubt. Among equals, the first."""

    def shortfall(offer: Offer) -> float:
        missing = log.base - float(offer.stations["depth"].iloc[-1])
        return missing if missing > STAND_OF_PIPE else 0.0

    def faults(offer: Offer) -> tuple[bool, bool, float]:
        return shortfall(offer) > log.base - log.top, bool(_other_use(offer)), shortfall(offer)

    best = min(offers, key=faults)
    if use := _other_use(best):
        return best.path, f"{best.path.name} seems to be {use}"
    if shortfall(best):
        return best.path, f"{best.path.name} ends {shortfall(best):.0f} m above the end of the log"
    at = np.array([log.top, log.base])
    chosen = vertical_depth(best.stations, at)
    for other in offers:
        # Vertical depths may start at the rig or at sea level, so compare them from one station.
        start = np.array([max(each.stations["depth"].iloc[0] for each in (best, other))])
        shift = vertical_depth(best.stations, start) - vertical_depth(other.stations, start)
        apart = np.abs(vertical_depth(other.stations, at) + shift - chosen).max()
        if apart > SAME_PATH:
            return best.path, f"{other.path.name} differs by {apart:.0f} m vertically at the log"
    return best.path, ""


def _other_use(offer: Offer) -> str:
    if offer.stations.attrs["is_checkshots"]:
        return "checkshots"
    return "" if _NOT_DRILLED.isdisjoint(words(offer.path.stem)) else "a plan"
