"""Steps 2 to 6 on the originals of their inputs, each taken from the cache where it can be."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from archie_bayes.common.cache import (
    UNKNOWN,
    Entry,
    UnknownContentError,
    cached_entry,
    digest,
    origin,
)
from archie_bayes.common.notices import Notice
from archie_bayes.common.progress import waiting
from archie_bayes.common.record import UNREADABLE, Record
from archie_bayes.electrical.study_laws import Laws, fit_laws
from archie_bayes.field.fitting import Field, fit_field
from archie_bayes.geometry.building import Geometry, build_geometry, read_boundaries
from archie_bayes.results.gathering import gathered
from archie_bayes.results.result import Result
from archie_bayes.sampling.sampler import sampler_threads
from archie_bayes.study.loading import Study
from archie_bayes.study.step import Step, changed_file_notices
from archie_bayes.volumes.estimate import estimate_volumes
from archie_bayes.wells.evaluation import Logs, evaluate_logs
from archie_bayes.wells.workers import Workers

T = TypeVar("T")
S = TypeVar("S", Laws, Logs, Geometry, Field)
Earlier = Laws | Logs | Geometry | Field
DESCRIPTIONS: dict[Step, str] = {
    "fit_laws": "Fitting the laws",
    "evaluate_logs": "Evaluating the logs",
    "build_geometry": "Tying the maps to the wells",
    "fit_field": "Fitting the field",
    "estimate_volumes": "Estimating the volumes",
}


def laws(study: Study) -> Laws:
    """Return the study's laws, fitted or from the cache."""
    return _outcome(study, _cached(study, "fit_laws", lambda: fit_laws(study)))


def geometry(study: Study) -> Geometry:
    """Return the study's geometry, once its licence boundaries have been checked."""
    built = _tied_maps(study)
    read_boundaries(study, built)  # The last step uses them, but a fault is found now.
    return built


def logs(study: Study, laws: Laws, workers: Workers) -> Logs:
    """Return the evaluated logs. Laws from another study are refused."""
    study.keys.require_same(laws.keys, "fit_laws")
    maps = _tied_maps(study)

    def evaluate() -> Logs:
        with sampler_threads(workers.threads):
            return evaluate_logs(study, laws, maps.places, workers)

    # Of the geometry, only the wells' places count, so that a new area leaves the logs as they are.
    given, files = [workers, study.tables], workers.folder
    entry = _cached(study, "evaluate_logs", evaluate, [laws], given, files, maps.places)
    return _outcome(study, entry, laws, maps)


def field(study: Study, logs: Logs, geometry: Geometry) -> Field:
    """Return the fitted field. Logs or geometry from another study are refused."""
    study.keys.require_same(logs.keys, "evaluate_logs")
    study.keys.require_same(geometry.keys, "build_geometry")

    def fit() -> Field:
        with sampler_threads(threads := logs.workers.threads):
            return fit_field(study, logs, geometry, threads)

    given = [logs.workers, logs.laws, logs.calibration, logs.study]
    entry = _cached(study, "fit_field", fit, [logs, geometry], given, logs.workers.folder)
    return _outcome(study, entry, logs, geometry)


def volumes(study: Study, field: Field, edits: list[Notice]) -> Result:
    """Return a Result that shares nothing with the originals. `edits` go among its notices."""
    study.keys.require_same(field.keys, "fit_field")
    estimate = partial(estimate_volumes, study, field.logs, field)
    entry = _cached(study, "estimate_volumes", estimate, [field])
    notices = [*edits, *changed_file_notices(_changed_files(study, entry, field))]
    record = Record.joined(study.record, Record(study.record.folder, notices=notices))
    with waiting("Gathering the results"):
        result = gathered(replace(study, record=record), field.logs, field, entry.value)
        return Result(**vars(copy.deepcopy(result)))


def unused_edits(study: Study) -> list[Notice]:
    """Warn if the user's copy of a study's settings, core or logs is no longer as it was read."""
    return [
        Notice(
            "edit_unused",
            f"The Study's `{attribute}` was edited in place, and the edit was not used: the "
            "results are those of the study as it was read. Use `with_changes`, or edit the file.",
        )
        for attribute in ("study", "core", "tables")
        if _differ(getattr(study, attribute), getattr(study._original, attribute))
    ]


def _differ(first: object, second: object) -> bool:
    try:
        return first is not second and digest(first) != digest(second)
    except UnknownContentError:
        return True


def _tied_maps(study: Study) -> Geometry:
    """Place the wells on the maps once for each study, for both the logs and the geometry."""
    if (kept := vars(study).get("_tied_maps")) is not None:
        return kept
    built = _outcome(study, _cached(study, "build_geometry", lambda: build_geometry(study)))
    if origin(study) is not UNKNOWN:  # A study that the user built may yet be edited.
        vars(study)["_tied_maps"] = built
    return built


def _cached(
    study: Study,
    step: Step,
    compute: Callable[[], T],
    earlier: Sequence[Earlier] = (),
    given: Sequence[object] = (),
    files: Path | None = None,
    also: object = None,
) -> Entry[T]:
    """Name a step by the keys that it reads, the `earlier` outcomes, and what it `also` takes."""
    content = [step, study.source, study.record.folder, study.skip_unreadable, also]
    content += [study.keys.read_by(step), *map(origin, (study, *earlier))]
    # The matrices are small, so BLAS's threads gain little, and on a busy machine lose much.
    with waiting(DESCRIPTIONS[step]), threadpool_limits(1, "blas"):
        return cached_entry(content, compute, [study.keys, *earlier, *given], files)


def _outcome(study: Study, entry: Entry[S], *earlier: Earlier) -> S:
    changed = _changed_files(study, entry, *earlier)
    return replace(entry.value, changed_files=changed)._named(entry.name)


def _changed_files(study: Study, entry: Entry[T], *earlier: Earlier) -> tuple[str, ...]:
    as_read = study.keys.checksums
    # A file that cannot be read has an error or a notice of its own.
    changed = [k for k, now in entry.reads.items() if now not in (as_read.get(k, now), UNREADABLE)]
    return (*(path for step in earlier for path in step.changed_files), *changed)
