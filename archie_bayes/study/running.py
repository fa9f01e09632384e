"""Run a study: core to posterior to Sw to volumes."""

import contextlib
import json
import shutil
import tempfile
import weakref
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.fingerprint import fingerprint
from archie_bayes.common.progress import track
from archie_bayes.inference.cached_fits import cached_fit
from archie_bayes.inference.comparison.ranking import Comparison, compare
from archie_bayes.inference.water_legs.clay_trends import fit_qv_trend
from archie_bayes.propagation.constants import Constants
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.well import check_well
from archie_bayes.reporting.result import Result
from archie_bayes.results.folder import checksum, saved_curves
from archie_bayes.results.swap import beside, reserved
from archie_bayes.settings.toml_file import refuse
from archie_bayes.study import scheduling
from archie_bayes.study.field import Field
from archie_bayes.results.gathering import Gathered
from archie_bayes.inputs.loading import LoadedStudy, load_study
from archie_bayes.geometry.building import load_maps
from archie_bayes.calibration.routine_core import RoutineCore, calibrate
from archie_bayes.field.saturation_height import fit_heights
from archie_bayes.study.warm_up import compiling_meanwhile
from archie_bayes.electrical.water_legs import WaterLegs

WELLS_READ_AHEAD = 30


def run(
    study: str | Path | dict[str, Any],
    *,
    out: str | Path | None = None,
    draws: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    skip_unreadable: bool = False,
    progress: bool = False,
) -> Result:
    """Run a study file, or a dict with the same keys.

    With `out`, the results are saved there, and an interrupted run resumes from its finished
    wells. `scheduler` is the address of a Dask cluster. The numbers depend on neither, nor on
    `threads`.
    """
    loaded = load_study(study, {"draws": draws, "seed": seed}, skip_unreadable)
    with contextlib.nullcontext() if out is None else reserved(Path(out)):
        return _run(loaded, out, scheduler, threads, skip_unreadable, progress)


def _run(
    loaded: LoadedStudy,
    out: str | Path | None,
    scheduler: str | None,
    threads: int | None,
    skip_unreadable: bool,
    progress: bool,
) -> Result:
    tables = {} if skip_unreadable or scheduler else _read_ahead(loaded)
    maps = replace(load_maps(loaded, tables, skip_unreadable), threads=threads)
    with scheduling.connect(scheduler) if scheduler else contextlib.nullcontext() as client:
        with compiling_meanwhile(progress and threads != 1):
            comparison = _fit_models(loaded, progress)
            best = comparison.fits[0] if comparison else None
            placed = replace(_log_model(loaded, comparison), places=maps.places)
            legs = WaterLegs(loaded, placed, best, tables)
            legs.fit_all()
        core = calibrate(loaded, legs.log_model, tables, skip_unreadable)
        heights = fit_heights(loaded, core.log_model, tables)
        log_model = core.log_model.with_ensemble(heights.ensemble)
        if client:
            submit, ahead = scheduling.on_cluster(log_model, client)
        else:
            submit, ahead = scheduling.in_process(log_model, threads, tables), 1

        scratch = Path(tempfile.mkdtemp()) if out is None else beside(Path(out).resolve(), "wells")
        gathered = Gathered(loaded, legs, core, Field(log_model, heights, maps), skip_unreadable)
        if out is None:
            weakref.finalize(gathered.paths, shutil.rmtree, scratch, ignore_errors=True)
        scratch.mkdir(parents=True, exist_ok=True)
        tasks = [task for task in loaded.wells.values() if task.zone_names]
        checkpoints = scheduling.Checkpoints(scratch, _study_key(loaded, log_model, core))
        finished = scheduling.outcomes(tasks, checkpoints, submit, ahead)
        try:
            for task, path, outcome in track(finished, "Wells", len(tasks), progress):
                gathered.add(task.entry.name, path, outcome)
        finally:
            with contextlib.suppress(OSError):
                scratch.rmdir()

    result = gathered.result(comparison)
    if out is not None:
        result.save(out)
        result.curves = saved_curves(Path(out), result._summary)
        shutil.rmtree(scratch, ignore_errors=True)
    return result


def _read_ahead(loaded: LoadedStudy) -> dict[str, pd.DataFrame]:
    """Find the faults in a small study's logs before the sampler starts."""
    settings, tables, faults = loaded.study.settings(), {}, []
    for name, task in list(loaded.wells.items())[:WELLS_READ_AHEAD]:
        try:
            tables[name] = task.read(settings)
            task.read_core_sw(settings, tables[name])
            check_well(settings, task.well, tables[name], task.tops, task.may_skip)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise refuse(loaded.source, faults)
    return tables


def _fit_models(loaded: LoadedStudy, progress: bool) -> Comparison | None:
    if not loaded.to_fit:
        return None
    _check_groups(loaded)
    jobs = track(loaded.to_fit, "Fitting the core", len(loaded.to_fit), progress)
    return compare([cached_fit(table, model, loaded.study.seed) for table, model in jobs])


def _check_groups(loaded: LoadedStudy) -> None:
    groups = {g for table, model in loaded.to_fit if model.group_by for g in table["group"]}
    for name, zone in loaded.study.zones.items():
        if zone.group and zone.group not in groups:
            fix = suggestion(zone.group, sorted(groups)) if groups else "Set group_by under [core]."
            raise InputError(f"{loaded.source}: zones.{name}.group: no such group of plugs. {fix}")


def _log_model(loaded: LoadedStudy, comparison: Comparison | None) -> LogModel:
    settings, constants = loaded.study.settings(), Constants.of_all(comparison)
    log_model = LogModel.of(
        settings, constants, explain=any(z.has_volume for z in settings.zones.values())
    )
    if loaded.core is not None:
        # Too few plugs for a trend is a fault only in a well that turns out to need one.
        with contextlib.suppress(InputError):
            log_model = replace(
                log_model, qv_trend=fit_qv_trend(loaded.core, seed=settings.seed)
            )
    return log_model


def _study_key(loaded: LoadedStudy, log_model: LogModel, routine: RoutineCore) -> str:
    """All that a well's outcome depends on, apart from that well."""
    shared = loaded.study.model_dump(mode="json", exclude={"wells", "name"})
    core = None if loaded.core is None else loaded.core.to_csv()
    models = [model.model_dump() for _, model in loaded.to_fit]
    sections = [each for each in (*loaded.study.pickett, loaded.study.rwa) if each]
    wet = [loaded.wells[n] for s in sections for n in (s.well, getattr(s, "pay_well", None)) if n]
    water = [[t.entry.model_dump(), t.tops, [checksum(path) for path in t.paths]] for t in wet]
    levels = {name: draws.tolist() for name, draws in log_model.ensemble.posteriors.items()}
    places = [
        [key, *(np.asarray(each).tolist() for each in p)] for key, p in log_model.places.items()
    ]
    return json.dumps([fingerprint(), shared, core, models, water, levels, routine.summary, places])
