"""The study file's sections on data. Those on assumptions are in `assumptions`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.common.errors import suggestion
from archie_bayes.common.notices import CODES
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.log_keys import PorosityMethods
from archie_bayes.study.subject_keys import Calibration, CorePlacing, as_routine_core
from archie_bayes.study.toml_file import Number, Section, one_or_list, text_as

MAX_WELLS = 50_000
MAX_VSH = 0.3
POROSITY_NOISE = Distribution.parse({"dist": "lognormal", "low": 0.007, "high": 0.025})
_LISTED, _FILE = one_or_list(str, dict), text_as("file")


def _column_or_false(raw: object) -> object:
    if raw is None or raw is False or isinstance(raw, str):
        return raw
    raise ValueError(f'{raw!r} is no column. Write a name, such as "zone", or false')


class TextOptions(Section):
    units: dict[str, str] | None = None
    """Overrides the header and the values: `{ porosity = "%" }`. A map has `z` and `xy`."""
    encoding: str | None = None
    """The code page of a text file, such as `"cp1250"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark: whether `1,250` is 1.25 or 1250."""


class TableOptions(TextOptions):
    sheet: str | None = None
    """The sheet of a workbook, where several are usable."""
    columns: dict[str, str] | None = None
    """Names a table's columns: `{ porosity = "PHI" }`. In a list of points, a number serves too."""
    select: dict[str, Any] | None = None
    """Keeps the rows that have this value, or any of a list: `{ stage = "before" }`."""


class CoreOptions(TableOptions):
    rw: Number | None = Field(None, gt=0)
    """The laboratory's brine, where a table has none. Each file may have its own. Unit: ohm·m."""


class TableFile(TableOptions):
    file: str
    """The path, relative to the study file."""

    def source(self, folder: Path) -> dict[str, Any]:
        """Return the file's full path as `file`, with its reading options."""
        return self.model_dump(exclude_none=True) | {"file": folder / self.file}


class CoreFile(CoreOptions):
    file: str


class LogFile(TableFile):
    curves: dict[str, str] | None = None
    """Names a log's curves, where the usual mnemonics do not settle it: `{ rt = "ILD" }`."""
    nulls: list[Number] | None = None
    """Further null values in a log or a surface."""


class RoutineCoreKeys(CorePlacing, TableOptions):
    """A well's routine plugs."""


Table = Annotated[TableFile, _FILE]
Names = Annotated[list[str], _LISTED, Field(min_length=1)]
Interval = tuple[Number, Number]


class Covariates(Section):
    m: Names | None = None
    """Numeric columns of the plugs that m follows, such as `["permeability"]`."""
    n: Names | None = None
    """Those that n follows, such as `["porosity", "amott"]`."""


class Core(CoreOptions):
    files: Annotated[list[Annotated[CoreFile, _FILE]], _LISTED, Field(min_length=1)]
    """The tables of electrical measurements."""
    models: Names | None = None
    """Names of laws, or model files. Default: those of `archie`, `winsauer` and `tsallis` that the
    data can inform."""
    group_by: Annotated[str | Literal[False] | None, PlainValidator(_column_or_false)] = None
    """A column whose values get their own laws. `false` pools all plugs. Default: the rock type
    where the study has types, or else `"zone"` where the core names the study's zones."""
    covariates: Covariates | None = None
    """Columns that m and n follow. Each model is ranked with and without them."""


class WellEntry(TextOptions):
    name: str = Field(min_length=1)
    """The well's name, as shared tables have it."""
    uwi: str | None = None
    """Tells two wells of one name apart in shared tables."""
    files: Annotated[list[Annotated[LogFile, _FILE]], _LISTED, Field(min_length=1)]
    """Its logs. Several files are merged by depth."""
    curves: dict[str, str] = {}
    sheet: str | None = None
    nulls: list[Number] | None = None
    survey: Table | None = None
    """Without it, or a curve of vertical depth or inclination, the well is vertical."""
    datum: Number | None = None
    """The depth reference's height above sea level. Unit: m or ft. Default: the files'."""
    location: tuple[Number, Number] | None = None
    """The well head in the maps' coordinates, unless the survey has coordinates."""
    zones: dict[str, Interval] | None = None
    """`{ Name = [top, base] }`, along the hole. Unit: m or ft. Default: from `tops`, or else the
    whole log as the zone `All`."""
    facies: Table | None = None
    """A table of intervals with `top`, `base` and `facies`. It replaces a `facies` curve."""
    core_sw: Table | None = None
    """A table of core Sw on the log's depths, to check the band against."""
    pressures: Table | None = None
    """A table of formation pressures."""
    swept: list[Interval] = []
    """Intervals along the hole whose rock counts, and whose Sw is not original. Unit: m or ft."""
    exclude: list[Interval] = []
    """Intervals along the hole that are no reservoir, whatever the logs say. Unit: m or ft."""
    routine_core: Annotated[RoutineCoreKeys | None, BeforeValidator(as_routine_core)] = None
    """Routine plugs: a file, a table of keys, or `true` for the log's own core curves."""
    mud: Literal["oil", "water"] | None = None
    """The base of the mud that cut the core. Only with oil is core Sw evidence."""
    porosity_method: PorosityMethods | None = None
    """Its own `porosity.method`."""
    gr_clean: Uncertain | None = None
    """Its own `shale.gr_clean`. Unit: API."""
    gr_shale: Uncertain | None = None
    """Its own `shale.gr_shale`. Unit: API."""

    def reading(self, folder: Path) -> dict[str, Any]:
        """Return the arguments of `read_well` that do not depend on the study's units."""
        options = {"name", "curves", "units", "nulls", "encoding", "decimal", "sheet"}
        return self.model_dump(include=options) | {
            "files": [log.source(folder) for log in self.files],
            "survey": self.survey.source(folder) if self.survey else None,
        }


class WetInterval(Section):
    well: str
    """The well's name. A well that serves only as a water leg needs no zones."""
    interval: Interval
    """Top and base of the water-bearing rock, along the hole. Unit: m or ft."""


class Pickett(WetInterval):
    use: Literal["alone", "joint", "check"] | None = None
    """`alone`: m and Rw come from the logs. `joint`: the slope updates the core's m, and the core's
    F gives Rw. `check`: only report the difference. Default: `"joint"` with `[core]` and no
    `applies_to`, or else `"alone"`."""
    applies_to: Names | None = None
    """The wells that an `alone` fit serves. Default: all."""
    max_vsh: Number = Field(MAX_VSH, gt=0, le=1)
    """Shalier samples are left out. Unit: fraction."""
    porosity_noise: Uncertain = POROSITY_NOISE
    """The porosity log's sd. Unit: fraction."""
    n_from: Literal["bulk_water", "core_sw"] | None = None
    """Also gives n: from `bulk_water`, or from the well's `core_sw`, cut with oil-based mud."""
    pay_well: str | None = None
    """The well for `n_from`, if it is another."""
    pay_interval: Interval | None = None
    """Top and base of pay at irreducible Sw, along the hole. Unit: m or ft."""
    bulk_water: Uncertain | None = None
    """Porosity × Sw in `pay_interval`. Unit: fraction."""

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
        hint = hint if hint.endswith("?") else "docs/reference/notices.md lists them."
        raise ValueError(f"'{code}' is not the code of a warning. {hint}")
    return code


class Accepted(Section):
    """A kind of warning that the study's author has looked into."""

    code: Annotated[str, AfterValidator(_known_code)]
    """The warning's code. The code alone, as text, serves for the whole entry."""
    subject: str | None = None
    """Accept it only for this well, zone or file."""


class StudyFile(Settings):
    format: Literal[1] = 1
    """The version of this layout."""
    name: str = "Study"
    """The report's title."""
    guesses: list[str] = []
    """The inputs that are only guesses. Results carry a warning until it is empty."""
    accept: Annotated[list[Annotated[Accepted, text_as("code")]], _LISTED] = []
    """Warnings that you have looked into. No number changes."""
    core: Core | None = None
    """Electrical core, to which the laws for F and I are fitted."""
    tops: Table | None = None
    """A table of tops, for wells that state no `zones`. Its picks also tie the maps."""
    wells: list[WellEntry] = Field(min_length=1, max_length=MAX_WELLS)
    """The wells."""
    pickett: Annotated[list[Pickett], _LISTED] = []
    """Water legs that give m and Rw. Write `[pickett]` for one."""
    rwa: WetInterval | None = None
    """A water leg that gives Rw and Rwb for the dual-water equation."""
    calibration: Calibration | None = None
    """How routine core calibrates the logs."""

    def settings(self) -> Settings:
        """Return the assumptions alone: all that a well's realisations depend on."""
        stated = self.model_fields_set & set(Settings.model_fields)
        return Settings(**{name: getattr(self, name) for name in stated})

    def use_of(self, pickett: Pickett) -> str:
        """Return how a water leg is used: as it states, or else by whether there is core."""
        if pickett.use:
            return pickett.use
        return "joint" if self.core and not pickett.applies_to else "alone"
