"""Every kind of table, with its reader. Of two that suit a table equally, the earlier is taken."""

from collections.abc import Callable

import pandas as pd

from archie_bayes.reading.core import capillary, routine_core, special_core
from archie_bayes.reading.logs import one_file, table_log
from archie_bayes.reading.tables.kind import TableKind
from archie_bayes.reading.wells import depth_tables, facies, pressures, surveys, tops

READERS: dict[TableKind, Callable[..., pd.DataFrame]] = {
    special_core.KIND: special_core.read_core,
    table_log.KIND: one_file.read_log,
    surveys.KIND: surveys.read_survey,
    tops.KIND: tops.read_tops,
    facies.KIND: facies.read_facies,
    capillary.KIND: capillary.read_capillary,
    routine_core.KIND: routine_core.read_routine_core,
    depth_tables.CORE_SW: depth_tables.read_core_sw,
    depth_tables.AREA_DEPTH: depth_tables.read_area_depth,
    pressures.KIND: pressures.read_pressures,
    depth_tables.WELL_HEADS: depth_tables.read_well_heads,
}
