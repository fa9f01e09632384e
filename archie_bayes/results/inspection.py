"""What `inspect` found, as text."""

from typing import Any

from archie_bayes.common.errors import listing
from archie_bayes.common.tables import aligned


def inspection_text(name: str, contents: dict[str, Any]) -> str:
    """Write what was read from a file: its columns, its zones and the reader's decisions."""
    plugs = f", {contents['plugs']} plugs" if "plugs" in contents else ""
    rows = [["name", "from", "count", "min", "max", "mean"]] + [
        [
            standard_name,
            c["source"],
            str(c["count"]),
            *(f"{c[k]:.6g}" for k in ("min", "max", "mean")),
        ]
        for standard_name, c in contents["columns"].items()
    ]
    lines = [f"{name}: {contents['kind']}, {contents['rows']} rows{plugs}", *aligned(rows)]
    if zones := contents.get("zones"):
        lines.append(f"Zones: {listing(zones, 30)}")
    if facies := contents.get("facies"):
        lines.append(f"Facies: {listing(facies, 30)}")
    if unknown := contents.get("unknown_curves"):
        lines.append(f"Curves not known: {listing(unknown, 60)}. To use one, add --curve rt=NAME.")
    lines.append("In metres, ohm-metres, g/cm³, µs/ft, mD, bar and fractions.")
    return "\n  ".join(lines) + "\n  ".join(
        ["\nDecisions"] * bool(contents["notes"]) + contents["notes"]
    )
