"""A study's volumes, with their checks and the value of more data or of one more well."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices, Singles
from archie_bayes.common.cache import cached, origin
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.field.fitting import Field
from archie_bayes.field.predictions import variance_removed
from archie_bayes.geometry.building import read_boundaries
from archie_bayes.geometry.mapped_zone import LEAST_CHANCE, rock_variance_removed
from archie_bayes.reading.maps.grid import Frame
from archie_bayes.study.assumptions import IN_SEGMENT
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import Study
from archie_bayes.volumes import drivers, statement
from archie_bayes.volumes.checks import Checks, Discovery, Extrapolation, empty_zones
from archie_bayes.volumes.drivers import CoreValue, DataValue, Variances, single_sources
from archie_bayes.volumes.in_place import (
    MAIN,
    ZoneVolumes,
    by_zone,
    counted_in,
    part_volumes,
    totals,
)
from archie_bayes.wells.evaluation import Logs
from archie_bayes.wells.log_model import LogModel

MOST_CANDIDATES = 1000


def new_well_narrowing(
    field: Field, volumes: dict[str, Floats], variances: Variances
) -> Floats | None:
    """Return rows of x and y, in the maps' coordinates, and a well's narrowing of P90 to P10.

    `volumes` are each zone's, of one quantity. None where no place on a map would narrow it.
    """
    ensemble, zones = field.ensemble, [name for name in volumes if name in field.geometry.maps]
    places, gains = cached(
        ["new well", origin(field), zones], lambda: _variance_removed_by_place(field, zones)
    )
    if not (variances.total and len(places)):
        return None
    removed = np.zeros(len(places))
    for name, shares in gains.items():
        for source, at in single_sources(ensemble).items():
            # Zones that err together give the total more variance than the sum of their own.
            if source in shares and (variance := volumes[name][at].var()):
                apart = sum(volume[at].var() for volume in volumes.values())
                removed += shares[source] * variance / apart * variances.removable[source]
    narrowing = variances.narrowing(removed)
    return np.c_[places / field.geometry.xy_unit.size, narrowing] if narrowing.any() else None


def _variance_removed_by_place(
    field: Field, names: list[str]
) -> tuple[Floats, dict[str, dict[str, Floats]]]:
    """Return places, and by zone and source the share of its variance that a well there removes."""
    zones = {name: field.geometry.maps[name] for name in names}
    means = {name: zone.mapped.mean_maps(field.cells) for name, zone in zones.items()}
    candidates = (_candidates(zone.mapped.frame, means[name][0]) for name, zone in zones.items())
    places = np.vstack([np.empty((0, 2)), *candidates])
    places, gains = places[:: 1 + len(places) // MOST_CANDIDATES], {}
    for name, zone in zones.items() if len(places) else ():
        of_grv = rock_variance_removed(zone.mapped, means[name], places, zone.pick_sd)
        gains[name] = {error.source: of_grv for error in zone.mapped.fields.error.fields}
        gains[name]["wells"] = variance_removed(field.rocks[name], name, places)
    return places, gains


def _candidates(frame: Frame, chance: Singles) -> Floats:
    likely = chance >= LEAST_CHANCE
    step = max(int(np.ceil(np.sqrt(likely.sum() / MOST_CANDIDATES))), 1)
    row, column = np.nonzero(likely[::step, ::step])
    return np.transpose(frame.place(column * step, row * step))


@dataclass(frozen=True)
class Estimate:
    """`total` and `value_of_data` are by quantity, such as "stoiip"."""

    log_model: LogModel
    zones: dict[str, ZoneVolumes]
    total: dict[str, Floats]
    by_chance: dict[str, Floats]
    """The total in the study's realisations when only success varies. Empty with no chance."""
    undiscovered: dict[str, str]
    """By zone or segment, why it does not count as discovered."""
    value_of_data: dict[str, list[DataValue]]
    new_wells: dict[str, Floats]
    """By mapped zone, rows of x, y and the narrowing that a well there would bring."""
    extrapolation: Extrapolation | None
    notices: list[Notice]
    """Those of the wells and the field too, with their shares of the study's HCPV."""
    possible: Flags
    """False in the columns that production rules out."""
    portions: statement.Portions
    record: Record

    @property
    def kept(self) -> Indices:
        """The study's realisations that the results describe."""
        return self.possible_in(self.ensemble.study)

    def possible_in(self, columns: slice) -> Indices:
        """Return those of the columns that production does not rule out."""
        return np.arange(self.ensemble.size)[columns][self.possible[columns]]

    @property
    def ensemble(self) -> Ensemble:
        """The study's realisations, with the fitted contacts."""
        return self.log_model.ensemble


