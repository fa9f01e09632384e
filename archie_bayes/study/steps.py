"""The six steps of a study, and `run`, which is those steps and nothing more."""

import contextlib
import shutil
from pathlib import Path
from typing import Any, TypeAlias

from archie_bayes.common.cache import origin, set_origin
from archie_bayes.common.errors import InputError
from archie_bayes.common.progress import showing_progress, waiting
from archie_bayes.electrical import laws as electrical
from archie_bayes.field import fitting
from archie_bayes.geometry.maps.licences import read_boundaries
from archie_bayes.inputs.loading import stated_study
from archie_bayes.reporting.result import Result
from archie_bayes.results.folder import saved_curves
from archie_bayes.results.gathering import gathered
from archie_bayes.results.swap import beside, reserved
from archie_bayes.study.objects import Field, Geometry, Laws, Logs, Study
from archie_bayes.study.warm_up import compiling_meanwhile
from archie_bayes.volumes import estimate
from archie_bayes.wells import evaluation
from archie_bayes.wells.scheduling import Workers

StudySource: TypeAlias = str | Path | dict[str, Any] | Study


def run(
    study: StudySource,
    *,
    out: str | Path | None = None,
    draws: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    skip_unreadable: bool = False,
    progress: bool = False,
) -> Result:
    """Run a study, from core and logs to P90, P50 and P10.

    Parameters
    ----------
    study, draws, seed, skip_unreadable
        As for `read_study`.
    out : str or Path, optional
        A folder for the results. An interrupted run then resumes from its finished wells.
    scheduler, threads, progress
        As for `evaluate_logs`. The numbers do not depend on them.

    Returns
    -------
    Result
        In the study's units.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> round(ab.run(one_well_study()).summary()["total"]["stoiip"]["p50"], -3)
    4800000.0
    """
    with showing_progress(progress), contextlib.ExitStack() as stack:
        study = read_study(study, draws=draws, seed=seed, skip_unreadable=skip_unreadable)
        stack.enter_context(compiling_meanwhile(study.study, threads))
        scratch = None
        if out is not None:
            stack.enter_context(reserved(Path(out)))
            scratch = beside(Path(out).resolve(), "wells")
            stack.callback(_remove_if_empty, scratch)
        geometry = build_geometry(study)  # First, so that a bad map is found before any sampling.
        laws = fit_laws(study)
        logs = evaluate_logs(study, laws, scheduler=scheduler, threads=threads, checkpoints=scratch)
        result = estimate_volumes(study, fit_field(study, logs, geometry))
        if out is not None and scratch:
            result.save(out)
            result.curves = saved_curves(Path(out), result._summary)
            shutil.rmtree(scratch, ignore_errors=True)
    return result


def read_study(
    study: StudySource,
    *,
    draws: int | None = None,
    seed: int | None = None,
    skip_unreadable: bool = False,
) -> Study:
    """Step 1. Read a study, and report the faults in its settings, core, tops and logs together.

    Parameters
    ----------
    study : str, Path, dict or Study
        A study file, or a dict with its keys, whose paths start from the current folder.
    draws, seed : int, optional
        These override the study's.
    skip_unreadable : bool
        List the wells that cannot be used, and go on without them.

    Returns
    -------
    Study
        `with_changes` gives a copy with other inputs.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> list(ab.read_study(one_well_study()).table().index)
    [('A', 'Sand')]
    """
    overrides = {key: v for key, v in {"draws": draws, "seed": seed}.items() if v is not None}
    if not isinstance(study, Study):
        return Study.read(stated_study(study, overrides), skip_unreadable)
    if not overrides and study.skip_unreadable >= skip_unreadable:
        return study
    return Study.read(
        study.stated.with_changes(overrides), study.skip_unreadable or skip_unreadable
    )


def fit_laws(study: Study, *, progress: bool = False) -> Laws:
    """Step 2. Fit the laws for F and I to the core, rank them, and fit the water legs.

    Parameters
    ----------
    study : Study
    progress : bool
        Show what is being waited for.

    Returns
    -------
    Laws
        Empty where the study states m, n and Rw.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> ab.fit_laws(ab.read_study(one_well_study())).comparison is None
    True
    """
    _require(study, Study, "read_study")
    with showing_progress(progress):
        return study._cached("fit_laws", lambda: Laws.of(electrical.fit_laws(study), study.keys))


