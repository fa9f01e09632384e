"""Numbers as text, with no more figures than their uncertainty supports."""

import math
from typing import Any

QUANTITIES = {
    "stoiip": ("Oil in place", "oil"),
    "recoverable": ("Recoverable oil", "oil"),
    "giip": ("Gas in place", "gas"),
    "recoverable_gas": ("Recoverable gas", "gas"),
    "solution_gas": ("Solution gas in place", "gas"),
    "recoverable_solution_gas": ("Recoverable solution gas", "gas"),
    "condensate": ("Condensate in place", "oil"),
    "recoverable_condensate": ("Recoverable condensate", "oil"),
    "oil_equivalent": ("Oil equivalent in place", "oil"),
    "recoverable_oil_equivalent": ("Recoverable oil equivalent", "oil"),
    "remaining": ("Remaining oil", "oil"),
    "remaining_gas": ("Remaining gas", "gas"),
    "remaining_condensate": ("Remaining condensate", "oil"),
    "remaining_oil_equivalent": ("Remaining oil equivalent", "oil"),
}
MAGNITUDES = ((1e12, "trillion "), (1e9, "billion "), (1e6, "million "), (1e3, "thousand "))
MISSING = "–"
PARAMETER_LABELS = {
    **{
        f"{exponent}_{suffix}": label.format(exponent)
        for exponent in "mn"
        for suffix, label in {
            "prime": "{}′",
            "apparent": "Apparent {}",
            "scatter": "Scatter of {}",
            "noise": "Noise in {}",
            "bend_scatter": "Scatter of the bend in {}",
            "outlier_odds": "Odds of an outlier in {}",
            "group_scatter": "Scatter of {} between groups",
        }.items()
    },
    "ln_bf": "ln B (F)",
    "ln_bi": "ln B (I)",
    "b_factor": "Factor on B",
    "crossover_porosity": "Crossover porosity",
    "crossover_sw": "Crossover Sw",
}


class Cell(str):
    """Rounded text that keeps its numbers, by the suffix that each takes in a saved table."""

    numbers: dict[str, float | None]

    def __new__(cls, text: str, **numbers: float | None) -> "Cell":
        cell = super().__new__(cls, text)
        cell.numbers = numbers
        return cell


def rounded(value: float | None, spread: float | None) -> str:
    """To the second figure of the spread, and to at most four figures of the value.

    >>> rounded(12.3456, 4.2), rounded(1234.5, 830), rounded(0.19912, 0)
    ('12.3', '1,230', '0.1991')
    """
    if value is None or not math.isfinite(value):
        return MISSING
    finest = max(abs(spread or 0), abs(value) / 100)
    if not finest:
        return "0"
    decimals = min(1 - math.floor(math.log10(finest)), 8)
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def with_range(stat: dict[str, Any]) -> Cell:
    """The median, then q10 to q90 if they differ."""
    cases = {key: stat[key] for key in ("q10", "q50", "q90")}
    if stat["q50"] is None:
        return Cell(MISSING, **cases)
    low, middle, high = (rounded(each, stat["q90"] - stat["q10"]) for each in cases.values())
    return Cell(middle if low == high else f"{middle} ({low} to {high})", **cases)


def magnitude(value: float) -> tuple[float, str]:
    return next(((size, word) for size, word in MAGNITUDES if value >= size), (1.0, ""))


def volume_unit(summary: dict[str, Any], quantity: str) -> tuple[float, str]:
    """One scale for a fluid's volumes throughout, such as (1e6, "million Sm³")."""
    total = summary["total"][sets_the_scale(summary, quantity)]
    size, word = magnitude(total["p50"] or total["mean"])
    return size, word + unit_label(summary, quantity)


def sets_the_scale(summary: dict[str, Any], quantity: str) -> str:
    """The first volume in place that is measured in the quantity's unit."""
    alike = (k for k in QUANTITIES if QUANTITIES[k][1] == QUANTITIES[quantity][1])
    return next(name for name in alike if name in summary["total"])


def unit_label(summary: dict[str, Any], quantity: str) -> str:
    label = summary["unit_labels"][QUANTITIES[quantity][1]]
    return label.replace("STB", "boe") if "oil_equivalent" in quantity else label


def case_label(case: str) -> str:
    return {"p90": "P90 (low)", "p10": "P10 (high)", "mean": "Mean"}.get(case, case.upper())


def percent(share: float | None) -> Cell:
    text = MISSING if share is None else "<1%" if 0 < share < 0.005 else f"{share:.0%}"
    return Cell(text, fraction=share)


def fixed(value: float | None, decimals: int = 2) -> Cell:
    text = MISSING if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
    return Cell(text, value=value)


def signed(value: float, spread: float) -> str:
    """A change, to the second figure of the spread.

    >>> signed(0.1234, 0.1), signed(-12.345, 0.1), signed(-1e-9, 0.1)
    ('+0.12', '−12.35', '0')
    """
    decimals = max(1 - math.floor(math.log10(spread or 1)), 0)
    return f"{value:+,.{decimals}f}".replace("-", "−") if round(value, decimals) else "0"


def parameter_label(name: str) -> str:
    """A parameter as a petrophysicist writes it. A user's own name is kept.

    >>> [parameter_label(name) for name in ("m_prime", "n_scatter", "pore_throat")]
    ['m′', 'Scatter of n', 'pore_throat']
    """
    return PARAMETER_LABELS.get(name, name)
