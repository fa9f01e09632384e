"""A study's routine plugs: read, shifted in depth onto the log, and paired with its samples.

At the right shift, the plugs' porosity rises and falls with the log's. What is left has heavy tails
and a memory from plug to plug; without that memory any two smooth curves would seem to match. The
shift is one number, so its posterior is computed on a grid.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.common.units import FOOT
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.reading.core.routine_core import read_routine_core, routine_core_in_log
from archie_bayes.reading.wells.whole_well import beside_well
from archie_bayes.study.loading import Study
from archie_bayes.study.subject_keys import USUAL_MAX_SHIFT_METRES, Calibration, core_named
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.core_bands import nearest_rows
from archie_bayes.wells.core_misfit import roughness
from archie_bayes.wells.false_pay import suspects
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.well import WHOLE_LOG, Tops, open_well, zones_at
from archie_bayes.wells.zone_samples import WellLogs

LEAST_PLUGS = 10
STEP = 0.025
MEMORIES = (0.0, 0.3, 0.6, 0.85)
SLOPES = (0.6, 1.0)
"""Plugs follow a noisy log less steeply. A free slope would be flattened by one bad reading."""
LEAST_MISFIT = 0.003
TAILS = 4
"""Degrees of freedom of Student's t."""
SLACK = 0.1
"""Metres by which a core's pieces lie off any one shift, however many plugs it has."""
LEAST_ODDS = 10.0
"""That the core follows the log somewhere within reach, against nowhere."""
PEAK_METRES, PEAK_SHARE = 0.6, 0.8
LEAST_ON_LOG = 0.7


class ShiftPosterior(NamedTuple):
    """The posterior of the metres to add to a core's depths, or with no clear match the prior."""

    shifts: Floats
    density: Floats
    clear: bool

    def quantile(self, shares: Floats) -> Floats:
        """Return the shifts below which these shares of the posterior lie."""
        return np.interp(shares, np.cumsum(self.density) - self.density / 2, self.shifts)


def match_core(
    plug_depth: Floats, plug_value: Floats, log_depth: Floats, log_value: Floats, reach: float
) -> ShiftPosterior:
    """Return the posterior of a shift within ±`reach`, under a normal prior of sd `reach` / 2."""
    shifts = np.linspace(-reach, reach, 2 * round(reach / STEP) + 1)
    ln_prior = -2 * (shifts / reach) ** 2
    prior = np.exp(ln_prior) / np.exp(ln_prior).sum()
    at, known = plug_depth + shifts[:, None], np.isfinite(log_value)
    if len(plug_depth) < LEAST_PLUGS or not np.ptp(plug_value) or not known.any():
        return ShiftPosterior(shifts, prior, False)
    on_log = np.interp(at, log_depth, known, 0, 0).mean(axis=1) >= LEAST_ON_LOG
    ln_odds = _ln_odds(plug_value, np.interp(at, log_depth[known], log_value[known]))
    ln_odds = np.where(on_log, ln_odds, min(ln_odds.min(), 0))
    weight = prior * np.exp(ln_odds - ln_odds.max())
    likely = np.log(weight.sum()) + ln_odds.max() > np.log(LEAST_ODDS)
    blur = np.exp(-0.5 * (np.arange(-16, 17) * STEP / SLACK) ** 2)
    density = np.convolve(weight, blur)[16:-16]
    density /= density.sum()
    best = shifts[density.argmax()]
    one_peak = density[np.abs(shifts - best) <= PEAK_METRES].sum() > PEAK_SHARE
    clear = bool(likely and one_peak and abs(best) < reach - SLACK)
    return ShiftPosterior(shifts, density if clear else prior, clear)


def _ln_odds(plugs: Floats, logged: Floats) -> Floats:
    """Return for each shift the log odds that the plugs follow the log there, and not nothing."""
    fits, unrelated = [], []
    for memory in MEMORIES:
        y, x = plugs[1:] - memory * plugs[:-1], logged[:, 1:] - memory * logged[:, :-1]
        fits += [_ln_likelihood(y - slope * x) for slope in SLOPES]
        unrelated.append(_ln_likelihood(y[None]))
    return np.max(fits, axis=0) - np.max(unrelated)


def _ln_likelihood(misfit: Floats) -> Floats:
    """Return each row's likelihood under Student's t, with its level and scale fitted."""
    weight = np.ones_like(misfit)
    for _ in range(5):
        total = weight.sum(axis=1, keepdims=True)
        squares = (misfit - np.einsum("ij,ij->i", weight, misfit)[:, None] / total) ** 2
        variance = np.einsum("ij,ij->i", weight, squares)[:, None] / total + LEAST_MISFIT**2
        weight = 1 / (TAILS + squares / variance)
    count = misfit.shape[1]
    return (TAILS + 1) / 2 * np.log(weight).sum(axis=1) - count / 2 * np.log(variance[:, 0])


