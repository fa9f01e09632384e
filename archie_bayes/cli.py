"""The command line. It parses and prints; each command imports what it needs, to start quickly."""

import atexit
import gc
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import notice_entries, stored_notices
from archie_bayes.common.progress import showing_progress, waiting

if TYPE_CHECKING:
    from archie_bayes.results.result import Result

BAD_INPUT, NOT_CONVERGED = 2, 3
MOST_LINES = 40

app = typer.Typer(
    help="Bayesian Archie's law: from core plugs and well logs to Sw and P90/P50/P10.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Out = Annotated[Path, Option(help="Folder for the results.", metavar="DIR")]
OptionalOut = Annotated[
    Path | None, Option(metavar="DIR", help="Without it, results are only printed.")
]
Seed = Annotated[int, Option(min=0, max=2**63 - 1, help="The same seed gives the same numbers.")]
Verbose = Annotated[bool, Option("--verbose", help="Print every table and every warning.")]
CoreFiles = Annotated[list[Path], Argument(help="Core tables: CSV, TSV, xlsx or xls.")]
GroupBy = Annotated[str | None, Option(help="Column whose values get their own constants.")]
Covariates = Annotated[
    list[str] | None, Option("--covariate", help="A column that m or n follows: n=porosity.")
]
Sheet = Annotated[str | None, Option(help="Sheet of a workbook.")]
Columns = Annotated[list[str] | None, Option("--column", help="A table's column: porosity=PHI.")]
Curves = Annotated[list[str] | None, Option("--curve", help="A log's curve: rt=ILD.")]
Units = Annotated[list[str] | None, Option("--unit", help="Overrides the file: porosity=%.")]
Select = Annotated[list[str] | None, Option(help="Keep only these rows: stage=before.")]
Brine = Annotated[float | None, Option(help="The laboratory's brine, in ohm-metres.")]
Encoding = Annotated[str | None, Option(help="Text encoding, such as cp1251.")]
Decimal = Annotated[str | None, Option(help="Decimal mark: . or ,")]
Nulls = Annotated[
    list[float] | None, Option("--null", help="A further null value in a log or a map.")
]
MODEL_HELP = (
    "archie, winsauer, tsallis, waxman_smits, shell, percolation, a law from --laws, two laws as "
    "winsauer+tsallis, or a .toml file."
)


def _load_laws(files: list[Path] | None) -> list[Path] | None:
    if files:
        from archie_bayes.study.user_laws import load_laws

        load_laws(files)
    return files


Laws = Annotated[
    list[Path] | None,
    Option(
        callback=_load_laws, metavar="FILE.py", help="Runs this file, for its @ab.law functions."
    ),
]


@app.command()
def demo(out: Out = Path("demo-results"), verbose: Verbose = False) -> None:
    """Run the whole workflow on the bundled simulated field."""
    from archie_bayes.examples.writing import simulated_study, truth_sentence
    from archie_bayes.steps import run as run_study

    result = run_study(simulated_study(), out=out, progress=True)
    _finish(result, out, truth_sentence(result), verbose)


@app.command()
def run(
    study: Annotated[Path, Argument(help="The study file.")],
    out: OptionalOut = None,
    draws: Annotated[int | None, Option(help="Realisations; overrides the study.")] = None,
    seed: Annotated[int | None, Option(help="Overrides the study.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask cluster.")] = None,
    threads: Annotated[int | None, Option(min=1, help="By default, one for each core.")] = None,
    skip_unreadable: Annotated[
        bool, Option("--skip-unreadable", help="List bad wells and go on.")
    ] = False,
    laws: Laws = None,
    verbose: Verbose = False,
) -> None:
    """From core to posterior to Sw to volumes, as a study file describes."""
    from archie_bayes.steps import run as run_study

    result = run_study(
        study,
        out=out,
        draws=draws,
        seed=seed,
        scheduler=scheduler,
        threads=threads,
        skip_unreadable=skip_unreadable,
        progress=True,
    )
    _finish(result, out, verbose=verbose)


@app.command()
def fit(
    core: CoreFiles,
    out: Out,
    model: Annotated[str, Option(help=MODEL_HELP)] = "archie",
    group_by: GroupBy = None,
    seed: Seed = 1,
    sheet: Sheet = None,
    columns: Columns = None,
    units: Units = None,
    select: Select = None,
    rw: Brine = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    laws: Laws = None,
    covariates: Covariates = None,
) -> None:
    """Fit one model to core tables."""
    from archie_bayes.standalone_fits import core_result

    options = _reading(sheet, units, encoding, decimal, columns=columns, select=select)
    options, asked = options | {"rw": rw}, _pairs("covariates", covariates)
    fitted = partial(core_result, core, options, [model], group_by, seed, asked, ranked=False)
    _fit("Comparing the laws", out, fitted)


@app.command()
def compare(
    core: CoreFiles,
    out: Out,
    models: Annotated[list[str] | None, Option("--model", help=MODEL_HELP)] = None,
    group_by: GroupBy = None,
    seed: Seed = 1,
    sheet: Sheet = None,
    columns: Columns = None,
    units: Units = None,
    select: Select = None,
    rw: Brine = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    laws: Laws = None,
    covariates: Covariates = None,
) -> None:
    """Rank several models: by default, every built-in one that the data can inform."""
    from archie_bayes.standalone_fits import core_result

    options = _reading(sheet, units, encoding, decimal, columns=columns, select=select)
    options, asked = options | {"rw": rw}, _pairs("covariates", covariates)
    fitted = partial(core_result, core, options, models, group_by, seed, asked)
    _fit("Comparing the laws", out, fitted)


@app.command()
def pickett(
    logs: Annotated[list[Path], Argument(help="One well's log files.")],
    top: Annotated[float, Option(help="Of the water-bearing interval, along the hole.")],
    base: Annotated[float, Option(help="Of that interval.")],
    out: OptionalOut = None,
    core: Annotated[
        list[Path] | None, Option(help="Core to check against, which gives Rw.")
    ] = None,
    depth_unit: Annotated[
        Literal["m", "ft"] | None, Option(help="Of --top, --base and --pay. By default, the log's.")
    ] = None,
    max_vsh: Annotated[float | None, Option(min=0, max=1, help="Leave out shalier rock.")] = None,
    porosity_noise: Annotated[float | None, Option(help="The porosity log's sd, if known.")] = None,
    pay: Annotated[
        tuple[float, float] | None, Option(help="Top and base of irreducible pay.")
    ] = None,
    bulk_water: Annotated[
        float | None, Option(help="Porosity times Sw in that pay, for n.")
    ] = None,
    core_sw: Annotated[Path | None, Option(help="Sw of core cut in oil-based mud, for n.")] = None,
    seed: Seed = 1,
    sheet: Sheet = None,
    curves: Curves = None,
    units: Units = None,
    nulls: Nulls = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Fit m and a*Rw to a water-bearing interval."""
    from archie_bayes.reading import read_core_sw, read_well
    from archie_bayes.standalone_fits import core_result, pickett_result
    from archie_bayes.study.well_files import typed_depth_size

    def fitted() -> "Result":
        options = _reading(sheet, units, encoding, decimal, curves=curves)
        stated = {"max_vsh": max_vsh, "porosity_noise": porosity_noise}
        well = read_well(logs, need=("rt", "porosity"), nulls=nulls, **options)
        size, notices = typed_depth_size(well, top, base, depth_unit)
        well.attrs.update(notice_entries([*stored_notices(well.attrs), *notices]))
        return pickett_result(
            well,
            (top * size, base * size),
            {name: value for name, value in stated.items() if value is not None},
            core=core_result(core, {}, ["archie"], None, seed) if core else None,
            pay=pay and (pay[0] * size, pay[1] * size),
            bulk_water=bulk_water,
            core_sw=read_core_sw(core_sw) if core_sw else None,
            seed=seed,
        )

    _fit("Fitting the water leg", out, fitted)


@app.command()
def capillary(
    file: Annotated[Path, Argument(help="Saturations against capillary pressure, on plugs.")],
    system: Annotated[
        Literal["air_brine", "oil_brine", "mercury"], Option(help="The laboratory's fluids.")
    ],
    out: OptionalOut = None,
    closure: Annotated[
        str | None, Option(metavar="BAR|auto", help="Below this, only the surface was filled.")
    ] = None,
    stress: Annotated[float, Option(help="Reservoir over laboratory porosity.")] = 1.0,
    seed: Seed = 1,
    sheet: Sheet = None,
    columns: Columns = None,
    units: Units = None,
    select: Select = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Fit Sw against capillary pressure, and check it on plugs left out."""
    from archie_bayes.contacts.capillary_fit import fit_capillary
    from archie_bayes.standalone_fits import capillary_result, closure_option

    def fitted() -> "Result":
        options = _reading(sheet, units, encoding, decimal, columns=columns, select=select)
        options |= {"closure": closure_option(closure), "stress": stress, "seed": seed}
        return capillary_result(fit_capillary(file, system, **options), file.name, seed)

    _fit("Fitting the capillary curves", out, fitted)


@app.command()
def inspect(
    file: Annotated[Path, Argument(help="A log, core table, survey, tops table or map.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    sheet: Sheet = None,
    columns: Columns = None,
    curves: Curves = None,
    units: Units = None,
    select: Select = None,
    rw: Brine = None,
    nulls: Nulls = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Show what was read from a file, and how it was understood."""
    from archie_bayes.reading import inspect_file

    options = _reading(
        sheet, units, encoding, decimal, columns=columns, curves=curves, select=select
    )
    inspection = inspect_file(file, rw=rw, nulls=nulls, **options)
    print(json.dumps(inspection, indent=1) if as_json else _inspection_text(file.name, inspection))
    _warn([f"Warning: {warning}" for warning in inspection["warnings"]])


def _inspection_text(name: str, contents: dict[str, Any]) -> str:
    """Write what was read from a file: its columns, its zones and the reader's decisions."""
    from archie_bayes.common.tables import aligned

    plugs = f", {contents['plugs']} plugs" if "plugs" in contents else ""
    rows = [["name", "from", "count", "min", "max", "mean"]]
    for role, column in contents["columns"].items():
        sizes = (f"{column[key]:.6g}" for key in ("min", "max", "mean"))
        rows.append([role, column["source"], str(column["count"]), *sizes])
    lines = [f"{name}: {contents['kind']}, {contents['rows']} rows{plugs}", *aligned(rows)]
    for key in filter(contents.get, ("zones", "facies")):
        lines.append(f"{key.title()}: {listing(contents[key], 30)}")
    if unknown := contents.get("unknown_curves"):
        lines.append(f"Curves not known: {listing(unknown, 60)}. To use one, add --curve rt=NAME.")
    lines.append("In metres, ohm-metres, g/cm³, µs/ft, mD, bar and fractions.")
    decisions = ["\nDecisions", *contents["notes"]] if contents["notes"] else []
    return "\n  ".join(lines) + "\n  ".join(decisions)


@app.command()
def init(
    folder: Annotated[Path, Argument(help="A folder of core tables, logs, surveys and tops.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default FOLDER/study.toml.")
    ] = None,
) -> None:
    """Draft a commented study file from the files in a folder, print it and save it."""
    from archie_bayes.study.draft import draft_study, save_draft

    path = out or folder / "study.toml"
    with _waiting("Reading the folder"):
        draft = draft_study(folder, path.parent)
    print(draft)
    print(save_draft(draft, path), file=sys.stderr)


@app.command()
def report(folder: Annotated[Path, Argument(help="A results folder.", metavar="DIR")]) -> None:
    """Draw the report again from saved results, with no refit."""
    from archie_bayes.results.result import redraw_report

    with _waiting("Drawing the report"):
        path = redraw_report(folder)
    print(path)


@app.command()
def diff(
    old: Annotated[Path, Argument(help="The earlier results folder.")],
    new: Annotated[Path, Argument(help="The later one.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Folder for a page with a waterfall.")
    ] = None,
) -> None:
    """Show what changed between two results, and why the mean volume moved."""
    from archie_bayes.results.difference import diff as compare_results

    change = compare_results(old, new)
    page = change.save(out) if out else None
    print(json.dumps(change.summary(), indent=1) if as_json else change)
    if page:
        print(f"Page: {page}", file=sys.stderr)


@app.command()
def aggregate(
    results: Annotated[list[Path], Argument(help="The results folder of each field.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Without it, the sum is only printed.")
    ] = None,
    correlation: Annotated[float, Option(help="Rank correlation between any two fields.")] = 0.0,
    units: Annotated[
        Literal["metric", "field"] | None, Option(help="By default, those of the first.")
    ] = None,
    seed: Seed = 1,
) -> None:
    """Add up several fields, arithmetically and probabilistically."""
    from archie_bayes.results.aggregation import aggregate as add_up
    from archie_bayes.results.sections import warning_lines

    total = add_up(results, correlation=correlation, units=units, seed=seed)
    if out:
        total.save(out)
    print(total)
    _warn(warning_lines(total.notices))
    if any(notice.code == "not_converged" for notice in total.notices):
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def example(
    name: Annotated[Literal["simulated", "volve"], Argument(help="volve downloads 12 MB of logs.")],
    folder: Annotated[Path, Argument(help="A new folder.", metavar="DIR")],
) -> None:
    """Write an example study with its data, to run or to use as a template."""
    from archie_bayes.examples.writing import CREDITS, write_example

    print(CREDITS[name])
    print(f'Next: archie-bayes run "{write_example(name, folder)}" --out results')


def main() -> None:
    """Run the command line, and turn bad input into one message and exit code 2."""
    # Searching the libraries' many lasting objects for garbage would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe may use a code page that lacks our symbols, or a well's name.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        app()
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _refuse(f"{where}{error.strerror or error}. Check the path and the disk.")


def _refuse(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)


def _fit(description: str, out: Path | None, fitted: Callable[[], "Result"]) -> None:
    """Make a fit that has no study, save it and print it. A bad destination is refused first."""
    from archie_bayes.results.swap import check_destination

    if out:
        check_destination(out)
    with _waiting(description):
        result = fitted()
        if out:
            result.save(out)
    _finish(result, out)


@contextmanager
def _waiting(description: str) -> Iterator[None]:
    with showing_progress(), waiting(description):
        yield


def _reading(
    sheet: str | None,
    units: list[str] | None,
    encoding: str | None,
    decimal: str | None,
    **pairs: list[str] | None,
) -> dict[str, Any]:
    options: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    for option, given in {"units": units, **pairs}.items():
        values = _pairs(option, given)
        options[option] = {k: v if option == "select" else v[-1] for k, v in values.items()} or None
    return options


def _pairs(option: str, given: list[str] | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for pair in given or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--{option.removesuffix('s')} takes NAME=VALUE, not '{pair}'.")
        values.setdefault(key.strip(), []).append(value.strip())
    return values


def _warn(lines: list[str]) -> None:
    sys.stdout.flush()
    for line in lines:
        print(line, file=sys.stderr)


def _finish(result: "Result", out: Path | None, closing: str = "", verbose: bool = True) -> None:
    from archie_bayes.results.sections import brief_text, result_text, warning_lines

    where = f"Report: {out / 'report.html'}" if out else "Add --out DIR to save a report."
    tables = result_text(result) if verbose else brief_text(result)
    text = "\n\n".join(filter(None, [tables, closing, where]))
    print(text)
    _warn(warning_lines(result.notices, None if verbose else MOST_LINES - len(text.splitlines())))
    if not result.converged or any(notice.code == "not_converged" for notice in result.notices):
        raise typer.Exit(NOT_CONVERGED)