def estimate_volumes(loaded: Study, logs: Logs, field: Field) -> Estimate:
    """Sum the cells in each realisation, check the volumes, and value more data."""
    ensemble = field.ensemble.with_settings(settings := loaded.study.settings())
    parts = part_volumes(field, ensemble)
    discovery = Discovery.of(field, ensemble, logs, parts)
    parts = statement.with_remaining(settings, parts, discovery)
    possible, few = statement.possible(ensemble, parts, discovery)
    model, zones = logs.log_model.with_ensemble(ensemble), by_zone(ensemble, parts)
    total = totals(zones.values())
    core = CoreValue(model, logs, field, np.flatnonzero(possible[ensemble.study]))
    values, new_wells, by_chance = {}, dict[str, Floats](), _by_chance(ensemble, parts)
    counted = {name: zone.counted().volumes for name, zone in zones.items()}
    for quantity, volume in ((k, total[k]) for k in MAIN if k in total):
        zone_volumes = {name: zone[quantity] for name, zone in counted.items() if quantity in zone}
        variances = drivers.source_variances(ensemble, volume, by_chance.get(quantity))
        rows = _value_of_data(model, field, set(logs.summaries), variances)
        if (places := new_well_narrowing(field, zone_volumes, variances)) is not None:
            x, y, best = places[places[:, 2].argmax()].tolist()
            rows = [row for row in rows if row["option"] != drivers.ONE_MORE_WELL]
            rows.append({"option": f"a new well at ({round(x)}, {round(y)})", "narrowing": best})
            new_wells = dict.fromkeys(zone_volumes, places) | new_wells
        holding = [name for name, compartment in parts.items() if quantity in compartment.volumes]
        rows += _exploration_wells(ensemble, holding, volume)
        values[quantity] = [*core.rows(volume, zone_volumes), *rows]
    checks = Checks(model, logs.summaries, field.geometry.outside, zones)
    of_wells = [notice for well in logs.summaries.values() for notice in well.notices]
    notices = [checks.with_study_share(notice) for notice in of_wells + field.fit_notices]
    notices += empty_zones(ensemble, zones)
    notices += [*checks.notices(), *few, *statement.missing_ratios(parts), *discovery.notices()]
    notices += checks.unused_covariates(total)
    boundaries, threads = read_boundaries(loaded, field.geometry), logs.workers.threads
    return Estimate(
        log_model=model,
        zones=zones,
        total=total,
        by_chance=by_chance,
        undiscovered=discovery.undiscovered,
        value_of_data=values,
        new_wells=new_wells,
        extrapolation=checks.extrapolation,
        notices=notices,
        possible=possible,
        portions=statement.portions(field, ensemble, parts, discovery, boundaries, threads),
        record=boundaries.record,
    )


def _by_chance(ensemble: Ensemble, parts: statement.Parts) -> dict[str, Floats]:
    if not any(map(ensemble.settings.chances, parts)):
        return {}
    at_medians = {}
    for name, compartment in parts.items():
        volumes = {k: np.full_like(v, v[ensemble.centre]) for k, v in compartment.volumes.items()}
        at_medians[name] = replace(compartment, volumes=volumes)
    total = totals(by_zone(ensemble, at_medians).values())
    return {quantity: volume[ensemble.study] for quantity, volume in total.items()}


def _exploration_wells(ensemble: Ensemble, parts: list[str], volume: Floats) -> Iterator[DataValue]:
    """Give the value of a well that settles each chance."""
    chances = {k: chance for name in parts for k, chance in ensemble.settings.chances(name).items()}
    for name in (name for name, chance in chances.items() if 0 < chance < 1):
        succeeds = counted_in(ensemble, name)[ensemble.study] > 0
        yield {
            "option": f"an exploration well in {name.replace(IN_SEGMENT, ', segment ')}",
            "narrowing": drivers.narrowing_by_outcome(volume[ensemble.study], succeeds),
        }


def _value_of_data(
    model: LogModel, field: Field, wells: set[str], variances: Variances
) -> list[DataValue]:
    alone = model.ensemble.columns("source")["rw"]
    rw_spread = np.mean([model.field_ln_water(zone)[alone].std() for zone in field.rocks])
    count = float(np.mean([len(rock.wells.logged(zone)) for zone, rock in field.rocks.items()]))
    coring = model.calibrated.gain_from_coring(wells) if model.calibrated else 0.0
    return drivers.value_of_data(variances, count, float(rw_spread), coring)
