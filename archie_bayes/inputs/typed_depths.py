"""The unit of the depths that a user types for a log, where no study states one."""

import pandas as pd

from archie_bayes.common.notices import Notice
from archie_bayes.common.units import UNITS

METRES_IN = {units.length.label: units.length.size for units in UNITS.values()}


def typed_depth_size(
    log: pd.DataFrame, top: float, base: float, stated: str | None
) -> tuple[float, list[Notice]]:
    """Return the metres in one unit of `top` and `base`, and a warning if the unit is in doubt.

    It is the `stated` unit, or else the log's own. Releases up to 1.2 took metres on any log, so
    an interval that meets a log in feet only when it is in metres is still read so.
    """
    if stated or log.attrs["span"][0] != "ft":
        return METRES_IN[stated or "m"], []
    meets = {
        unit: log["depth"].between(*sorted([top * size, base * size])).any()
        for unit, size in METRES_IN.items()
    }
    if not meets["m"]:
        return METRES_IN["ft"], []
    unit, cause = (
        ("ft", "as the log is. In metres, which releases up to 1.2 took, they lie in it too")
        if meets["ft"]
        else ("m", "although the log is in feet, since in feet they lie outside it")
    )
    message = f"The depths {top:g} to {base:g} were taken in {unit}, {cause}. Give --depth-unit."
    return METRES_IN[unit], [Notice("depth_unit", message)]
