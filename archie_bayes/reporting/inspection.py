"""What `inspect` found, as text."""

from typing import Any


def inspection_text(name: str, found: dict[str, Any]) -> str:
    plugs = f", {found['plugs']} plugs" if "plugs" in found else ""
    rows = [["name", "from", "count", "min", "max", "mean"]] + [
        [plain, c["source"], str(c["count"]), *(f"{c[k]:.6g}" for k in ("min", "max", "mean"))]
        for plain, c in found["columns"].items()
    ]
    lines = [f"{name}: {found['kind']}, {found['rows']} rows{plugs}", *aligned(rows)]
    lines.append("In metres, ohm-metres, g/cm³ and fractions.")
    return "\n  ".join(lines) + "\n  ".join(["\nDecisions"] * bool(found["notes"]) + found["notes"])


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
