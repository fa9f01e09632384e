"""The wells' mean rock in each cell, with its corrections for height and for their sampling."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Singles
from archie_bayes.common.errors import InputError
from archie_bayes.common.statistics import share_of
from archie_bayes.field.height_function import CHUNK, HeightFunction
from archie_bayes.field.heights import Height
from archie_bayes.field.level_sample import LevelRock
from archie_bayes.field.properties import Properties
from archie_bayes.field.well_sample import Column, WellSample
from archie_bayes.field.well_weights import WellKriging
from archie_bayes.geometry.cells import Cells
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.wells.interface import Wells

NOTABLE_UNSEEN = 0.2
CLASSES, STEPS = 4, 3
"""Classes of porosity in each layer, and heights in each slice, at which Sw is worked out."""


def well_samples(
    wells: Wells, kriging: Mapping[str, WellKriging], outside: Mapping[str, list[str]]
) -> dict[str, WellSample]:
    samples = {
        name: WellSample(wells.ensemble, name, kriging[name].weights if name in kriging else None)
        for name, zone in wells.ensemble.settings.zones.items()
        if zone.has_volume
    }
    for well, summary in wells.summaries.items() if samples else ():
        for zone, sums in wells.sums(well).items():
            apart, own = well in outside.get(zone, ()), summary.zones[zone]
            if zone in samples and not apart:
                column = Column(sums.above_contact, sums.net, sums.pore, sums.hydrocarbon)
                samples[zone].add(well, column, own.gross, own.top_tvdss)
            if sums.layers:
                for sample in samples.values():
                    sample.add_levels(well, zone, sums.layers, apart)
    return samples


def mean_thickness(sample: WellSample) -> Floats:
    """Above the contact. It means something only for a zone with `area`."""
    return sample.mean().above_contact


def cell_properties(
    sample: WellSample, cells: Cells, height: Height | None, sampling: Floats, warnings: list[str]
) -> Properties:
    # The wells may misjudge a column's thickness, but only the quality of a given volume of rock.
    quality = 1.0 if sample.by_column else sampling[:, None, None]
    ensemble, levels = sample.ensemble, sample.levels
    if not levels:
        above, net, pore, hydrocarbon = _mean_column(sample, cells, warnings)[..., None, None]
        porosity, filled = share_of(pore, net) * quality, share_of(hydrocarbon, pore)
        return Properties(cells, share_of(net, above), porosity, filled, sampling)
    rock = levels.rock()
    net_to_gross, porosity = rock.net_to_gross[..., None], rock.porosity[..., None] * quality
    if height and height.function:
        cutoff = _sw_cutoff(ensemble, sample.zone)
        by_height = _saturation_by_height(height.function, cells, rock, height.fit.blocks, cutoff)
        return Properties(cells, net_to_gross, porosity, by_height, sampling)
    _check_seen(sample, ~sample.seen & (cells.total > 0), warnings)
    pore = (cells.grv.sum(axis=2) * rock.net_to_gross * rock.porosity)[ensemble.centre]
    if (unseen := pore[~levels.seen_levels].sum() / max(pore.sum(), 1e-30)) > NOTABLE_UNSEEN:
        warnings.append(
            f"Zone {sample.zone}: {unseen:.0%} of the pore volume lies in levels that no well "
            "logged between the contacts. They take porosity × Sw from the other levels."
        )
    return Properties(cells, net_to_gross, porosity, levels.saturation()[..., None], sampling)


def _mean_column(sample: WellSample, cells: Cells, warnings: list[str]) -> Floats:
    mean = np.array(sample.mean())
    if not sample.wells:
        raise _nothing_above_contact(sample.zone)
    if not sample.by_column:
        _check_seen(sample, ~sample.seen & (cells.total > 0), warnings)
        donors = np.flatnonzero(sample.seen[sample.ensemble.study])
        mean[:, ~sample.seen] = mean[:, np.resize(donors, (~sample.seen).sum())]
    return mean


def _saturation_by_height(
    function: HeightFunction,
    cells: Cells,
    wells: LevelRock,
    blocks: pd.DataFrame,
    sw_cutoff: Floats,
) -> Singles:
    """The poorer rock of a level is wet to a greater height, so each class is worked out alone."""
    relative = blocks["porosity"] / blocks.groupby("level")["porosity"].transform("mean")
    ordered = np.sort(relative).repeat(CLASSES).reshape(CLASSES, len(relative))
    classes = ordered.mean(axis=1) if len(relative) else np.ones(CLASSES)
    steps = (np.arange(STEPS) + 0.5) / STEPS
    height = cells.heights[:-1, None] + np.diff(cells.heights)[:, None] * steps
    found = np.empty(cells.grv.shape, np.float32)
    for start in range(0, len(found), CHUNK):
        at = slice(start, start + CHUNK)
        porosity = np.maximum(wells.porosity[at, :, None, None], 1e-6) * classes[:, None]
        sw = function.sw(
            at, np.arange(LAYERS)[:, None, None], porosity, height.reshape(1, 1, 1, -1)
        )
        filled = (1 - sw) * (sw < sw_cutoff[at, None, None, None].astype(sw.dtype))
        by_height = (classes / classes.sum()).astype(sw.dtype) @ filled
        found[at] = sum(by_height[..., step::STEPS] for step in range(STEPS)) / STEPS
    return found


def _sw_cutoff(ensemble: Ensemble, zone: str) -> Floats:
    settings = ensemble.settings
    tables = {f"zones.{zone}.cutoffs": settings.zone(zone).cutoffs, "cutoffs": settings.cutoffs}
    for key, table in tables.items():
        if table and table.sw:
            return ensemble.draw(f"{key}.sw", table.sw, "cutoffs")
    return np.full(ensemble.size, np.inf)


def _check_seen(sample: WellSample, unseen: Flags, warnings: list[str]) -> None:
    share = float(unseen[sample.ensemble.study].mean())
    if share > 0.5 or (unseen.any() and not sample.wells):
        raise _nothing_above_contact(sample.zone)
    if share:
        warnings.append(
            f"Zone {sample.zone}: no well lies above the contact in {100 * share:.2g}% of the "
            "realisations. Those take their rock properties from the others."
        )


def _nothing_above_contact(zone: str) -> InputError:
    return InputError(
        f"zones.{zone}.contact: no well has logged rock above it, so nothing tells what that rock "
        "holds. Check the contact (vertical, positive below sea level) and each well's datum."
    )
