"""Numbers as text, with no more figures than their uncertainty supports."""

import math
from dataclasses import dataclass

MAGNITUDES = ((1e12, "trillion "), (1e9, "billion "), (1e6, "million "), (1e3, "thousand "))
MISSING = "–"


@dataclass(frozen=True)
class Rounded:
    """A number that prints to the second figure of its spread, and to at most four of its own.

    >>> print(Rounded(12.3456, 4.2), Rounded(1234.5, 830), Rounded(0.19912))
    12.3 1,230 0.1991
    """

    value: float | None
    spread: float = 0.0

    @property
    def decimals(self) -> int:
        """The decimal place that it is rounded to, which is negative for tens and above."""
        finest = max(abs(self.spread), abs(self.value or 0) / 100)
        return min(1 - math.floor(math.log10(finest)), 8) if finest else 0

    def __str__(self) -> str:
        if self.value is None or not math.isfinite(self.value):
            return MISSING
        return f"{round(self.value, self.decimals) + 0.0:,.{max(self.decimals, 0)}f}"


def magnitude(value: float) -> tuple[float, str]:
    """Return the power of a thousand in which to state a value, as in (1e6, "million ")."""
    return next(((size, word) for size, word in MAGNITUDES if value >= size), (1.0, ""))


def percent(share: float) -> str:
    """Write a fraction as a whole percentage, and never a small one as 0%."""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def fixed(value: float | None, decimals: int = 2) -> str:
    """Write a number to so many decimals, with no negative zero."""
    return MISSING if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def signed(value: float, spread: float) -> str:
    """Write a change with its sign, to the second figure of the spread.

    >>> signed(0.1234, 0.1), signed(-12.345, 0.1), signed(-1e-9, 0.1)
    ('+0.12', '−12.35', '0')
    """
    decimals = max(1 - math.floor(math.log10(spread or 1)), 0)
    return f"{value:+,.{decimals}f}".replace("-", "−") if round(value, decimals) else "0"
