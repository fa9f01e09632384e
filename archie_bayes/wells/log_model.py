"""Everything that the wells share, and from it the realisations for one zone of one well."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.physics.laws import FACTOR, RESPONSES, Response
from archie_bayes.physics.rock import sand_porosity
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.physics.water import ARPS_OFFSET, rw_from_salinity
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.setting_checks import equation_of, net_types, shale_readings
from archie_bayes.wells.calibrated import Calibrated
from archie_bayes.wells.curves import Well
from archie_bayes.wells.exponents import ExponentInputs, LawPair, factors, ln_permeability, scores
from archie_bayes.wells.intervals import OriginalSw
from archie_bayes.wells.kernel_inputs import (
    COUNTER_IONS_FROM_TEMPERATURE,
    FROM_PERMEABILITY,
    LEAST_POROSITY,
    NO_LIMIT,
    NO_PERMEABILITY,
    Realisations,
)
from archie_bayes.wells.law_model import Constants, DrawnLaw, LawModel
from archie_bayes.wells.porosity_and_shale import PorosityModel, temperature_terms
from archie_bayes.wells.rock_types import TypeMixture

NO_PERMEABILITY_MODEL = (
    "a permeability cutoff needs permeability fitted to plugs. Give a well of the study "
    "`routine_core` that has it, or remove the cutoff."
)


@dataclass(frozen=True)
class WaterLeg:
    """A wet interval that fixes Rw, as Ro at the interval's own porosity.

    Rw is worked out inside each realisation, from that realisation's F and log calibration. An
    error in either then moves Rw with it, and partly cancels in the pay, as it does in practice.
    """

    name: str
    well: Well
    zone: str
    logs: dict[str, float]
    """The interval's mean of each of the kernel's logs."""
    porosity: float
    draws: pd.DataFrame
    """`ro`, with `m`, `n` and `water_contrast` if the interval supplies those too."""
    applies_to: frozenset[str] | None = None
    rock_type: str | None = None
    """That of the samples fitted, where the types have laws of their own."""
    curves: dict[str, float] = field(default_factory=dict)
    """The interval's median of each of the well's curves, for an m that follows one."""


class Place(NamedTuple):
    """What a zone's maps say of a well."""

    part: str
    """The zone's name, or that of the segment that the well lies in."""
    thickness: float = 0.0
    """The zone's, at the well, in metres."""
    depth: Floats | None = None
    layer: Floats | None = None
    """At each `depth` along the hole: 0 at the zone's top, and 1 at its base."""


class ZoneModel(NamedTuple):
    """The realisations of one zone, or of one rock type in it, with its equation and laws."""

    drawn: Realisations
    equation: str
    laws: tuple[DrawnLaw, DrawnLaw]
    exponent_inputs: ExponentInputs

    def reservoir(self, read: dict[str, Floats], centre: int) -> dict[str, Floats]:
        """Return the porosity and Vsh that the laws and cutoffs see: if laminated, the sand's."""
        if not EQUATIONS[self.equation].laminar:
            return read
        porosity = sand_porosity(read["porosity"], read["vsh"], self.drawn.shale_porosity[centre])
        return read | {"porosity": porosity, "vsh": 0 * read["vsh"]}


