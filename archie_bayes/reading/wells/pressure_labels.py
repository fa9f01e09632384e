"""What the text beside a formation pressure says: the fluid, and whether the test failed."""

import re

import numpy as np

from archie_bayes.common.arrays import Flags
from archie_bayes.common.errors import listing
from archie_bayes.reading.files.record import name_rows
from archie_bayes.reading.tables.cell_values import is_missing, label
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.units import words

_FLUIDS = {
    "gas": "gas g condensate gass газ gás",
    "oil": "oil o olje нефть petróleo óleo aceite",
    "water": "water w wat wtr brine aquifer vann вода agua água",
}
_FLUID_OF = {word: fluid for fluid, spellings in _FLUIDS.items() for word in spellings.split()}
# Any other word may change the sense, as in "no oil" and "water-based mud".
_SAME_FLUID = re.compile(
    r"\d+|api|dry|wet|rich|lean|light|heavy|black|volatile|live|crude|fresh|salt|saline|free(?= )"
    r"|formation|fm|reservoir|sampled?|leg|zone|cap|column|gradient|bearing|probable|likely"
)
_FAILED = re.compile(
    r"(?<!not )(?<!no )(?<!non )\b((lost|no) ?seal|seal (lost|leak)|super ?charg|invalid|fail"
    r"|reject|abort|plugged|unstable|not (valid|stab)|tight\b|dry( test|$)|^(bad|s ?c|ls|ns)$)"
)
_DOUBTED = re.compile(r"(?<!not )\b(poor|questionable|suspect|doubtful|uncertain|unreliable)")
_PASSED = re.compile(r"(is )?(valid|use|used|usable|good|ok|accept(ed)?|included?)( test| flag)?")
_NO_STATUS = re.compile(r"zone|formation|fm|reservoir|unit|layer|tool|probe|gauge|time|field|lith")
_YES, _NO = {"y", "yes", "true", "1", "x"}, {"n", "no", "false", "0"}


def failed_tests(table: Table) -> Flags:
    """Mark the tests that any column of text, or any flag such as "Valid", says have failed."""
    known = [c for plain in ("status", "fluid") for c, _ in table.candidates.get(plain, [])]
    failed, unclear = np.zeros(len(table.rows), bool), []
    for column in known + table.unread():
        name, header = table.names[column], " ".join(words(table.names[column]))
        texts = [" ".join(words(label(cell))) for cell in table.cells[column]]
        marks = _YES if _FAILED.search(header) else _NO if _PASSED.fullmatch(header) else set()
        if column not in known and not marks and _NO_STATUS.match(header):
            continue
        marked = np.array([text in marks or bool(_FAILED.search(text)) for text in texts])
        failed |= marked
        if marked.any():
            table.record.tell(
                "rows_dropped",
                f"dropped {name_rows(table.rows[marked])}: '{name}' marks them as failed or "
                "supercharged.",
                warn=column not in known and not marks,
            )
        elif column not in known and not marks and table.parse(column).unreadable:
            unclear += [column] * (1 < len(set(texts)) <= len(texts) / 2)
        if (doubted := np.array([bool(_DOUBTED.search(text)) for text in texts]) & ~marked).any():
            table.record.warn(
                "doubtful_values",
                f"'{name}' doubts the tests in {name_rows(table.rows[doubted])}, which were kept. "
                "To leave them out, set `select` (--select).",
            )
    for column in unclear:
        names = {_fluid(label(cell)) for cell in table.cells[column] if not is_missing(cell)}
        if "" not in names and "fluid" not in table:
            table.warn_of_unread([column], "fluid", "the fluids are inferred")
        elif "status" not in table:
            table.warn_of_unread([column], "status", "no test was left out by it")
    return failed


def fluids(table: Table) -> list[str]:
    """Return each test's fluid: "gas", "oil", "water" or ""."""
    labels = table.labels("fluid")
    if unknown := [text for text in labels if text and not _fluid(text)]:
        table.record.note(f"not gas, oil or water, and read as no label: {listing(unknown)}.")
    return list(map(_fluid, labels))


def _fluid(text: str) -> str:
    said = re.sub(rf"\b({_SAME_FLUID.pattern})\b", "", " ".join(words(text))).split()
    named = {_FLUID_OF.get(word, "") for word in said}
    return named.pop() if len(named) == 1 else ""
