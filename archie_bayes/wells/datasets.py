"""Wells as the Datasets that `propagate` gives, and those Datasets as `Wells`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import messages
from archie_bayes.propagation.intervals import crosses
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.swept import OriginalSw
from archie_bayes.propagation.well import Tops, open_well, propagate_well
from archie_bayes.propagation.well_curves import Well
from archie_bayes.propagation.zone import LayerSums
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.wells.interface import WellSummary, ZoneSummary, ZoneSums

PER_ZONE = {
    "gross": "gross",
    "net_rock_to_gross": "net_rock_to_gross",
    "net_to_gross": "net_to_gross",
    "porosity": "zone_porosity",
    "sw": "zone_sw",
    "hc_column": "hc_column",
}
SOURCE = "propagation"
"""The key of `encoding` that holds a Dataset's `Propagation`. It is not saved with the Dataset."""


@dataclass(frozen=True)
class Propagation:
    """All that it takes to run one well. `tops` are in metres."""

    log_model: LogModel
    name: str
    log: pd.DataFrame
    tops: Tops | None

    def dataset(self) -> xr.Dataset:
        model, settings = self.log_model, self.log_model.settings
        source = open_well(model, Well(self.name), self.log)
        result = propagate_well(model, source, self.tops)
        study, size, zones = model.ensemble.study, settings.unit.length.size, result.zones.values()
        drawn = [zone.draws(study) for zone in zones]
        by_draw = {label: np.array([own[key] for own in drawn]) for key, label in PER_ZONE.items()}
        by_draw["above_contact"] = np.array([zone.above_contact[study] for zone in zones])
        by_draw |= {key: by_draw[key] / size for key in ("gross", "hc_column", "above_contact")}
        curves = result.curves.rename(columns={"zone": "zone_at_depth"}).set_index("depth")
        found = xr.Dataset(
            {key: ("depth", values.to_numpy()) for key, values in curves.items()}
            | {key: (("zone", "draw"), values) for key, values in by_draw.items()},
            coords={"depth": curves.index.to_numpy(), "zone": list(result.zones)},
            attrs={"well": self.name, "warnings": messages(result.notices)},
        )
        if first := next((zone.layers for zone in zones if zone.layers), None):
            blank = LayerSums.of(np.zeros_like(first.thickness), np.zeros_like(first.stacked()))
            layers = [zone.layers or blank for zone in zones]
            thickness = np.array([each.thickness for each in layers])
            sums = np.array([each.stacked()[..., study] for each in layers])
            found["level_thickness"] = ("zone", "each_level"), thickness / size
            found["level_sums"] = ("zone", "sum", "each_level", "draw"), sums / size
        if any(zone.top_surface for zone in settings.zones.values()):
            found["tops"] = ("zone", "end"), np.array(list(result.tops.values())) / size
        if not all(crossed := [crosses(source.table, *span) for span in result.tops.values()]):
            found["crossed"] = "zone", crossed
        # Only with `area` or `grv` does the volume need the sums under a fitted level.
        stated = [settings.zone(part) for zone in result.zones for part in settings.parts(zone)]
        if any(zone.free_water_level and not zone.shape for zone in stated):
            found.encoding[SOURCE] = self
        return found


@dataclass(frozen=True)
class DatasetWells:
    """The median of the draws stands in for the realisation at median inputs."""

    ensemble: Ensemble
    datasets: dict[str, xr.Dataset]

    @cached_property
    def summaries(self) -> dict[str, WellSummary]:
        return {
            name: WellSummary({zone: self._summary(own, zone) for zone, own in _by_zone(well)})
            for name, well in self.datasets.items()
        }

    def sums(self, well: str) -> dict[str, ZoneSums]:
        size, found = self.ensemble.settings.unit.length.size, {}
        for zone, own in _by_zone(self.datasets[well]):
            net = (own["net_to_gross"] * own["gross"]).to_numpy()
            pore = np.nan_to_num(net * own["zone_porosity"].to_numpy())
            column = np.array([own["above_contact"], net, pore, own["hc_column"]]) * size
            above_contact, net, pore, hydrocarbon = _with_centre(column)
            layers = None
            if "level_sums" in own and own["level_thickness"].any():
                sums = _with_centre(own["level_sums"].to_numpy() * size)
                layers = LayerSums.of(own["level_thickness"].to_numpy() * size, sums)
            found[zone] = ZoneSums(above_contact, net, pore, hydrocarbon, layers)
        return found

    def curves(self, well: str) -> pd.DataFrame:
        own = self.datasets[well]
        curves = own.drop_dims(set(own.dims) - {"depth"}).to_dataframe().reset_index()
        return curves.rename(columns={"zone_at_depth": "zone"})

    def under(self, ensemble: Ensemble, original_sw: dict[str, OriginalSw]) -> Self:
        settings, datasets = ensemble.settings, dict(self.datasets)
        for name, well in self.datasets.items():
            informed = [
                settings.zone(part)
                for zone in self.summaries[name].zones
                for part in settings.parts(zone)
                if (settings.zone_input(part, "contact") or [""])[0] in ensemble.posteriors
            ]
            if informed and (source := well.encoding.get(SOURCE)):
                own = replace(source.log_model.ensemble, posteriors=ensemble.posteriors, _drawn={})
                model = source.log_model.with_ensemble(own)
                datasets[name] = replace(source, log_model=model).dataset()
            elif any(zone.area or zone.grv for zone in informed):
                raise InputError(
                    f"Well {name}: a free_water_level with `area` or `grv` needs the well's logs "
                    "again, and a saved Dataset lacks them. Give it as `propagate` returns it."
                )
        return replace(self, ensemble=ensemble, datasets=datasets)

    def _summary(self, own: xr.Dataset, zone: str) -> ZoneSummary:
        size, inside = self.ensemble.settings.unit.length.size, own["zone_at_depth"] == zone
        depth = own["depth"].where(inside)
        top, base = own["tops"].to_numpy() if "tops" in own else (depth.min(), depth.max())
        lengths = top, base, own["tvdss"].where(inside).min(), own["gross"][0]
        top, base, top_tvdss, gross = (float(each) * size for each in lengths)
        return ZoneSummary(top, base, top_tvdss, gross, crossed=bool(own.get("crossed", True)))


def _by_zone(well: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    return [(zone, well.isel(zone=k)) for k, zone in enumerate(well["zone"].to_numpy().tolist())]


def _with_centre(draws: Floats) -> Floats:
    return np.concatenate([draws, np.median(draws, axis=-1, keepdims=True)], axis=-1)