@dataclass(frozen=True)
class LogModel:
    """All that the wells share: the ensemble, the laws, the water and the calibration."""

    ensemble: Ensemble
    laws: LawModel
    water_legs: tuple[WaterLeg, ...] = ()
    qv_trend: pd.DataFrame | None = None
    places: dict[tuple[str, str], Place] = field(default_factory=dict)
    """By well and zone."""
    calibrated: Calibrated | None = None
    original_sw: dict[str, OriginalSw] = field(default_factory=dict)
    """By well, once there is a height function. Until then swept rock is read as logged."""
    mixture: TypeMixture | None = None
    plugs: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By well: the routine plugs' shifted `depth`, `porosity` and `permeability`, for its gaps."""

    @classmethod
    def of(
        cls, settings: Settings, constants: list[Constants], explain: bool = False
    ) -> "LogModel":
        """Start a model from the fitted laws. `explain` adds the cases for the drivers."""
        ensemble = Ensemble.of(settings, [c.name for c in constants], explain)
        return cls(ensemble, LawModel.of(ensemble, constants))

    @property
    def settings(self) -> Settings:
        """The study's settings."""
        return self.ensemble.settings

    @property
    def correlation_metres(self) -> float:
        """The correlation length of errors along depth, as fitted or as stated."""
        if self.calibrated and (fit := self.calibrated.main):
            return float(fit.draws["correlation_length"].median())
        return self.settings.correlation_metres

    @property
    def has_transform(self) -> bool:
        """Whether routine core has given a transform from the logs to permeability."""
        return bool(self.calibrated and self.calibrated.permeability)

    @property
    def cuts_by_permeability(self) -> bool:
        """Whether the study, a zone or a rock type has a permeability cutoff."""
        tables = [self.settings.cutoffs, *(zone.cutoffs for zone in self.settings.zones.values())]
        tables += [rock_type.cutoffs for rock_type in self.settings.rock_types.values()]
        return any(table and table.permeability for table in tables)

    def rock(self, well: Well) -> PorosityModel:
        """Return how this well's curves give porosity and Vsh, after any calibration."""
        return (self.calibrated or Calibrated()).rock(self.ensemble, well)

    def place(self, well: str, zone: str) -> Place:
        """Return what the zone's maps say of this well."""
        return self.places.get((well, zone), Place(zone))

    def with_ensemble(self, ensemble: Ensemble) -> "LogModel":
        """Return the same model in other realisations."""
        return replace(self, ensemble=ensemble, laws=replace(self.laws, ensemble=ensemble))

    def with_constants(self, constants: list[Constants]) -> "LogModel":
        """Return the same model with other fitted laws."""
        return replace(self, laws=replace(self.laws, constants=tuple(constants)))

    def equation(self, zone: str) -> str:
        """Return the name of the zone's saturation equation."""
        constants = self.laws.constants
        return equation_of(self.settings, zone, any(c.b_factor is not None for c in constants))

    def law(
        self, response: Response, zone: str, well: str, rock_type: str | None = None
    ) -> DrawnLaw:
        """Draw the law for F or I in one zone of one well.

        A water leg's exponents are those of its own rock type, where plugs give the others'.
        """
        leg = self.water_leg(well)
        if leg and self.laws.fitted_by_type and leg.rock_type != rock_type:
            leg = None
        return self.laws.drawn(
            response, zone, well, (leg.name, leg.draws) if leg else None, rock_type
        )

    def zone_models(
        self, well: Well, rock: PorosityModel, zone: str, curves: set[str]
    ) -> list[ZoneModel]:
        """Return the model of each rock type, or the zone's. A type that is not net has no pay."""
        laws = {
            rock_type: [self.law(response, zone, well.name, rock_type) for response in RESPONSES]
            for rock_type in net_types(self.settings)
        }
        inputs = self._exponent_inputs(laws.values(), well, curves)
        models = {k: self._model(well, rock, zone, curves, k, laws[k], inputs) for k in laws}
        first = next(iter(models.values()))
        never = np.full_like(first.drawn.porosity_cutoff, NO_LIMIT)
        not_net = first._replace(drawn=first.drawn._replace(porosity_cutoff=never))
        return [models.get(name, not_net) for name in self.settings.rock_types] or [first]

    def _model(
        self,
        well: Well,
        rock: PorosityModel,
        zone: str,
        curves: set[str],
        rock_type: str | None,
        laws: LawPair,
        inputs: ExponentInputs,
    ) -> ZoneModel:
        """`curves` are those that the well has: a Qv or bound-water curve replaces a model."""
        ensemble, errors, equation = self.ensemble, self.settings.errors, self.equation(zone)
        leg = self.water_leg(well.name)
        (factor, index), covariates = inputs.applied(ensemble, laws)
        by_field = [np.broadcast_to(v, ensemble.size) for term in covariates for v in term]
        ln_water = self.ln_water(zone, leg)
        terms: dict[str, ArrayLike] = {
            **rock.terms,
            "vsh_noise": errors.sd("vsh_noise") * ensemble.active("shale"),
            "porosity_noise": rock.terms["porosity_noise"] * ensemble.active("porosity"),
            "rt_noise": errors.sd("rt_noise") * ensemble.active("rt"),
            "ln_water": ln_water,
            **factor.terms("m"),
            **index.terms("n"),
            "covariates": np.reshape(by_field, (-1, ensemble.size)).T,
            "porosity_cutoff": self._cutoff(zone, rock_type, "porosity", -NO_LIMIT),
            "vsh_cutoff": self._cutoff(zone, rock_type, "vsh", NO_LIMIT),
            "sw_cutoff": self._cutoff(zone, rock_type, "sw", NO_LIMIT),
            **self._contacts(self.place(well.name, zone).part),
            **self._permeability(well, zone, curves, rock_type),
            **self._clay(well, equation, curves, ln_water, leg),
        }
        return ZoneModel(Realisations.of(terms, ensemble.size), equation, (factor, index), inputs)

    def _exponent_inputs(
        self, by_type: Collection[LawPair], well: Well, curves: set[str]
    ) -> ExponentInputs:
        curves = curves | {"vsh"} if well.shale_methods(self.settings) else curves
        return ExponentInputs.of(by_type, well.name, curves, self.has_transform)

    def water_leg(self, well: str) -> WaterLeg | None:
        """Return the water leg that serves this well: its own, or else the field's."""
        its_legs = [leg for leg in self.water_legs if leg.applies_to and well in leg.applies_to]
        return next(iter(its_legs + [leg for leg in self.water_legs if not leg.applies_to]), None)

    def ln_water(self, zone: str, leg: WaterLeg | None) -> Floats:
        """Draw ln(Rw (T + 21.5)). A zone's own Rw comes first, then a water leg's, then [water]."""
        water, zone_rw = self.settings.water, self.settings.zone(zone).rw
        if zone_rw:
            return self._ln_stated_water(f"zones.{zone}.rw", zone_rw)
        if leg:
            return self._ln_water_from(leg)
        if water.salinity:
            ppm = self.ensemble.draw("water.salinity", water.salinity, "rw")
            return np.log(rw_from_salinity(ppm, 1 - ARPS_OFFSET))
        return self._ln_stated_water("water.rw", water.rw)

    def field_ln_water(self, zone: str) -> Floats:
        """Draw the field's ln(Rw (T + 21.5)), from the first water leg if nothing else has it."""
        stated, legs = self.settings.water.rw or self.settings.water.salinity, self.water_legs
        return self.ln_water(zone, self.water_leg("") or (None if stated or not legs else legs[0]))

    def field_constants(self, zone: str) -> dict[str, Floats]:
        """Return the apparent m and n, and Rw in the reservoir, unless they differ by well."""
        by_well = any((fitted.group_by or "").lower() == "well" for fitted in self.laws.constants)
        if by_well or any(leg.applies_to for leg in self.water_legs):
            return {}
        temperature, constants = self.settings.temperature, {}
        for rock_type in net_types(self.settings) if self.laws.differ_by_type else [None]:
            prefix = f"rock_types.{rock_type}." if rock_type else ""
            for response in RESPONSES:
                drawn, u = self.law(response, zone, "", rock_type), response.reference_u
                if not drawn.curve:
                    apparent = np.asarray(drawn.law.value(u) / u)
                    constants[f"{prefix}{response.exponent}_apparent"] = apparent
        if not (temperature and temperature.from_curve):
            depth = ((temperature and temperature.depth) or 0.0) * self.settings.unit.length.size
            terms = temperature_terms(self.ensemble)
            arps = terms["arps_offset"] + terms["arps_gain"] * depth
            constants["rw"] = np.exp(self.field_ln_water(zone)) / arps
        return constants

    def _ln_stated_water(self, key: str, stated: Distribution | None, source: str = "rw") -> Floats:
        assert stated, "the study's conflicts are checked first"
        at = self.settings.water.rw_temperature
        arps = 1.0 if at is None else self.settings.unit.celsius(at) + ARPS_OFFSET
        return np.log(self.ensemble.draw(key, stated, source) * arps)

    def _ln_water_from(self, leg: WaterLeg) -> Floats:
        rock = self.rock(leg.well)
        read = rock.read(leg.logs, slice(None))
        # The interval was fitted before any calibration.
        as_fitted = Calibrated().rock(replace(self.ensemble.prior(), posteriors={}), leg.well)
        porosity = leg.porosity + read["porosity"] - as_fitted.read(leg.logs)["porosity"]
        from_logs = leg.name, leg.draws
        laws = [self.laws.drawn(FACTOR, leg.zone, leg.well.name, from_logs, leg.rock_type)]
        inputs = self._exponent_inputs([laws], leg.well, set(leg.curves))
        (drawn,), terms = inputs.applied(self.ensemble, laws)
        transform = {}
        if any(given.source == FROM_PERMEABILITY for given in inputs.inputs):
            transform = self._permeability(leg.well, leg.zone, set(leg.curves), leg.rock_type)
        ln_k = ln_permeability(transform, porosity, read["vsh"])
        z = scores(terms, porosity, ln_k, inputs.logs(leg.curves.__getitem__))
        if np.isnan(factor := factors(terms, z)[0]).any():
            raise InputError(f"Well {leg.well.name}: {drawn.curve} is no m in the water leg.")
        law = drawn.law.scaled(factor)
        ln_ro = np.log(self.ensemble.pick(leg.name, "rw", leg.draws["ro"]))
        ln_factor = law.value(-np.log(np.maximum(porosity, LEAST_POROSITY)))
        return ln_ro + rock.terms["ln_rt_offset"] - ln_factor + np.log(read["arps"])

    def _cutoff(self, zone: str, rock_type: str | None, name: str, absent: float) -> Values:
        stated = self.settings.cutoff(name, zone, rock_type)
        return self.ensemble.draw(*stated, "cutoffs") if stated else absent

    def _permeability(
        self, well: Well, zone: str, curves: set[str], rock_type: str | None
    ) -> dict[str, Values]:
        if not (self.calibrated and self.calibrated.permeability):
            return {"k_cutoff": NO_PERMEABILITY}
        has_vsh = "vsh" in curves or bool(well.shale_methods(self.settings))
        terms = self.calibrated.permeability_terms(self.ensemble, well, zone, has_vsh, rock_type)
        return terms | {"k_cutoff": self._cutoff(zone, rock_type, "permeability", 0.0)}

    def _contacts(self, compartment: str) -> dict[str, Values]:
        terms: dict[str, Values] = {}
        for key, absent in (("contact", NO_LIMIT), ("upper_contact", -NO_LIMIT)):
            depth = self.ensemble.zone_input(compartment, key)
            terms[key] = absent if depth is None else depth * self.settings.unit.length.size
        return terms

    def _clay(
        self, well: Well, equation: str, curves: set[str], ln_water: Floats, leg: WaterLeg | None
    ) -> dict[str, Values]:
        """Draw what the equation's terms need."""
        needed, terms = EQUATIONS[equation].terms, dict[str, Values]()
        if "rsh" in needed:
            terms["rsh"] = self._shale("rsh", well)
        if EQUATIONS[equation].laminar:
            shale, methods = self.settings.shale_in(well.zone), well.methods(self.settings)
            across = "rsh_vertical" if shale.rsh_vertical else "rsh"
            terms["rsh_vertical"] = self._shale(across, well)
            if not well.has_effective_porosity(self.settings):
                if (readings := {k for m in methods for k in shale_readings(m)}) - {"density"}:
                    raise InputError(
                        f"Well {well.name}: neutron and sonic logs read far more than the porosity "
                        "in shale, and laminated sand would count that as the sand's. State "
                        f"{' and '.join(sorted(readings))} under [shale], or use density alone."
                    )
                terms["shale_porosity"] = self._shale("porosity", well)
        if "qv" in needed:
            terms |= self._counter_ions(well, curves)
        if "swb" in needed:
            terms |= self._bound_water(well, curves, ln_water, leg)
        return terms

    def _bound_water(
        self, well: Well, curves: set[str], ln_water: Floats, leg: WaterLeg | None
    ) -> dict[str, Values]:
        if leg and "water_contrast" in leg.draws:
            contrast = self.ensemble.pick(leg.name, "rw", leg.draws["water_contrast"])
        else:
            ln_bound = self._ln_stated_water("water.rwb", self.settings.water.rwb, "shale")
            contrast = np.exp(ln_water - ln_bound)
        return {"water_contrast": contrast, "shale_porosity": self.shale_porosity(well, curves)}

    def shale_porosity(self, well: Well, curves: set[str]) -> Floats:
        """Draw the bound water in a unit of shale, or 0 where a curve gives bound water."""
        if "swb" in curves:
            return np.zeros(self.ensemble.size)
        if not self.settings.shale_in(well.zone).porosity:
            raise InputError(
                f"Well {well.name}: dual water needs the bound water. State `porosity` under "
                "[shale], the shale's total porosity, or name an swb curve."
            )
        return self._shale("porosity", well)

    def _counter_ions(self, well: Well, curves: set[str]) -> dict[str, Values]:
        ensemble, shale = self.ensemble, self.settings.shale_in(well.zone)
        b: Values = COUNTER_IONS_FROM_TEMPERATURE
        ln_factor: Values = 0.0
        if shale.b:
            b = self._shale("b", well)
        elif (fitted := self.laws.b_factor()) is not None:
            ln_factor = np.log(fitted)
        else:
            ln_factor = self.settings.errors.sd("b_field") * ensemble.scores("b_field", "shale")
        if "qv" in curves:
            return {"b": b, "ln_qv": ln_factor}
        if shale.qv:
            return {"b": b, "ln_qv": ln_factor + np.log(np.maximum(self._shale("qv", well), 1e-20))}
        if self.qv_trend is None:
            raise InputError(
                f"Well {well.name}: Waxman-Smits needs Qv. Name a qv curve, state `qv` under "
                "[shale], or give [core] at least 5 plugs with porosity and qv for a trend."
            )
        trend = {k: ensemble.pick("qv", "shale", self.qv_trend[k]) for k in self.qv_trend}
        return {
            "b": b,
            "ln_qv": ln_factor + trend["intercept"],
            "qv_slope": trend["slope"],
            "qv_scatter": trend["scatter"] * ensemble.active("shale"),
        }

    def _shale(self, key: str, well: Well) -> Floats:
        return self.ensemble.draw(*self.settings.rock_input(f"shale.{key}", well.zone), "shale")
