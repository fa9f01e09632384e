"""A study's volumes, with the value of more data and the doubts about them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.field.fitting import FittedField
from archie_bayes.geometry.maps.licences import read_boundaries
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.settings.assumptions import IN_SEGMENT
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.volumes import doubts, drivers, production, statement
from archie_bayes.volumes.chance import counted_in
from archie_bayes.volumes.discovery import Discovery
from archie_bayes.volumes.doubts import Extrapolation
from archie_bayes.volumes.drivers import DataValue, Variances
from archie_bayes.volumes.in_place import ZoneVolumes, by_zone, part_volumes, totals
from archie_bayes.volumes.new_well import new_well_narrowing
from archie_bayes.volumes.products import MAIN
from archie_bayes.wells.evaluation import EvaluatedLogs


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
        return np.arange(self.ensemble.size)[columns][self.possible[columns]]

    @property
    def ensemble(self) -> Ensemble:
        return self.log_model.ensemble


def estimate_volumes(loaded: LoadedStudy, logs: EvaluatedLogs, field: FittedField) -> Estimate:
    ensemble = field.ensemble.with_settings(settings := loaded.study.settings())
    parts = production.with_remaining(settings, part_volumes(field, ensemble))
    possible, few = production.possible(ensemble, parts)
    model, zones = logs.log_model.with_ensemble(ensemble), by_zone(ensemble, parts)
    total, fitted = totals(zones.values()), doubts.fitted_exponents(logs.summaries)
    values, new_wells, by_chance = {}, dict[str, Floats](), _by_chance(ensemble, parts)
    counted = {name: zone.counted().volumes for name, zone in zones.items()}
    for quantity, volume in ((k, total[k]) for k in MAIN if k in total):
        own = {name: each[quantity] for name, each in counted.items() if quantity in each}
        variances = drivers.source_variances(ensemble, volume, by_chance.get(quantity))
        rows = _value_of_data(model, field, set(logs.summaries), fitted, volume, variances)
        if (places := new_well_narrowing(field, own, variances)) is not None:
            x, y, best = places[places[:, 2].argmax()].tolist()
            rows = [row for row in rows if row["option"] != drivers.ONE_MORE_WELL]
            rows.append({"option": f"a new well at ({round(x)}, {round(y)})", "narrowing": best})
            new_wells = dict.fromkeys(own, places) | new_wells
        holding = [name for name, part in parts.items() if quantity in part.volumes]
        values[quantity] = [*rows, *_exploration_wells(ensemble, holding, volume)]
    checks = doubts.Checks(model, logs.summaries, field.geometry.outside, zones)
    earlier = [*(each for well in logs.summaries.values() for each in well.notices), *field.doubts]
    notices = [*map(checks.of_the_study, earlier), *doubts.empty_zones(ensemble, zones)]
    discovery = Discovery.of(field, ensemble, logs, parts)
    notices += [*checks.notices(), *few, *statement.missing_ratios(parts), *discovery.notices()]
    boundaries, undiscovered = read_boundaries(loaded, field.geometry), discovery.undiscovered
    return Estimate(
        log_model=model,
        zones=zones,
        total=total,
        by_chance=by_chance,
        undiscovered=undiscovered,
        value_of_data=values,
        new_wells=new_wells,
        extrapolation=checks.extrapolation,
        notices=notices,
        possible=possible,
        portions=statement.portions(
            field, ensemble, parts, undiscovered, boundaries, logs.workers.threads
        ),
        record=boundaries.record,
    )


def _by_chance(ensemble: Ensemble, parts: production.Parts) -> dict[str, Floats]:
    if not any(map(ensemble.settings.chances, parts)):
        return {}
    at_medians = {
        name: replace(
            part, volumes={k: np.full_like(v, v[ensemble.centre]) for k, v in part.volumes.items()}
        )
        for name, part in parts.items()
    }
    total = totals(by_zone(ensemble, at_medians).values())
    return {quantity: volume[ensemble.study] for quantity, volume in total.items()}


def _exploration_wells(ensemble: Ensemble, parts: list[str], volume: Floats) -> Iterator[DataValue]:
    """Give the value of a well that settles each chance."""
    chances = {k: v for part in parts for k, v in ensemble.settings.chances(part).items()}
    for name in (name for name, chance in chances.items() if 0 < chance < 1):
        succeeds = counted_in(ensemble, name)[ensemble.study] > 0
        yield {
            "option": f"an exploration well in {name.replace(IN_SEGMENT, ', segment ')}",
            "narrowing": drivers.narrowing_by_outcome(volume[ensemble.study], succeeds),
        }


def _value_of_data(
    model: LogModel,
    field: FittedField,
    wells: set[str],
    fitted: set[str],
    volume: Floats,
    variances: Variances,
) -> list[DataValue]:
    plugs = {}
    if constants := model.laws.constants:
        halves = {"m": constants[0].factor, "n": constants[0].index}
        plugs = {name: draws.worth_in_plugs() for name, draws in halves.items() if name in fitted}
    alone = model.ensemble.columns("source")["rw"]
    rw_spread = np.mean([model.field_ln_water(zone)[alone].std() for zone in field.rocks])
    count = float(np.mean([len(rock.wells.logged(zone)) for zone, rock in field.rocks.items()]))
    coring = model.calibrated.gain_from_coring(wells) if model.calibrated else 0.0
    return drivers.value_of_data(
        model.ensemble, volume, variances, plugs, count, float(rw_spread), coring
    )
