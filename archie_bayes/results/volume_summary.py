"""The volumes as summary.json and realisations.csv give them."""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import Stat, describe, describe_volume, share_of
from archie_bayes.field.fitting import FittedField
from archie_bayes.results.rock_types import by_rock_type
from archie_bayes.settings.assumptions import IN_SEGMENT
from archie_bayes.settings.ensemble import VOLUMETRIC, Ensemble
from archie_bayes.volumes import drivers
from archie_bayes.volumes.estimate import Estimate
from archie_bayes.volumes.in_place import ZoneVolumes


def volume_entries(estimate: Estimate, field: FittedField) -> dict[str, object]:
    ensemble, total = estimate.ensemble, estimate.total
    zones = {name: _zone(ensemble, zone, name) for name, zone in estimate.zones.items()}
    for name, zone in estimate.zones.items():
        zones[name] |= {"rock_types": found} if (found := by_rock_type(field, zone)) else {}
    return {
        "zones": zones,
        "total": _described(ensemble, total, ensemble.study),
        "total_arithmetic": {quantity: _arithmetic(zones, quantity) for quantity in total},
        "by_model": {
            model: _described(ensemble, total, columns)
            for model, columns in ensemble.columns("model").items()
        },
        "drivers": {k: drivers.variance_shares(ensemble, volume) for k, volume in total.items()},
        "value_of_data": estimate.value_of_data,
        "textbook": {k: drivers.textbook_case(ensemble, volume) for k, volume in total.items()},
        "extrapolation": estimate.extrapolation,
    }


def realisations(estimate: Estimate, field: FittedField) -> pd.DataFrame:
    ensemble, laws = estimate.ensemble, estimate.log_model.laws
    if not estimate.zones:
        return pd.DataFrame()
    columns: dict[str, np.ndarray] = {}
    if laws.constants:
        columns["model"] = np.array([each.name for each in laws.constants])[laws.model_index()]
    for name, zone in estimate.zones.items():
        columns |= {f"{name}.{k}": v for k, v in estimate.log_model.field_constants(name).items()}
        parts = {name: zone} | {name + IN_SEGMENT + k: each for k, each in zone.segments.items()}
        for prefix, part in parts.items():
            own = _inputs(ensemble, field, part) | _averages(part) | part.volumes
            columns |= {f"{prefix}.{key}": values for key, values in own.items()}
    columns |= {f"total.{key}": values for key, values in estimate.total.items()}
    table = pd.DataFrame({key: values[ensemble.study] for key, values in columns.items()})
    return table.rename_axis("realisation").reset_index()


def _inputs(ensemble: Ensemble, field: FittedField, zone: ZoneVolumes) -> dict[str, Floats]:
    if zone.part is None:
        return {}
    drawn = {key: ensemble.zone_input(zone.part, key) for key in VOLUMETRIC}
    inputs = {key: values for key, values in drawn.items() if values is not None}
    unit, sampling = ensemble.settings.unit, field.parts[zone.part].well_sampling
    in_wells = zone.chain.hc_pore_volume / sampling
    if "area" in inputs:
        column = share_of(in_wells * unit.rock.size, inputs["area"] * unit.area.size)
        inputs["hc_column"] = column / unit.length.size
    else:
        inputs["hc_fraction"] = share_of(in_wells, zone.chain.grv)
    return inputs | {"well_sampling": sampling}


def _averages(zone: ZoneVolumes) -> dict[str, Floats]:
    chain = zone.chain
    return {
        "grv": chain.grv,
        "net_to_gross": share_of(chain.net_volume, chain.grv),
        "porosity": share_of(chain.pore_volume, chain.net_volume),
        "sw": 1 - share_of(chain.hc_pore_volume, chain.pore_volume),
    }


def _zone(ensemble: Ensemble, zone: ZoneVolumes, name: str | None) -> dict[str, Stat]:
    found = _described(ensemble, zone.volumes | zone.chain._asdict(), ensemble.study)
    for key in ("free_water_level", "gas_oil_contact"):
        if name and (depth := ensemble.zone_input(name, key)) is not None:
            found[key] = describe(depth[ensemble.study], ensemble.settings.percentiles)
    if zone.segments:
        found["segments"] = {
            k: _zone(ensemble, each, each.part) for k, each in zone.segments.items()
        }
    return found


def _described(ensemble: Ensemble, volumes: dict[str, Floats], columns: slice) -> dict[str, Stat]:
    extra = ensemble.settings.percentiles
    return {name: describe_volume(values[columns], extra) for name, values in volumes.items()}


def _arithmetic(zones: dict[str, dict[str, Stat]], quantity: str) -> dict[str, float]:
    """Each case added across zones, as if the zones were all low, or all high, together."""
    stats = [zone[quantity] for zone in zones.values() if quantity in zone]
    return {case: sum(stat[case] for stat in stats) for case in stats[0] if case != "mc_error"}
