"""A study's volumes, with the value of more data and the doubts about them."""

from dataclasses import dataclass

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.notices import Notice
from archie_bayes.field.fitting import FittedField
from archie_bayes.geometry.maps.licences import read_boundaries
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.inputs.record import Record
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.volumes import doubts, drivers, production, statement
from archie_bayes.volumes.doubts import Extrapolation
from archie_bayes.volumes.drivers import DataValue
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
    model, zones = logs.log_model.with_ensemble(ensemble), by_zone(settings, parts)
    total, fitted = totals(zones.values()), doubts.fitted_exponents(logs.summaries)
    values, new_wells = {}, dict[str, Floats]()
    for quantity, volume in ((k, total[k]) for k in MAIN if k in total):
        own = {name: z.volumes[quantity] for name, z in zones.items() if quantity in z.volumes}
        rows = _value_of_data(model, field, set(logs.summaries), fitted, volume)
        if (places := new_well_narrowing(field, own)) is not None:
            x, y, best = places[places[:, 2].argmax()].tolist()
            rows = [row for row in rows if row["option"] != drivers.ONE_MORE_WELL]
            rows.append({"option": f"a new well at ({round(x)}, {round(y)})", "narrowing": best})
            new_wells = dict.fromkeys(own, places) | new_wells
        values[quantity] = rows
    checks = doubts.Checks(model, logs.summaries, field.geometry.outside, zones)
    earlier = [*(each for well in logs.summaries.values() for each in well.notices), *field.doubts]
    notices = [*map(checks.of_the_study, earlier), *doubts.empty_zones(ensemble, zones)]
    notices += [*checks.notices(), *few, *statement.missing_ratios(parts)]
    boundaries = read_boundaries(loaded, field.geometry)
    return Estimate(
        log_model=model,
        zones=zones,
        total=total,
        value_of_data=values,
        new_wells=new_wells,
        extrapolation=checks.extrapolation,
        notices=notices,
        possible=possible,
        portions=statement.portions(field, ensemble, parts, boundaries, logs.workers.threads),
        record=boundaries.record,
    )


def _value_of_data(
    model: LogModel, field: FittedField, wells: set[str], fitted: set[str], volume: Floats
) -> list[DataValue]:
    plugs = {}
    if constants := model.laws.constants:
        halves = {"m": constants[0].factor, "n": constants[0].index}
        plugs = {name: draws.worth_in_plugs() for name, draws in halves.items() if name in fitted}
    alone = model.ensemble.columns("source")["rw"]
    rw_spread = np.mean([model.field_ln_water(zone)[alone].std() for zone in field.rocks])
    count = float(np.mean([len(rock.wells.logged(zone)) for zone, rock in field.rocks.items()]))
    coring = model.calibrated.gain_from_coring(wells) if model.calibrated else 0.0
    return drivers.value_of_data(model.ensemble, volume, plugs, count, float(rw_spread), coring)
