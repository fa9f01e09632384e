"""Two results side by side, as users hold them: as data, as text and as a page."""

import copy
import json
from functools import partial
from itertools import zip_longest
from pathlib import Path

import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.reporting.sections.parts import Drawing, Shown
from archie_bayes.reporting.text import table_html, table_text
from archie_bayes.results.changes import CASES, STANDARD_ERRORS, Json, changes
from archie_bayes.results.data import ResultData
from archie_bayes.results.folder import read_results
from archie_bayes.results.mean_steps import step_label
from archie_bayes.results.numbers import (
    MISSING,
    QUANTITIES,
    case_label,
    magnitude,
    rounded,
    sets_the_scale,
    signed,
    unit_label,
)
from archie_bayes.results.swap import PRODUCT

PAGE, DATA = "diff.html", "diff.json"
MOST_ROWS, MOST_LETTERS = 60, 60


def diff(old: str | Path | ResultData, new: str | Path | ResultData) -> "Difference":
    """What changed from one result to another, and why the mean moved.

    Parameters
    ----------
    old, new : Result or path of a results folder

    Returns
    -------
    Difference

    Examples
    --------
    >>> ab.diff("results", "revised-results").summary()["steps"]  # doctest: +SKIP
    """
    first, second = (x if isinstance(x, ResultData) else read_results(x) for x in (old, new))
    names = {
        side: f"the {side} results" if isinstance(given, ResultData) else str(given)
        for side, given in (("old", old), ("new", new))
    }
    return Difference({"product": PRODUCT, **names, **changes(first, second)})


