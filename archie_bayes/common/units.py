"""The two unit systems of a study. Inside the package everything is in metres and °C."""

from dataclasses import dataclass
from typing import Any

FOOT = 0.3048
ACRE = 43_560 * FOOT**2
BARREL = 42 * 231 * (FOOT / 12) ** 3


@dataclass(frozen=True)
class StudyUnit:
    """The unit in which a study states and reports one quantity."""

    label: str
    size: float
    """In metres, square metres or cubic metres."""


@dataclass(frozen=True)
class Units:
    """The units of a metric study, or of one in field units."""

    length: StudyUnit
    area: StudyUnit
    rock: StudyUnit
    oil: StudyUnit
    gas: StudyUnit
    degree: StudyUnit
    freezing: float

    def celsius(self, temperature: Any) -> Any:
        """Convert a temperature of the study to °C."""
        return (temperature - self.freezing) * self.degree.size


UNITS = {
    "metric": Units(
        length=StudyUnit("m", 1.0),
        area=StudyUnit("km²", 1e6),
        rock=StudyUnit("m³", 1.0),
        oil=StudyUnit("Sm³", 1.0),
        gas=StudyUnit("Sm³", 1.0),
        degree=StudyUnit("°C", 1.0),
        freezing=0.0,
    ),
    "field": Units(
        length=StudyUnit("ft", FOOT),
        area=StudyUnit("acres", ACRE),
        rock=StudyUnit("acre-ft", ACRE * FOOT),
        oil=StudyUnit("STB", BARREL),
        gas=StudyUnit("scf", FOOT**3),
        degree=StudyUnit("°F", 5 / 9),
        freezing=32.0,
    ),
}
