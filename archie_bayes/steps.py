"""The six steps of a study, and `run`, which is those steps and nothing more.

Each step takes the originals of its arguments, and returns a copy of its outcome. `run` hands out
no step's outcome, and so copies none.
"""

import contextlib
import shutil
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from archie_bayes import cached_steps
from archie_bayes.common.errors import InputError
from archie_bayes.common.progress import showing_progress
from archie_bayes.electrical.study_laws import Laws
from archie_bayes.field.fitting import Field
from archie_bayes.geometry.building import Geometry
from archie_bayes.results.folder import saved_curves
from archie_bayes.results.result import Result
from archie_bayes.results.swap import beside, reserved
from archie_bayes.sampling.sampler import sampler_threads
from archie_bayes.study.loading import Study, load_study, stated_study
from archie_bayes.warm_up import compiling_meanwhile
from archie_bayes.wells.evaluation import Logs
from archie_bayes.wells.workers import Workers

StudySource: TypeAlias = str | Path | dict[str, Any] | Study
S = TypeVar("S", Study, Laws, Logs, Geometry, Field)
MADE_BY: dict[type, str] = {
    Study: "read_study",
    Laws: "fit_laws",
    Logs: "evaluate_logs",
    Geometry: "build_geometry",
    Field: "fit_field",
}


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
    >>> round(ab.run(ab.one_well_study()).summary()["total"]["stoiip"]["p50"], -3)
    4800000.0
    """
    with showing_progress(progress), contextlib.ExitStack() as stack:
        edits = cached_steps.unused_edits(study) if isinstance(study, Study) else []
        study = _read(study, draws, seed, skip_unreadable)
        stack.enter_context(compiling_meanwhile(study.study, threads))
        stack.enter_context(sampler_threads(threads))
        scratch = None
        if out is not None:
            stack.enter_context(reserved(Path(out)))
            scratch = beside(Path(out).resolve(), "wells")
            stack.callback(_remove_if_empty, scratch)
        geometry = cached_steps.geometry(study)  # First, to find a bad map before any sampling.
        workers = Workers(scheduler, threads, scratch)
        logs = cached_steps.logs(study, cached_steps.laws(study), workers)
        result = cached_steps.volumes(study, cached_steps.field(study, logs, geometry), edits)
        if out is not None and scratch:
            result.save(out)
            result.curves = saved_curves(Path(out), result)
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
    >>> list(ab.read_study(ab.one_well_study()).table().index)
    [('A', 'Sand')]
    """
    return _read(study, draws, seed, skip_unreadable)._for_user()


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
    >>> ab.fit_laws(ab.read_study(ab.one_well_study())).comparison is None
    True
    """
    with showing_progress(progress):
        return cached_steps.laws(_original(study, Study))._for_user()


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
    >>> study = ab.read_study(ab.one_well_study())
    >>> ab.evaluate_logs(study, ab.fit_laws(study)).table()["sw"].round(2).tolist()
    [0.25]
    """
    folder = None if checkpoints is None else Path(checkpoints).absolute()
    study, laws = _original(study, Study), _original(laws, Laws)
    with showing_progress(progress):
        return cached_steps.logs(study, laws, Workers(scheduler, threads, folder))._for_user()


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
    >>> ab.build_geometry(ab.read_study(ab.one_well_study())).table()["p50"].tolist()
    [40000000.0]
    """
    return cached_steps.geometry(_original(study, Study))._for_user()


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
    >>> study = ab.read_study(ab.one_well_study())
    >>> logs = ab.evaluate_logs(study, ab.fit_laws(study))
    >>> ab.fit_field(study, logs, ab.build_geometry(study)).table()["porosity"].round(2).tolist()
    [0.2]
    """
    originals = _original(study, Study), _original(logs, Logs), _original(geometry, Geometry)
    return cached_steps.field(*originals)._for_user()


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
    >>> study = ab.read_study(ab.one_well_study())
    >>> logs = ab.evaluate_logs(study, ab.fit_laws(study))
    >>> field = ab.fit_field(study, logs, ab.build_geometry(study))
    >>> lighter = study.with_changes(zones={"Sand": {"bo": 1.5}})
    >>> round(ab.estimate_volumes(lighter, field).summary()["total"]["stoiip"]["p50"], -3)
    4000000.0
    """
    originals = _original(study, Study), _original(field, Field)
    return cached_steps.volumes(*originals, cached_steps.unused_edits(study))


def _read(study: StudySource, draws: int | None, seed: int | None, skip_unreadable: bool) -> Study:
    overrides = {key: v for key, v in {"draws": draws, "seed": seed}.items() if v is not None}
    if not isinstance(study, Study):
        return load_study(stated_study(study, overrides), skip_unreadable)
    study = study._original
    if not overrides and study.skip_unreadable >= skip_unreadable:
        return study
    stated = study.stated.with_changes(overrides)
    return load_study(stated, study.skip_unreadable or skip_unreadable)


def _original(given: S, kind: type[S]) -> S:
    if not isinstance(given, kind):
        raise InputError(
            f"Expected the {kind.__name__} that {MADE_BY[kind]} gives, not {type(given).__name__}."
        )
    return given._original


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
