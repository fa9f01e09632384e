"""The study file's sections on data. Those on assumptions are in `assumptions`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.common.errors import suggestion
from archie_bayes.common.notice_codes import CODES
from archie_bayes.settings.assumptions import Number, PorosityMethod, Settings
from archie_bayes.settings.calibration import Calibration, CorePlacing, as_routine_core
from archie_bayes.settings.toml_file import Section

MAX_WELLS = 50_000
MAX_VSH = 0.3
POROSITY_NOISE = Distribution.parse({"dist": "lognormal", "low": 0.007, "high": 0.025})


def _as_list(raw: Any) -> Any:
    return [raw] if isinstance(raw, str | dict) else raw


def _as_file(raw: Any) -> Any:
    return {"file": raw} if isinstance(raw, str) else raw


def _column_or_false(raw: object) -> object:
    if raw is None or raw is False or isinstance(raw, str):
        return raw
    raise ValueError(f'{raw!r} is no column. Write a name, such as "zone", or false')


class TextOptions(Section):
    units: dict[str, str] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class TableOptions(TextOptions):
    sheet: str | None = None
    columns: dict[str, str] | None = None
    select: dict[str, Any] | None = None


class CoreOptions(TableOptions):
    rw: Number | None = Field(None, gt=0)


class TableFile(TableOptions):
    file: str

    def source(self, folder: Path) -> dict[str, Any]:
        return self.model_dump(exclude_none=True) | {"file": folder / self.file}


class CoreFile(CoreOptions):
    file: str


class LogFile(TableFile):
    curves: dict[str, str] | None = None
    nulls: list[Number] | None = None


class RoutineCore(CorePlacing, TableOptions):
    """With no `file`, the plugs are the log's own core curves."""


Table = Annotated[TableFile, BeforeValidator(_as_file)]
Names = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
Interval = tuple[Number, Number]


class Core(CoreOptions):
    files: Annotated[
        list[Annotated[CoreFile, BeforeValidator(_as_file)]],
        BeforeValidator(_as_list),
        Field(min_length=1),
    ]
    models: Names | None = None
    group_by: Annotated[str | Literal[False] | None, PlainValidator(_column_or_false)] = None


class WellEntry(TextOptions):
    name: str = Field(min_length=1)
    uwi: str | None = None
    files: Annotated[
        list[Annotated[LogFile, BeforeValidator(_as_file)]],
        BeforeValidator(_as_list),
        Field(min_length=1),
    ]
    curves: dict[str, str] = {}
    sheet: str | None = None
    nulls: list[Number] | None = None
    survey: Table | None = None
    datum: Number | None = None
    location: tuple[Number, Number] | None = None
    zones: dict[str, Interval] | None = None
    facies: Table | None = None
    core_sw: Table | None = None
    pressures: Table | None = None
    swept: list[Interval] = []
    routine_core: Annotated[RoutineCore | None, BeforeValidator(as_routine_core)] = None
    mud: Literal["oil", "water"] | None = None
    porosity_method: PorosityMethod | None = None
    gr_clean: Uncertain | None = None
    gr_shale: Uncertain | None = None

    @property
    def file_names(self) -> list[str]:
        """The logs and the survey."""
        return [each.file for each in (*self.files, self.survey) if each]

    def reading(self, folder: Path) -> dict[str, Any]:
        """The arguments of `read_well` that do not depend on the study's units."""
        options = {"name", "curves", "units", "nulls", "encoding", "decimal", "sheet"}
        return self.model_dump(include=options) | {
            "files": [each.source(folder) for each in self.files],
            "survey": self.survey.source(folder) if self.survey else None,
        }


class WetInterval(Section):
    well: str
    interval: Interval


class Pickett(WetInterval):
    use: Literal["alone", "joint", "check"] | None = None
    applies_to: Names | None = None
    max_vsh: Number = Field(MAX_VSH, gt=0, le=1)
    porosity_noise: Uncertain = POROSITY_NOISE
    n_from: Literal["bulk_water", "core_sw"] | None = None
    pay_well: str | None = None
    pay_interval: Interval | None = None
    bulk_water: Uncertain | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        stated = {self.n_from == "bulk_water", bool(self.bulk_water), bool(self.pay_interval)}
        if len(stated) > 1:
            raise ValueError('n_from = "bulk_water", bulk_water and pay_interval go together')
        if self.applies_to and self.use not in (None, "alone"):
            raise ValueError('applies_to goes with use = "alone"')
        return self


def _known_code(code: str) -> str:
    if code not in CODES:
        hint = suggestion(code, CODES)
        hint = hint if hint.endswith("?") else "The manual lists them, in docs/reference/notices.md."
        raise ValueError(f"'{code}' is not the code of a warning. {hint}")
    return code


def _as_code(raw: object) -> object:
    return {"code": raw} if isinstance(raw, str) else raw


class Accepted(Section):
    """A kind of warning that the study's author has looked into."""

    code: Annotated[str, AfterValidator(_known_code)]
    subject: str | None = None


class Study(Settings):
    format: Literal[1] = 1
    name: str = "Study"
    guesses: list[str] = []
    accept: Annotated[
        list[Annotated[Accepted, BeforeValidator(_as_code)]], BeforeValidator(_as_list)
    ] = []
    core: Core | None = None
    tops: Table | None = None
    wells: list[WellEntry] = Field(min_length=1, max_length=MAX_WELLS)
    pickett: Annotated[list[Pickett], BeforeValidator(_as_list)] = []
    rwa: WetInterval | None = None
    calibration: Calibration | None = None

    def settings(self) -> Settings:
        """The assumptions alone: all that a well's realisations depend on."""
        stated = self.model_fields_set & set(Settings.model_fields)
        return Settings(**{name: getattr(self, name) for name in stated})

    def use_of(self, pickett: Pickett) -> str:
        if pickett.use:
            return pickett.use
        return "joint" if self.core and not pickett.applies_to else "alone"
