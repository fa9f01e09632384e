"""Two results side by side, as users hold them: as data, as text and as a page."""

import copy
import json
from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from archie_bayes.common.errors import InputError
from archie_bayes.common.sections import Drawing
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.common.stored import ResultData, Stored, StoredSummary
from archie_bayes.common.tables import MISSING, ResultTable, Rounded, signed, tables_html
from archie_bayes.common.units import StudyUnit
from archie_bayes.results.changes import CASES, STANDARD_ERRORS, Json, changes, step_label
from archie_bayes.results.folder import read_results
from archie_bayes.results.swap import PRODUCT, replace_text
from archie_bayes.volumes.plots import plot_waterfall
from archie_bayes.volumes.summary import (
    QUANTITIES,
    VolumeCases,
    case_label,
    leading_quantity,
    shown_unit,
)

PAGE, DATA = "diff.html", "diff.json"
MOST_ROWS, MOST_LETTERS = 60, 60


class StoredChange(Stored):
    """An input, or a file's checksum, on each side. It is None on a side that lacks it."""

    old: Any
    new: Any


class StoredVolumeChange(Stored):
    """A volume on each side, and the change in its mean."""

    old: VolumeCases | None
    new: VolumeCases | None
    change: float = 0.0
    mc_error: float = 0.0
    within_mc_error: bool = False
    steps: dict[str, float] | None = None

    @property
    def means(self) -> tuple[float, float]:
        """The old mean and the new, each 0 where there is no such volume."""
        return self.old.mean if self.old else 0.0, self.new.mean if self.new else 0.0


class StoredDifference(StoredSummary):
    """diff.json. `steps` are those of the totals, by quantity."""

    changed_inputs: dict[str, StoredChange]
    changed_files: dict[str, StoredChange]
    zones: dict[str, dict[str, StoredVolumeChange]]
    total: dict[str, StoredVolumeChange]
    steps: dict[str, dict[str, float]]
    notes: list[str]


