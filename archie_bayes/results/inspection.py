"""What `inspect` found, as text."""

from typing import Any

from archie_bayes.common.errors import listing
from archie_bayes.common.tables import aligned


def inspection_text(name: str, found: dict[str, Any]) -> str:
    plugs = f", {found['plugs']} plugs" if "plugs" in found else ""
    rows = [["name", "from", "count", "min", "max", "mean"]] + [
        [plain, c["source"], str(c["count"]), *(f"{c[k]:.6g}" for k in ("min", "max", "mean"))]
        for plain, c in found["columns"].items()
    ]
    lines = [f"{name}: {found['kind']}, {found['rows']} rows{plugs}", *aligned(rows)]
    if zones := found.get("zones"):
        lines.append(f"Zones: {listing(zones, 30)}")
    if facies := found.get("facies"):
        lines.append(f"Facies: {listing(facies, 30)}")
    if unknown := found.get("unknown_curves"):
        lines.append(f"Curves not known: {listing(unknown, 60)}. To use one, add --curve rt=NAME.")
    lines.append("In metres, ohm-metres, g/cm³, µs/ft, mD, bar and fractions.")
    return "\n  ".join(lines) + "\n  ".join(["\nDecisions"] * bool(found["notes"]) + found["notes"])