class Difference:
    """What `diff` found, in the new results' units. It prints as tables.

    Examples
    --------
    >>> ab.diff("results", "revised-results").save("change")  # doctest: +SKIP
    """

    def __init__(self, summary: Json) -> None:
        self._summary = summary
        self._title = f"What changed from {summary['old']} to {summary['new']}"

    def summary(self) -> Json:
        """diff.json as a dict."""
        return copy.deepcopy(self._summary)

    def save(self, folder: str | Path) -> Path:
        """Write diff.html, whose path is returned, and diff.json. Nothing else is touched."""
        folder = Path(folder)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Choose a folder for the comparison.")
        texts = {DATA: json.dumps(self._summary, indent=1, allow_nan=False), PAGE: self._page()}
        for path in (folder / name for name in texts):
            if path.exists() and PRODUCT.encode() not in path.read_bytes():
                raise InputError(
                    f"{path} is not ours, so it was left alone. Choose another folder."
                )
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            draft = folder / f".{name}.new"
            try:
                draft.write_text(text, encoding="utf-8")
                draft.replace(folder / name)
            finally:
                draft.unlink(missing_ok=True)
        return folder / PAGE

    def __repr__(self) -> str:
        tables = (table_text(shown.head(MOST_ROWS)) for shown in self._tables().values())
        return "\n\n".join([self._title, "\n".join(self._sentences()), *tables])

    def _repr_html_(self) -> str:
        return table_html(self._title, list(self._tables().values()), self._sentences())

    def _page(self) -> str:
        # Matplotlib is slow to import, and only the page needs it.
        from archie_bayes.reporting.page import pictures, render
        from archie_bayes.reporting.plots.volumes import plot_waterfall

        waterfalls = {}
        for quantity, steps in self._summary["steps"].items():
            (size, unit, spread), name = self._scale(quantity), QUANTITIES[quantity][0]
            start = (self._summary["total"][quantity]["old"] or {"mean": 0})["mean"] / size
            parts = {step_label(step, quantity): part / size for step, part in steps.items()}
            plot = partial(plot_waterfall, start, parts, f"{name} ({unit})", spread)
            waterfalls[quantity] = pictures([Drawing(plot, f"{name}: the mean, step by step")])
        return render(
            "diff.html",
            title=self._title,
            sentences=self._sentences(),
            tables=self._tables(),
            waterfalls=waterfalls,
        )

    def _scale(self, quantity: str) -> tuple[float, str, float]:
        """The size and name of the unit, and the spread in that unit to round steps by."""
        total = self._summary["total"][sets_the_scale(self._summary, quantity)]
        largest = max(total[side]["mean"] for side in ("old", "new") if total[side])
        size, word = magnitude(largest)
        return size, word + unit_label(self._summary, quantity), largest / size / 100

    def _sentences(self) -> list[str]:
        found, sentences = self._summary, []
        for quantity, steps in found["steps"].items():
            (size, unit, spread), total = self._scale(quantity), found["total"][quantity]
            before, after = ((total[side] or {"mean": 0})["mean"] / size for side in ("old", "new"))
            subject = f"The mean {QUANTITIES[quantity][0].lower()}"
            if abs(after - before) <= 1e-9 * before:
                sentences.append(f"{subject} stays at {rounded(after, spread)} {unit}.")
                continue
            main = step_label(max(steps, key=lambda step: abs(steps[step])), quantity)
            sentences.append(
                f"{subject} goes from {rounded(before, spread)} to {rounded(after, spread)} {unit}"
                + (f" ({after / before - 1:+.1%}). " if before else ". ")
                + (
                    "That is within Monte Carlo error."
                    if total["within_mc_error"]
                    else f"The largest step: {main}."
                )
            )
        if not (found["changed_inputs"] or found["changed_files"]):
            sentences.append("No input or file changed.")
        return sentences + found["notes"]

    def _tables(self) -> dict[str, Shown]:
        found = self._summary
        inputs = [
            {"Key": key} | _texts(each["old"], each["new"])
            for key, each in found["changed_inputs"].items()
        ]
        files = [
            {
                "File": name,
                "Change": "edited" if all(x.values()) else "added" if x["new"] else "gone",
            }
            for name, x in found["changed_files"].items()
        ]
        tables = {quantity: self._steps(quantity) for quantity in found["steps"]} | {
            "volumes": self._volumes(),
            "inputs": Shown("Inputs that changed", pd.DataFrame(inputs)),
            "files": Shown("Files that changed", pd.DataFrame(files)),
        }
        return {name: shown for name, shown in tables.items() if len(shown.table)}

    def _scopes(self, quantity: str) -> list[tuple[str, Json]]:
        zones = [(k, v[quantity]) for k, v in self._summary["zones"].items() if quantity in v]
        total = self._summary["total"].get(quantity)
        return zones + ([("Total", total)] if total and len(zones) > 1 else [])

    def _steps(self, quantity: str) -> Shown:
        (size, unit, spread), steps = self._scale(quantity), self._summary["steps"][quantity]
        rows = []
        for scope, volume in self._scopes(quantity):
            parts = volume.get("steps", steps)
            values = {step_label(step, quantity): parts.get(step) for step in steps}
            values["Change"] = volume["change"]
            row = {k: MISSING if v is None else signed(v / size, spread) for k, v in values.items()}
            row["Change"] += " *" * bool(volume["within_mc_error"] and volume["mc_error"])
            rows.append({"Of": scope} | row)
        note = "The steps add up, and do not depend on their order."
        if any(row["Change"].endswith("*") for row in rows):
            note += f" * Within Monte Carlo error ({STANDARD_ERRORS} standard errors)."
        title = f"Change in the mean {QUANTITIES[quantity][0].lower()} ({unit})"
        return Shown(title, pd.DataFrame(rows), note)

    def _volumes(self) -> Shown:
        rows = []
        for quantity, (name, _) in QUANTITIES.items():
            for scope, volume in self._scopes(quantity):
                size, unit, spread = self._scale(quantity)
                row = {"Volume": name, "Of": scope, "Unit": unit}
                for case in CASES:
                    pair = (volume[side] and volume[side][case] / size for side in ("old", "new"))
                    row[case_label(case)] = " → ".join(rounded(each, spread) for each in pair)
                rows.append(row)
        return Shown("Volumes, old → new", pd.DataFrame(rows), EXCEEDANCE_NOTE)


def _texts(old: object, new: object) -> dict[str, str]:
    """Long values are cut to the part where they begin to differ."""
    texts = [MISSING if value is None else str(value) for value in (old, new)]
    alike = next((k for k, (a, b) in enumerate(zip_longest(*texts)) if a != b), 0)
    start = max(alike - 20, 0) if max(map(len, texts)) > MOST_LETTERS else 0
    stop = start + MOST_LETTERS
    cut = ("…" * bool(start) + text[start:stop] + "…" * (len(text) > stop) for text in texts)
    return dict(zip(("Old", "New"), cut, strict=True))