def diff(old: str | Path | ResultData, new: str | Path | ResultData) -> "Difference":
    """Show what changed from one result to another, and why the mean moved.

    Parameters
    ----------
    old, new : Result or path of a results folder

    Returns
    -------
    Difference

    Examples
    --------
    >>> import archie_bayes as ab
    >>> study = ab.read_study(ab.one_well_study())
    >>> lighter = study.with_changes(zones={"Sand": {"bo": 1.5}})
    >>> change = ab.diff(ab.run(study), ab.run(lighter))
    >>> round(change.summary()["total"]["stoiip"]["change"], -3)
    -800000.0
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
    >>> import archie_bayes as ab
    >>> study = ab.read_study(ab.one_well_study())
    >>> lighter = study.with_changes(zones={"Sand": {"bo": 1.5}})
    >>> change = ab.diff(ab.run(study), ab.run(lighter))
    >>> page = change.save("change")
    """

    def __init__(self, summary: Json) -> None:
        self._summary, self._changes = summary, StoredDifference.model_validate(summary)
        self._title = f"What changed from {summary['old']} to {summary['new']}"

    def summary(self) -> Json:
        """Return diff.json as a dict."""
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
            replace_text(folder / name, text)
        return folder / PAGE

    def __repr__(self) -> str:
        tables = (str(table.head(MOST_ROWS)) for table in self._tables().values())
        return "\n\n".join([self._title, "\n".join(self._sentences()), *tables])

    def _repr_html_(self) -> str:
        return tables_html(self._title, self._tables().values(), [*self._sentences()])

    def _page(self) -> str:
        # Matplotlib is slow to import, and only the page needs it.
        from archie_bayes.results.report import render

        waterfalls = {}
        for quantity, steps in self._changes.steps.items():
            (unit, spread), name = self._scale(quantity), QUANTITIES[quantity].title
            start = self._changes.total[quantity].means[0] / unit.size
            sizes = {step_label(step, quantity): size / unit.size for step, size in steps.items()}
            plot = partial(plot_waterfall, start, sizes, f"{name} ({unit.label})", spread)
            waterfalls[quantity] = Drawing(plot, f"{name}: the mean, step by step")
        content = {"sentences": self._sentences(), "tables": self._tables()}
        return render("diff.html", title=self._title, waterfalls=waterfalls, **content)

    def _scale(self, quantity: str) -> tuple[StudyUnit, float]:
        """Return the unit to show a quantity in, and the spread in that unit to round it by."""
        largest = {name: max(total.means) for name, total in self._changes.total.items()}
        unit = shown_unit(quantity, largest, self._changes.unit)
        return unit, largest[leading_quantity(quantity, largest)] / unit.size / 100

    def _sentences(self) -> Iterator[str]:
        for quantity, steps in self._changes.steps.items():
            (unit, spread), total = self._scale(quantity), self._changes.total[quantity]
            before, after = total.means
            was, now = (Rounded(mean / unit.size, spread) for mean in total.means)
            subject = f"The mean {QUANTITIES[quantity].title.lower()}"
            if abs(after - before) <= 1e-9 * before:
                yield f"{subject} stays at {now} {unit.label}."
                continue
            share = f" ({after / before - 1:+.1%})" if before else ""
            largest = step_label(max(steps, key=lambda step: abs(steps[step])), quantity)
            cause = f"The largest step: {largest}."
            cause = "That is within Monte Carlo error." if total.within_mc_error else cause
            yield f"{subject} goes from {was} to {now} {unit.label}{share}. {cause}"
        if not (self._changes.changed_inputs or self._changes.changed_files):
            yield "No input or file changed."
        yield from self._changes.notes

    def _tables(self) -> dict[str, ResultTable]:
        inputs = [(k, *_texts(v.old, v.new)) for k, v in self._changes.changed_inputs.items()]
        files = [
            (name, "edited" if file.old and file.new else "added" if file.new else "gone")
            for name, file in self._changes.changed_files.items()
        ]
        tables = {quantity: self._steps(quantity) for quantity in self._changes.steps} | {
            "volumes": self._volumes(),
            "inputs": ResultTable.of("Inputs that changed", ("Key", "Old", "New"), inputs),
            "files": ResultTable.of("Files that changed", ("File", "Change"), files),
        }
        return {name: table for name, table in tables.items() if table}

    def _scopes(self, quantity: str) -> list[tuple[str, StoredVolumeChange]]:
        zones = [(k, v[quantity]) for k, v in self._changes.zones.items() if quantity in v]
        total = self._changes.total.get(quantity)
        return zones + ([("Total", total)] if total and len(zones) > 1 else [])

    def _steps(self, quantity: str) -> ResultTable:
        (unit, spread), steps, rows = self._scale(quantity), self._changes.steps[quantity], []
        note, starred = "The steps add up, and do not depend on their order.", False

        def change(volume: float) -> str:
            return signed(volume / unit.size, spread)

        for scope, volume in self._scopes(quantity):
            by_chance = bool(volume.within_mc_error and volume.mc_error)
            sizes = map((volume.steps or steps).get, steps)
            rows.append((scope, *sizes, change(volume.change) + " *" * by_chance))
            starred |= by_chance
        note += f" * Within Monte Carlo error ({STANDARD_ERRORS} standard errors)." * starred
        columns = ("Of", *((step_label(step, quantity), change) for step in steps), "Change")
        title = f"Change in the mean {QUANTITIES[quantity].title.lower()} ({unit.label})"
        return ResultTable.of(title, columns, rows, note)

    def _volumes(self) -> ResultTable:
        rows = []
        for quantity, (name, _) in QUANTITIES.items():
            for scope, volume in self._scopes(quantity):
                (unit, spread), sides, cells = self._scale(quantity), (volume.old, volume.new), []
                for case in CASES:
                    values = (getattr(side, case) / unit.size if side else None for side in sides)
                    cells.append(" → ".join(str(Rounded(value, spread)) for value in values))
                rows.append((name, scope, unit.label, *cells))
        columns = ("Volume", "Of", "Unit", *map(case_label, CASES))
        return ResultTable.of("Volumes, old → new", columns, rows, EXCEEDANCE_NOTE)


def _texts(old: object, new: object) -> list[str]:
    """Write two values, cutting long ones to the part where they begin to differ."""
    texts = [MISSING if value is None else str(value) for value in (old, new)]
    alike = next((k for k, (a, b) in enumerate(zip_longest(*texts)) if a != b), 0)
    start = max(alike - 20, 0) if max(map(len, texts)) > MOST_LETTERS else 0
    stop = start + MOST_LETTERS
    return ["…" * bool(start) + text[start:stop] + "…" * (len(text) > stop) for text in texts]
