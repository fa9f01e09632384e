"""Results for a fit to capillary pressure on its own, without a study."""

from pathlib import Path

from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import notice_entries
from archie_bayes.common.record import Record
from archie_bayes.common.stored import FORMAT
from archie_bayes.inference.capillary.fitted import CapillaryFit
from archie_bayes.results.provenance import diagnostic_entries, origin_of_results
from archie_bayes.results.result import Result

DEFAULTS = {"closure": False, "stress": 1.0}


def closure_option(text: str | None) -> bool | float:
    """The command line's `--closure`."""
    if text is None or text == "auto":
        return text == "auto"
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--closure takes auto or a pressure in bar, not '{text}'.") from None


def capillary_result(fit: CapillaryFit, name: str, seed: int) -> Result:
    record = Record(Path.cwd())
    record.add(fit.reading)
    assumptions = [
        {
            "name": key,
            "value": str(value).lower(),
            "origin": "default" if DEFAULTS.get(key) == value else "stated",
        }
        for key, value in fit.test.items()
    ]
    return Result(
        {
            "format": FORMAT,
            "models": [],
            "capillary": fit.summary(),
            "diagnostics": diagnostic_entries(fit.diagnostics),
            **notice_entries(fit.notices),
        },
        {
            "title": f"Capillary pressure: {name}",
            "comparison": None,
            "assumptions": assumptions,
            "decisions": record.notes,
            "provenance": origin_of_results(seed, record.files),
        },
        evidence={"capillary": fit.evidence()},
    )