LN_K_PER_POROSITY = 25.0
"""Only to match a core that has no porosity: about a decade for every 0.09."""
UNLIKE = 0.025
"""The sd of smoothed plugs less log, beyond which an unmatched core is other rock."""
SHARES = (np.arange(1001) + 0.5) / 1001


@dataclass
class RoutinePlugs:
    """Gathers the wells one by one. In each table `used` marks the plugs that are evidence."""

    loaded: Study
    log_model: LogModel
    calibration: Calibration
    sources: dict[str, WellLogs] = field(default_factory=dict)
    tables: list[pd.DataFrame] = field(default_factory=list)
    shifts: dict[str, dict[str, Stat]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def add(self, task: WellTask, log: pd.DataFrame) -> None:
        """Read one well's plugs, shift them onto its log, and mark those that can be used."""
        name, source = task.entry.name, open_well(self.log_model, task.well, log, task.tops)
        try:
            plugs = self._read(task, log)
            self._require_overlap(task, plugs, source)
            plugs, shifts = self._shifted(task, plugs, source)
        except InputError as error:
            raise InputError(f"Well {name}, routine_core: {error}") from None
        self.sources[name], self.shifts[name] = source, shifts
        self.tables.append(self._placed(task, plugs, source))

    def _warn(self, task: WellTask, code: str, message: str) -> None:
        self.notices.append(Notice(code, message).in_well(task.entry.name))

    def _read(self, task: WellTask, log: pd.DataFrame) -> pd.DataFrame:
        stated, name = task.entry.routine_core, task.entry.name
        if stated and stated.file:
            options = stated.model_dump(exclude={"file", "shift"}, exclude_none=True)
            unit = beside_well(log, self.log_model.settings.unit.length.label)
            path = task.folder / stated.file
            plugs = read_routine_core(path, depth_unit=unit, well=name, **options)
        else:
            plugs = routine_core_in_log(log, name)
        self.loaded.record.add(plugs.attrs)
        plugs.attrs = {}
        return plugs

    def _require_overlap(self, task: WellTask, plugs: pd.DataFrame, source: WellLogs) -> None:
        unit, stated = self.log_model.settings.unit.length, self._stated(task, plugs)
        depth = plugs["depth"] + plugs["core"].map(stated).astype(float).fillna(0) * unit.size
        logged = source.table["depth"][source.logs["porosity_log"].notna()]

        def meets(factor: float) -> bool:
            return bool((depth * factor).between(logged.min(), logged.max()).any())

        if meets(1):
            return
        fix = "Check that the core is this well's, and its depth unit and `shift`."
        for factor, label in ((FOOT, "ft"), (1 / FOOT, "m")):
            if meets(factor):
                fix = f'They would meet it if in {label}: set units = {{ depth = "{label}" }}.'
        raise InputError(
            f"the plugs, from {depth.min() / unit.size:g} to {depth.max() / unit.size:g} "
            f"{unit.label}, miss the porosity log, from {logged.min() / unit.size:g} to "
            f"{logged.max() / unit.size:g}. {fix}"
        )

    def _stated(self, task: WellTask, plugs: pd.DataFrame) -> dict[str, float]:
        """Return the shifts that the user gave, by core and in the study's unit."""
        stated = task.entry.routine_core.shift if task.entry.routine_core else "auto"
        cores = list(dict.fromkeys(plugs["core"]))
        if isinstance(stated, list):
            if len(stated) != len(cores):
                raise InputError(
                    f"`shift` has {len(stated)} values, and the cores are {listing(cores)}. Give "
                    "one for each, from the top down."
                )
            stated = dict(zip(cores, stated, strict=True))
        by_name, by_core = stated if isinstance(stated, dict) else dict.fromkeys(cores, stated), {}
        for name, shift in by_name.items():
            if (core := core_named(name, cores)) is None:
                raise InputError(f"`shift` names core '{name}'. {suggestion(name, cores)}")
            if core in by_core:
                raise InputError(f"`shift` names core '{core}' twice. Keep one of the two.")
            by_core[core] = shift
        return {core: shift for core, shift in by_core.items() if isinstance(shift, float)}

    def _shifted(
        self, task: WellTask, plugs: pd.DataFrame, source: WellLogs
    ) -> tuple[pd.DataFrame, dict[str, Stat]]:
        size, stated = self.log_model.settings.unit.length.size, self._stated(task, plugs)
        depth, log = source.table["depth"].to_numpy(), source.read()["porosity"]
        most = self.calibration.max_shift
        usual_reach = most * size if most else USUAL_MAX_SHIFT_METRES
        shifts: dict[str, Stat] = {}
        unmatched, unlike, refuted = list[str](), list[str](), list[str]()
        for name, core in plugs.groupby("core", sort=False):
            like = np.log(core["permeability"]) / LN_K_PER_POROSITY
            like = core["porosity"] if 2 * core["porosity"].count() >= like.count() else like
            at, like = core["depth"][like.notna()].to_numpy(), like.dropna().to_numpy()
            if name in stated:
                shifts[str(name)] = describe([stated[name]]) | {"origin": "stated"}
                # The reach takes in the stated shift, and the same with the other sign.
                reach = max(usual_reach, 1.5 * abs(stated[name]) * size)
                match = match_core(at, like, depth, log, reach)
                best = float(match.quantile(np.array([0.5]))[0]) / size
                if match.clear and abs(best - stated[name]) * size > PEAK_METRES:
                    refuted.append(f"core {name} at {best:+.1f}, not {stated[name]:+g}")
                continue
            match = match_core(at, like, depth, log, usual_reach)
            origin = "matched" if match.clear else "unmatched"
            shifts[str(name)] = describe(match.quantile(SHARES) / size) | {"origin": origin}
            if not match.clear:
                logged = np.interp(core["depth"], depth, log, np.nan, np.nan)
                (unlike if _unlike(core["porosity"], logged) else unmatched).append(str(name))
        for cores, outcome in (
            (unmatched, "not shifted"),
            (unlike, "not shifted, and left out for being unlike the log where it lies"),
        ):
            if cores:
                cause = f"no clear match to the log for core {listing(cores)}: {outcome}."
                self._warn(task, "core_unmatched", f"{cause} State its `shift` if you know it.")
        if refuted:
            message = (
                f"the stated `shift` was used, but the log matches {'; '.join(refuted)}. A shift "
                'is added to the core\'s depths. Check its sign, or set it to "auto".'
            )
            self._warn(task, "core_shift_conflict", message)
        moved = {k: 0.0 if v["origin"] == "unmatched" else v["q50"] for k, v in shifts.items()}
        shifted = plugs["depth"] + plugs["core"].map(moved) * size
        return plugs.assign(depth=shifted, used=~plugs["core"].isin(unlike)), shifts

    def _placed(self, task: WellTask, plugs: pd.DataFrame, source: WellLogs) -> pd.DataFrame:
        name, table, at = task.entry.name, source.table, plugs["depth"].to_numpy()
        depth, log = table["depth"].to_numpy(), source.read()["porosity"]
        rows = nearest_rows(depth, at)
        on_log = (np.abs(depth[rows] - at) <= np.median(np.diff(depth))) & np.isfinite(log[rows])
        settings, vertical = self.log_model.settings, np.interp(at, depth, table["tvdss"])
        whole: Tops = {WHOLE_LOG: (-np.inf, np.inf)}
        zone = zones_at(settings, whole if task.tops is None else task.tops, at, vertical)
        # A plug is cut from one lamina, and the log reads many.
        laminar = [EQUATIONS[self.log_model.equation(name)].laminar for name in zone]
        near = np.arange(rows.min(), rows.max() + 1)
        doubted = suspects(table, source.well, settings, near)
        invalid = np.isin(rows, [r for s in doubted if s.invalid_logs != () for r in near[s.rows]])
        used, causes = plugs["used"].to_numpy(), []
        for cause, fails in (
            ("have no porosity log", ~on_log),
            # A well with no zones is there as evidence alone, so all its plugs count.
            ("lie outside its zones", (zone == "") & bool(task.tops)),
            ("lie in coal, salt, bad hole or other rock left out", invalid),
            ("lie in laminated sand", np.array(laminar, bool)),
        ):
            causes += [f"{np.sum(used & fails)} {cause}"] * bool(np.any(used & fails))
            used = used & ~fails
        left_out = f" Of its {len(at)} plugs, {' and '.join(causes)}." * bool(causes)
        if used.sum() < LEAST_PLUGS and plugs["used"].any():
            cause = f"{LEAST_PLUGS} usable plugs are needed and it has {used.sum()}"
            message = f"its routine core calibrates nothing, since {cause}.{left_out}"
            self._warn(task, "routine_core_unused", message)
            used = np.zeros_like(used)
        elif causes:
            message = f"some routine plugs were not used.{left_out}"
            if np.mean(~on_log) > 0.25:
                self._warn(task, "routine_plugs_unused", message)
            else:
                self.loaded.record.notes.append(f"Well {name}: {message}")
        return plugs.assign(
            well=name,
            zone=zone,
            rock_type=source.types[rows],
            row=rows,
            vertical=vertical,
            roughness=roughness(depth, log)[rows],
            used=used,
        )


def _unlike(plugs: pd.Series, logged: Floats) -> bool:
    both = pd.DataFrame({"plug": plugs, "log": logged}).dropna()
    if len(both) < LEAST_PLUGS:
        return False
    smooth = both.rolling(3).mean().dropna()
    apart = (smooth["plug"] - smooth["log"]).var()
    # With no relation at all, the two variances would add.
    return bool(apart > UNLIKE**2 and apart > 0.5 * smooth.var().sum())
