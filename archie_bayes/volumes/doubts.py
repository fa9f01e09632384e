"""The wells' outcomes gathered into the field's volumes, their drivers and their warnings."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError
from archie_bayes.common.statistics import describe, describe_volume
from archie_bayes.inference.core.evidence import BOTH
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.rock_model import RockModel
from archie_bayes.propagation.well_curves import Well
from archie_bayes.propagation.zone import MOST_USUAL_POROSITY, Levels
from archie_bayes.settings.assumptions import IN_SEGMENT
from archie_bayes.results.map_evidence import MapResults
from archie_bayes.geometry.building import FieldMaps
from archie_bayes.inputs.well_files import Outcome
from archie_bayes.volumes import drivers
from archie_bayes.field.heights import Height, HeightFits
from archie_bayes.volumes.in_place import ZoneVolumes, totals, zone_volumes
from archie_bayes.field.well_sample import Column, WellSample

NOTABLE_SHARE = 0.02
NOTABLE_GAIN = 0.1
WIDE_RW = 2.0


class Field:
    def __init__(self, log_model: LogModel, heights: HeightFits, maps: FieldMaps) -> None:
        self.log_model, self.ensemble, self.heights = log_model, log_model.ensemble, heights
        zones = [name for name, zone in log_model.settings.zones.items() if zone.has_volume]
        maps.leave_out_dry_closures(self.ensemble, heights.dry)
        maps.weigh_wells(self.ensemble)
        self.maps, self.map_results = maps, MapResults(maps, self.ensemble)
        self.samples = {z: WellSample(self.ensemble, z, maps.weights.get(z)) for z in zones}
        self.functions: dict[str, Height] = {}
        """By zone or segment, once finished."""
        self.oil: dict[str, Any] = defaultdict(Counter)
        self.predicted: dict[str, list[str]] = defaultdict(list)
        self.fitted: set[str] = set()
        self.well_names: set[str] = set()

    def add(self, well: str, outcome: Outcome) -> None:
        self.well_names.add(well)
        for zone, column in outcome.columns.items():
            found = outcome.record["summary"]["zones"][zone]
            outside = well in self.maps.outside.get(zone, ())
            if zone in self.samples and not outside:
                gross = found["gross"]["mean"] * self.log_model.settings.unit.length.size
                self.samples[zone].add(well, Column(*column), gross, outcome.record["tops"][zone])
            if zone in outcome.levels:
                logged = np.array(outcome.record["logged"][zone])
                levels = Levels(logged, outcome.levels[zone].astype(float))
                for sample in self.samples.values():
                    sample.add_levels(well, zone, levels, outside)
            self.oil[zone].update({} if outside else outcome.record["oil"][zone])
            origins = found["constants"]
            self.fitted |= {k for k, origin in origins.items() if origin not in ("stated", "logs")}
            if "predicted" in origins.values():
                self.predicted[zone].append(well)

    def finish(self) -> tuple[dict[str, Any], pd.DataFrame, list[str]]:
        """The summary's entries on volumes, the table of realisations, and warnings."""
        for name, sample in self.samples.items():
            if not (sample.wells or sample.below_contact):
                raise InputError(
                    f"zones.{name}: no usable well has logs in this zone. Check its tops."
                )
        mapped = self.maps.rock(self.ensemble, by_height=self.heights.fits)
        zones = {name: zone_volumes(s, self.heights, mapped) for name, s in self.samples.items()}
        unmeasured = [
            part
            for part in self.heights.fits
            if not self.log_model.settings.zone(part).has_volume
        ]
        for part in unmeasured:
            self.functions |= self.heights.of_parts(self.ensemble, [part], None)
        for zone in zones.values():
            self.functions |= zone.heights
        total = totals(zones.values())
        described = {name: self._describe_zone(zone) for name, zone in zones.items()}
        shares = self._oil_shares(zones)
        summary = {
            "zones": described,
            "total": self._describe(total),
            "total_arithmetic": {name: _arithmetic(described, name) for name in total},
            "by_model": {
                model: self._describe(total, columns)
                for model, columns in self.ensemble.columns("model").items()
            },
            "drivers": {k: drivers.variance_shares(self.ensemble, v) for k, v in total.items()},
            "value_of_data": {k: self._value_of_data(k, zones) for k in total},
            "textbook": {k: drivers.textbook_case(self.ensemble, v) for k, v in total.items()},
            "extrapolation": self._extrapolation(shares),
        }
        warnings = self.maps.warnings() + [each for z in zones.values() for each in z.warnings]
        warnings += self._oil_warnings(shares, summary["extrapolation"])
        warnings += self._zone_warnings(zones) + self._independence_warning(summary)
        return summary, self._realisations(zones, total), warnings

    def _describe_zone(self, zone: ZoneVolumes) -> dict[str, Any]:
        found = self._describe(zone.volumes | zone.chain._asdict())
        if "free_water_level" in zone.inputs:
            level = zone.inputs["free_water_level"][self.ensemble.study]
            found["free_water_level"] = describe(level, self.log_model.settings.percentiles)
        if zone.segments:
            found["segments"] = {k: self._describe_zone(each) for k, each in zone.segments.items()}
        return found

    def _describe(self, volumes: dict[str, Floats], columns: slice | None = None) -> dict[str, Any]:
        extra = self.log_model.settings.percentiles
        return {
            k: describe_volume(v[columns or self.ensemble.study], extra) for k, v in volumes.items()
        }

    def _value_of_data(self, quantity: str, zones: dict[str, ZoneVolumes]) -> list[dict[str, Any]]:
        own = {name: z.volumes[quantity] for name, z in zones.items() if quantity in z.volumes}
        volume = np.sum(list(own.values()), axis=0)
        plugs = {}
        if constants := self.log_model.laws.constants:
            halves = {"m": constants[0].factor, "n": constants[0].index}
            plugs = {k: draws.worth_in_plugs() for k, draws in halves.items() if k in self.fitted}
        alone = self.ensemble.columns("source")["rw"]
        spreads = [self._ln_water(zone)[alone].std() for zone in self.samples]
        wells = float(np.mean([len(sample.wells) for sample in self.samples.values()]))
        calibrated = self.log_model.calibrated
        coring = calibrated.gain_from_coring(self.well_names) if calibrated else 0.0
        rows = drivers.value_of_data(
            self.ensemble, volume, plugs, wells, float(np.mean(spreads)), coring
        )
        placed = self.map_results.new_well(own)
        return [row for row in rows if not (placed and row["option"] == "one more well")] + placed

    def _ln_water(self, zone: str) -> Floats:
        """Where wells have their own water legs and the field has no Rw, the first leg's."""
        water, legs = self.log_model.settings.water, self.log_model.water_legs
        stated = water.rw or water.salinity
        return self.log_model.ln_water(
            zone, self.log_model.water_leg("") or (None if stated or not legs else legs[0])
        )

    def _oil_shares(self, zones: dict[str, ZoneVolumes]) -> dict[str, float]:
        """Zones count by their volume in the reservoir, or by their columns if none has one."""
        weights = {name: oil["all"] for name, oil in self.oil.items() if not zones}
        for name, zone in zones.items():
            weights[name] = float(zone.chain.hc_pore_volume[self.ensemble.study].mean())
        shares: dict[str, float] = defaultdict(float)
        for name, weight in weights.items():
            for part, column in self.oil[name].items() if weight and self.oil[name]["all"] else ():
                shares[part] += weight / sum(weights.values()) * column / self.oil[name]["all"]
        return shares

    def _extrapolation(self, shares: dict[str, float]) -> dict[str, Any] | None:
        if not self.log_model.laws.constants:
            return None
        best = self.log_model.laws.constants[0]
        found: dict[str, Any] = {}
        for key, exponent, draws in (("porosity", "m", best.factor), ("sw", "n", best.index)):
            known = draws.covered and exponent in self.fitted
            found[f"core_{key}"] = list(draws.covered or ()) if known else None
            found[f"share_outside_{key}"] = shares[f"outside_{key}"] if known else None
        known = found["core_porosity"] or found["core_sw"]
        return found | {"share": shares["outside_core"] if known else None}

    def _oil_warnings(self, shares: dict[str, float], outside: dict[str, Any] | None) -> list[str]:
        warnings = []
        if outside and (outside["share"] or 0) > NOTABLE_SHARE:
            parts = []
            if outside["share_outside_porosity"]:
                low, high = outside["core_porosity"]
                parts.append(
                    f"{shares['outside_porosity']:.0%} at porosities outside the plugs' "
                    f"{low:.3f} to {high:.3f}"
                )
            if outside["share_outside_sw"]:
                lowest = outside["core_sw"][0]
                parts.append(
                    f"{shares['outside_sw']:.0%} at Sw below the plugs' lowest, {lowest:.2f}"
                )
            warnings.append(
                f"{outside['share']:.0%} of the hydrocarbon rests on extrapolation beyond the "
                f"core: {', and '.join(parts)}. That is where the laws part company."
            )
        advice = {
            "perhaps_water": "is in rock that the logs cannot tell from water. Errors there can "
            f"only add hydrocarbon, so the volume is too high. {self._cause_of_doubt()}",
            "too_porous": f"is at a porosity above {MOST_USUAL_POROSITY}. If that is coal or a "
            "washout, the volume is too high: set max_porosity under [cutoffs].",
            "no_root": "is in rock whose Rt no Sw can explain, so the closest Sw was used (for "
            "dual water, the bound-water floor). Check the clay's parameters.",
            "two_roots": "is in rock where the equation has two roots, because the saturation "
            "exponent is below 1 there. The wetter root was used.",
        }
        return warnings + [
            f"{shares[part]:.0%} of the hydrocarbon {text}"
            for part, text in advice.items()
            if shares[part] > NOTABLE_SHARE / 2
        ]

    def _cause_of_doubt(self) -> str:
        settings, zones = (
            self.log_model.settings,
            [z for z, oil in self.oil.items() if oil["perhaps_water"]],
        )
        spreads = [
            np.quantile(self._ln_water(zone)[self.ensemble.study], [0.1, 0.9]) for zone in zones
        ]
        if (factor := np.exp(max(map(np.ptp, spreads), default=0))) > WIDE_RW:
            return (
                f"The range of Rw is wide, a factor of {factor:.1f} from q10 to q90: narrow it, or "
                "give a contact."
            )
        cutoffs = [
            settings.cutoffs.sw or getattr(settings.zone(z).cutoffs, "sw", None) for z in zones
        ]
        return (
            "Give a contact, or lower the sw cutoff."
            if all(cutoffs)
            else "Set an sw cutoff or a contact."
        )

    def _zone_warnings(self, zones: dict[str, ZoneVolumes]) -> list[str]:
        warnings = [
            f"Zone {zone} has no core of its own in {_which(wells)}, so "
            "its constants there are predicted from the cored groups, with a wider range."
            for zone, wells in self.predicted.items()
        ]
        if zones and (left_out := [zone for zone in self.oil if zone not in zones]):
            warnings.append(f"The total leaves out {', '.join(left_out)}: [zones] gives no volume.")
        if not self.log_model.settings.errors.well_sampling:
            return warnings
        return warnings + [
            f"Zone {name} has one well, so the scatter between wells is an assumption: "
            f"errors.{'column' if sample.by_column else 'quality'}_scatter."
            for name, sample in self.samples.items()
            if len((sample.levels or sample).wells) == 1 and self.log_model.settings.errors.scale
        ]

    def _independence_warning(self, summary: dict[str, Any]) -> list[str]:
        for quantity in () if self.log_model.settings.correlations else ("stoiip", "giip"):
            low = summary["total_arithmetic"].get(quantity, {}).get("p90")
            if low and (gain := summary["total"][quantity]["p90"] / low - 1) > NOTABLE_GAIN:
                return [
                    f"The total's P90 is {gain:.0%} above the sum of the zones' own, as it takes "
                    "their geometry and their wells to err independently. If the zones would be "
                    "low together, state that under [[correlations]]."
                ]
        return []

    def _realisations(
        self, zones: dict[str, ZoneVolumes], total: dict[str, Floats]
    ) -> pd.DataFrame:
        log_model, columns = self.log_model, {}
        if not zones:
            return pd.DataFrame()
        if constants := log_model.laws.constants:
            columns["model"] = np.array([each.name for each in constants])[
                log_model.laws.model_index()
            ]
        for name, zone in zones.items():
            columns |= {f"{name}.{key}": values for key, values in self._constants(name).items()}
            parts = {name: zone} | {
                name + IN_SEGMENT + k: each for k, each in zone.segments.items()
            }
            for prefix, part in parts.items():
                columns |= {f"{prefix}.{k}": v for k, v in (part.inputs | part.volumes).items()}
        columns |= {f"total.{key}": values for key, values in total.items()}
        table = pd.DataFrame({key: values[self.ensemble.study] for key, values in columns.items()})
        return table.rename_axis("realisation").reset_index()

    def _constants(self, zone: str) -> dict[str, Floats]:
        """The apparent exponents and Rw, unless they differ from well to well."""
        log_model, settings = self.log_model, self.log_model.settings
        by_well = any(
            (each.group_by or "").lower() == "well" for each in log_model.laws.constants
        )
        if by_well or any(leg.applies_to for leg in log_model.water_legs):
            return {}
        leg, found = log_model.water_leg(""), {}
        for half in BOTH:
            law = log_model.laws.drawn(half, zone, "", (leg.name, leg.draws) if leg else None).law
            found[f"{half.exponent}_apparent"] = np.divide(
                law.value(half.reference_u), half.reference_u
            )
        if not (settings.temperature and settings.temperature.from_curve):
            depth = (settings.temperature and settings.temperature.depth) or 0.0
            terms = RockModel.of(self.ensemble, Well("", frozenset(["vsh"]))).terms
            arps = terms["arps_offset"] + terms["arps_gain"] * depth * settings.unit.length.size
            found["rw"] = np.exp(self._ln_water(zone)) / arps
        return found


def _which(wells: list[str]) -> str:
    return wells[0] if len(wells) == 1 else f"{len(wells)} wells"


def _arithmetic(zones: dict[str, Any], quantity: str) -> dict[str, float]:
    """Each case added across zones, as if the zones were all low, or all high, together."""
    stats = [zone[quantity] for zone in zones.values() if quantity in zone]
    return {case: sum(stat[case] for stat in stats) for case in stats[0] if case != "mc_error"}