def evaluate_logs(
    study: Study,
    laws: Laws,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    checkpoints: str | Path | None = None,
    progress: bool = False,
) -> Logs:
    """Step 3. Calibrate the logs to routine core, and find each well's Sw and sums.

    The contacts are as stated, and a free-water level is at its prior.

    Parameters
    ----------
    study : Study
    laws : Laws
    scheduler : str, optional
        The address of a Dask cluster.
    threads : int, optional
        By default, one for each core. `fit_field` takes the same.
    checkpoints : str or Path, optional
        A folder that keeps each finished well, to resume from. By default, a temporary one.
    progress : bool
        Show what is being waited for.

    Returns
    -------
    Logs
        Porosity and Sw are fractions, and lengths are in the study's unit.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> study = ab.read_study(one_well_study())
    >>> ab.evaluate_logs(study, ab.fit_laws(study)).table()["sw"].round(2).tolist()
    [0.25]
    """
    _require(study, Study, "read_study")
    _require(laws, Laws, "fit_laws")
    study.keys.require_same(laws.keys, "fit_laws")
    folder = None if checkpoints is None else Path(checkpoints).absolute()
    workers = Workers(scheduler, threads, folder)

    def evaluate() -> Logs:
        found = evaluation.evaluate_logs(study, laws, study._geometry.places, workers)
        return Logs.of(found, study.keys)

    with showing_progress(progress):
        return study._cached(
            "evaluate_logs", evaluate, laws, given=[workers, study.tables], files=workers.folder
        )


def build_geometry(study: Study) -> Geometry:
    """Step 4. Put each zone's area, GRV, area-depth table or maps in one form.

    Maps are read, checked, and tied to the wells' picks.

    Parameters
    ----------
    study : Study

    Returns
    -------
    Geometry
        Its GRV is in m³, or acre-feet in field units.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> ab.build_geometry(ab.read_study(one_well_study())).table()["p50"].tolist()
    [40000000.0]
    """
    _require(study, Study, "read_study")
    read_boundaries(study, study._geometry)  # The last step uses them, but a fault is found now.
    geometry = Geometry.of(study._geometry, study.keys, settings=study.study.settings())
    set_origin(geometry, origin(study._geometry))
    return geometry


def fit_field(study: Study, logs: Logs, geometry: Geometry) -> Field:
    """Step 5. Infer the free-water levels, and N/G, porosity and Sw in every cell.

    Wells whose free-water level the logs have narrowed are run again.

    Parameters
    ----------
    study : Study
    logs : Logs
    geometry : Geometry

    Returns
    -------
    Field
        Its properties are fractions.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> study = ab.read_study(one_well_study())
    >>> logs = ab.evaluate_logs(study, ab.fit_laws(study))
    >>> ab.fit_field(study, logs, ab.build_geometry(study)).table()["porosity"].round(2).tolist()
    [0.2]
    """
    _require(study, Study, "read_study")
    _require(logs, Logs, "evaluate_logs")
    _require(geometry, Geometry, "build_geometry")
    study.keys.require_same(logs.keys, "evaluate_logs")
    study.keys.require_same(geometry.keys, "build_geometry")

    def fit() -> Field:
        field, under_contacts = fitting.fit_field(study, logs, geometry, logs.workers.threads)
        return Field.of(field, study.keys, logs=under_contacts)

    given = [logs.workers, logs.laws, logs.calibration, logs.study]
    return study._cached("fit_field", fit, logs, geometry, given=given, files=logs.workers.folder)


def estimate_volumes(study: Study, field: Field) -> Result:
    """Step 6. Sum GRV × N/G × porosity × (1 − Sw) / Bo over the cells, in each realisation.

    Parameters
    ----------
    study : Study
        It may differ from the field's in Bo, Bg, the recovery factor and the statement's keys.
    field : Field

    Returns
    -------
    Result
        What `run` gives. Oil is in Sm³ or STB, and gas in Sm³ or scf.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> study = ab.read_study(one_well_study())
    >>> logs = ab.evaluate_logs(study, ab.fit_laws(study))
    >>> field = ab.fit_field(study, logs, ab.build_geometry(study))
    >>> lighter = study.with_changes(zones={"Sand": {"bo": 1.5}})
    >>> round(ab.estimate_volumes(lighter, field).summary()["total"]["stoiip"]["p50"], -3)
    4000000.0
    """
    _require(study, Study, "read_study")
    _require(field, Field, "fit_field")
    study.keys.require_same(field.keys, "fit_field")
    logs = field.logs
    volumes = study._cached(
        "estimate_volumes",
        lambda: estimate.estimate_volumes(study, logs, field),
        field,
    )
    with waiting("Gathering the results"):
        return Result(**vars(gathered(study, logs, field, volumes)))


def _require(given: object, kind: type, step: str) -> None:
    if not isinstance(given, kind):
        raise InputError(
            f"Expected the {kind.__name__} that {step} gives, not {type(given).__name__}."
        )


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
