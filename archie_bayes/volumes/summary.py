"""The volumes, written out for summary.json and realisations.csv."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.statistics import Stat, describe, describe_volume, share_of
from archie_bayes.electrical.study_laws import WITHOUT_TYPES, Laws
from archie_bayes.electrical.summary import StoredModel
from archie_bayes.field.fitting import Field
from archie_bayes.study.assumptions import IN_SEGMENT, whole_column
from archie_bayes.study.ensemble import VOLUMETRIC, Ensemble
from archie_bayes.study.setting_checks import productions
from archie_bayes.study.subject_keys import Statement
from archie_bayes.volumes import drivers
from archie_bayes.volumes.estimate import Estimate
from archie_bayes.volumes.in_place import Volumes, ZoneVolumes, counted_in, totals

NET_CHAIN = ("net_volume", "pore_volume", "hc_pore_volume")


def volume_entries(estimate: Estimate, field: Field) -> dict[str, object]:
    """Return the entries of summary.json for the volumes, which `VolumeSummary` reads."""
    ensemble, total, portions = estimate.ensemble, estimate.total, estimate.portions
    above = portions.to_lowest_known
    zones = {}
    for name, zone in estimate.zones.items():
        zones[name] = _zone(estimate, name, zone, zone.counted(), above.get(name))
        on_success = replace(zone, success=None).counted()
        if by_type := _by_rock_type(field, on_success, estimate.kept):
            zones[name]["rock_types"] = by_type
    models = {k: estimate.possible_in(at) for k, at in ensemble.columns("model").items()}
    counted = [zone.get("risked", zone) for zone in zones.values()]
    gross = {k: volume for k, volume in total.items() if not k.startswith("remaining")}
    return {
        "zones": zones,
        "total": _described(estimate, total),
        "total_arithmetic": {quantity: arithmetic_sum(counted, quantity) for quantity in total},
        "by_model": {k: _described(estimate, total, at) for k, at in models.items() if len(at)},
        "drivers": {
            k: drivers.variance_shares(ensemble, v, k, estimate.by_chance.get(k))
            for k, v in gross.items()
        },
        "value_of_data": estimate.value_of_data,
        "textbook": {
            k: drivers.textbook_case(ensemble, v, estimate.kept) for k, v in total.items()
        },
        "extrapolation": estimate.extrapolation,
        **{name: _described(estimate, volumes) for name, volumes in _portions(estimate).items()},
        **(_statement_entries(estimate) if ensemble.settings.has_statement else {}),
    }


def realisations(estimate: Estimate, field: Field) -> pd.DataFrame:
    """Tabulate the realisations. Those that production rules out are left out.

    GRV and volumes are 0 where a zone or segment fails, so that parts add up in every row.
    """
    ensemble, laws, portions = estimate.ensemble, estimate.log_model.laws, estimate.portions
    if not estimate.zones:
        return pd.DataFrame()
    columns: dict[str, np.ndarray] = {}
    if laws.constants:
        columns["model"] = np.array([member.name for member in laws.constants])[laws.model_index()]
    for name, zone in estimate.zones.items():
        columns |= {f"{name}.{k}": v for k, v in estimate.log_model.field_constants(name).items()}
        counted = _by_prefix(name, zone.counted())
        for prefix, compartment in _by_prefix(name, zone).items():
            values_of = (
                _inputs(ensemble, field, compartment) | _averages(compartment) | compartment.volumes
            )
            if ensemble.settings.chances(owner := compartment.part or name):
                on_success = {
                    f"on_success.{key}": values_of[key] for key in ("grv", *compartment.volumes)
                }
                values_of |= {"grv": counted[prefix].chain.grv} | counted[prefix].volumes
                values_of |= {"success": counted_in(ensemble, owner)} | on_success
            columns |= {f"{prefix}.{key}": values for key, values in values_of.items()}
    licences = {f"licences.{name}": member for name, member in portions.licences.items()}
    for prefix, volumes in ({"total": estimate.total} | licences | _portions(estimate)).items():
        columns |= {f"{prefix}.{key}": values for key, values in volumes.items()}
    kept = estimate.kept
    return pd.DataFrame({"realisation": kept} | {k: values[kept] for k, values in columns.items()})


def failed_parts(estimate: Estimate, realisation: int) -> list[str]:
    """List the zones and segments that hold no hydrocarbon in a realisation."""
    ensemble = estimate.ensemble
    compartments = (
        compartment
        for zone in estimate.zones
        for compartment in ensemble.settings.volume_parts(zone)
    )
    return [
        compartment
        for compartment in compartments
        if not counted_in(ensemble, compartment)[realisation]
    ]


def _by_prefix(name: str, zone: ZoneVolumes) -> dict[str, ZoneVolumes]:
    return {name: zone} | {name + IN_SEGMENT + k: segment for k, segment in zone.segments.items()}


def _portions(estimate: Estimate) -> dict[str, Volumes]:
    portions = estimate.portions
    scopes = {
        "share": portions.share,
        "to_lowest_known": totals(portions.to_lowest_known.values()),
        "discovered": portions.discovered,
        "discovered_share": portions.discovered_share,
    }
    return {name: volumes for name, volumes in scopes.items() if volumes}


def _statement_entries(estimate: Estimate) -> dict[str, object]:
    settings, study = estimate.ensemble.settings, estimate.ensemble.study
    stated, produced = settings.statement or Statement(), Counter[str]()
    for stated_item in productions(settings):
        produced.update({stated_item.product: stated_item.amount})
    statement = stated.model_dump(mode="json") | {
        "gas_per_oil_equivalent": settings.gas_per_oil,
        "produced": dict(produced),
        "working_interests": {
            k: stated_item.working_interest for k, stated_item in settings.licences.items()
        },
        "realisations_kept": len(estimate.kept),
    }
    if produced:
        before = {k: v for k, v in estimate.total.items() if not k.startswith("remaining")}
        statement["without_production"] = _described(estimate, before, study)
    licences = {k: _described(estimate, v) for k, v in estimate.portions.licences.items()}
    return {"statement": statement, **({"licences": licences} if licences else {})}


def _inputs(ensemble: Ensemble, field: Field, zone: ZoneVolumes) -> dict[str, Floats]:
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


def _zone(
    estimate: Estimate,
    name: str,
    zone: ZoneVolumes,
    counted: ZoneVolumes,
    above: ZoneVolumes | None,
) -> Stat:
    """Describe a zone or segment on success. `counted` is the same as the totals count it, and
    `above` the same down to the lowest known hydrocarbon."""
    ensemble = estimate.ensemble
    entry: Stat = _described(estimate, zone.volumes | zone.chain._asdict())
    if ensemble.settings.chances(name):
        entry["chance"] = ensemble.settings.chance(name)
        entry["risked"] = _described(estimate, counted.volumes)
    if zone.part and (reason := estimate.undiscovered.get(whole_column(name))):
        entry["undiscovered"] = reason
    for key in ("free_water_level", "gas_oil_contact"):
        if (depth := ensemble.zone_input(name, key)) is not None:
            entry[key] = describe(depth[estimate.kept], ensemble.settings.percentiles)
    if above:
        entry["to_lowest_known"] = _described(estimate, above.volumes)
    known = estimate.portions.lowest_known.get(whole_column(name))
    if known and (zone.part or not ensemble.settings.zone(name).segments):
        entry["lowest_known"] = known._asdict()
    if zone.segments:
        entry["segments"] = {
            k: _zone(
                estimate,
                str(segment.part),
                segment,
                counted.segments[k],
                above and above.segments[k],
            )
            for k, segment in zone.segments.items()
        }
    return entry


def _described(
    estimate: Estimate, volumes: Volumes, columns: Indices | slice | None = None
) -> dict[str, Stat]:
    at = estimate.kept if columns is None else columns
    extra = estimate.ensemble.settings.percentiles
    return {name: describe_volume(values[at], extra) for name, values in volumes.items()}


def arithmetic_sum(entries: list[Stat], quantity: str) -> dict[str, float]:
    """Add each case across zones or fields, as if they were all low, or all high, together."""
    stats = [entry[quantity] for entry in entries if quantity in entry]
    return {case: sum(stat[case] for stat in stats) for case in stats[0] if case != "mc_error"}


def _by_rock_type(field: Field, zone: ZoneVolumes, kept: Indices) -> dict[str, dict[str, Stat]]:
    """Describe each rock type of a zone. `net_to_gross` is its net rock over all the zone's GRV."""
    settings = field.ensemble.settings
    by_type: dict[str, dict[str, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(1)))
    for compartment in zone.segments.values() or [zone]:
        for k, drawn in field.parts[str(compartment.part)].type_shares().items():
            sums, shares = by_type[list(settings.rock_types)[k]], drawn[:, kept]
            for key in (key for key in compartment.volumes if not key.startswith("remaining")):
                if key in zone.volumes:
                    sums[key] = sums[key] + compartment.volumes[key][kept] * shares[-1]
            for key, share in zip(NET_CHAIN, shares, strict=True):
                sums[key] = sums[key] + getattr(compartment.chain, key)[kept] * share
    entries = {}
    for name in settings.rock_types if by_type else ():
        volumes = by_type.get(name) or dict.fromkeys(
            next(iter(by_type.values())), 0 * zone.chain.grv[kept]
        )
        net, pore, held = (volumes[key] for key in NET_CHAIN)
        with np.errstate(invalid="ignore", divide="ignore"):
            fractions = {
                "net_to_gross": share_of(net, zone.chain.grv[kept]),
                "porosity": pore / net,
                "sw": 1 - held / pore,
            }
        entries[name] = {k: describe_volume(v, settings.percentiles) for k, v in volumes.items()}
        entries[name] |= {key: describe(values) for key, values in fractions.items()}
    return entries


def types_summary(laws: Laws, estimate: Estimate) -> dict[str, object]:
    """Return `rock_types` of summary.json, with the leave-one-out comparison of laws by type."""
    ensemble, entry = estimate.ensemble, None
    if comparison := laws.type_comparison:
        models = map(StoredModel.model_validate, comparison.summary()["models"])
        rows = {bool(model.groups): model for model in models}
        typed, pooled = rows[True], rows[False]
        verdict = "The plugs cannot tell laws by rock type from one law for all types."
        if pooled.clearly_worse:
            verdict = "Laws by rock type clearly predict the plugs better than one law for all."
        elif typed.clearly_worse:
            verdict = "One law for all rock types clearly predicts the plugs better."
        cases = {
            "with_types": ensemble.study,
            "without_types": ensemble.columns("model").get(WITHOUT_TYPES),
        }
        entry = {
            "verdict": verdict,
            "elpd_diff": typed.elpd - pooled.elpd,
            "diff_se": typed.diff_se or pooled.diff_se,
        } | {
            case: {key: describe_volume(total[columns]) for key, total in estimate.total.items()}
            for case, columns in cases.items()
        }
    return {"names": list(ensemble.settings.rock_types), "comparison": entry}
