"""Sort the files of a folder by kind and by well for a draft, and account for every one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, listing
from archie_bayes.reading import read_core, read_log
from archie_bayes.reading.recognition import READERS, UnknownKindError, kind_of
from archie_bayes.reading.tables.options import LogsBeside, LogSpan, unit_by_step
from archie_bayes.reading.tables.selection import SeveralWellsError
from archie_bayes.reading.vocabulary.names import (
    different_uwis,
    plainly_different,
    uwi_key,
    well_key,
)
from archie_bayes.reading.vocabulary.units import FOOT, METRE, words
from archie_bayes.reading.wells.depth_tables import read_well_heads
from archie_bayes.reading.wells.surveys import vertical_depth
from archie_bayes.results.swap import MANIFEST

STAND_OF_PIPE = 30.0
"""Metres. The last station is up to about this far above the bottom of the hole."""
SAME_PATH = 1.0
"""Metres of vertical depth, within which two surveys agree."""
_NOT_DRILLED = {"plan", "planned", "proposal", "proposed", "prognosis", "design"}
NOT_DATA = ".pdf .doc .docx .ppt .pptx .md .html .png .jpg .jpeg .tif .tiff .svg .toml .py .ipynb"
UNREAD = ".zip .gz .7z .tar .rar .lis .sgy .segy .nc"
PER_WELL = {kind.name: read for kind, read in READERS.items() if kind.per_well}


@dataclass(eq=False)
class FoundWell:
    """The files of one well in the folder, and what their headers say."""

    name: str
    named_in_header: bool
    uwi: str = ""
    files: list[Path] = field(default_factory=list)
    curves: set[str] = field(default_factory=set)
    in_feet: bool | None = None
    """None where no file states its unit."""
    half_foot_step: bool = False
    tables: dict[str, Path] = field(default_factory=dict)
    """Its survey, core_sw, routine_core and facies."""
    doubts: dict[str, str] = field(default_factory=dict)
    """Why the choice of such a table is a guess."""
    has_core_sw: bool = False
    stress: dict[str, str] = field(default_factory=dict)
    """The `select` that keeps its routine core at one stress."""
    ends: list[float] = field(default_factory=list)
    """The first and last depth of each log file, in metres."""
    unknown_curves: list[str] = field(default_factory=list)
    location: tuple[float, float] | None = None
    datum: float | None = None
    """From a table of well heads, in metres."""


@dataclass
class FolderContents:
    """A folder's files by kind and by well, and what became of each."""

    wells: list[FoundWell] = field(default_factory=list)
    by_kind: dict[str, list[Path]] = field(default_factory=dict)
    account: dict[Path, str] = field(default_factory=dict)
    """What became of each file."""
    dropped: dict[str, str] = field(default_factory=dict)
    """Why each well or log file is left out. The user must resolve these."""

    def of(self, kind: str) -> list[Path]:
        """Return the files of one kind."""
        return self.by_kind.get(kind, [])

    def leave(self, path: Path, why: object) -> None:
        """Record that a file is not used, with the cause alone: `inspect` gives the rest."""
        self.account[path] = f"NOT USED: {_cause(path, why)}"

    def leave_well(self, well: FoundWell, why: object) -> None:
        """Record that a well is left out, with its logs and its own tables."""
        for path in well.files:
            self.leave(path, why)
        self.dropped[well.name] = _cause(well.files[0], why)
        for path in well.tables.values():
            if self.account[path].endswith(f" of {well.name}"):
                self.leave(path, f"the logs of {well.name} are not used")


def _cause(path: Path, why: object) -> str:
    cause = str(why).removeprefix(f"{path.name}: ")
    cause = cause if isinstance(why, str) else re.split(r"\. (?=[A-Z][a-z])", cause)[0]
    return cause.rstrip(".")[:140]


def sort_folder(folder: Path) -> FolderContents:
    """Identify every file in a folder, and give each log and table to its well."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds your logs and core.")
    contents = FolderContents()
    wells: dict[str, list[FoundWell]] = {}
    for path in _data_files(folder, contents):
        kind = "log" if path.suffix.lower() in (".las", ".dlis") else ""
        try:
            kind = kind_of(path)
            if kind == "log":
                _add_log(wells, path, folder)
            elif kind == "core":
                read_core(path)
                contents.account[path] = "electrical core"
            contents.by_kind.setdefault(kind, []).append(path)
        except UnknownKindError:
            contents.leave(path, "its kind is unknown")
        except InputError as error:
            contents.leave(path, error)
            if kind == "log":
                contents.dropped[path.relative_to(folder).as_posix()] = _cause(path, error)
    for namesakes in wells.values():
        for well in namesakes if len(namesakes) > 1 else ():
            well.name = f"{well.name} ({well.uwi})"
    contents.wells = _join_split_wells([well for group in wells.values() for well in group])
    for kind, paths in contents.by_kind.items():
        if kind in PER_WELL:
            _share_out(kind, paths, contents)
    return contents


def _data_files(folder: Path, contents: FolderContents) -> Iterator[Path]:
    results = [manifest.parent for manifest in folder.rglob(MANIFEST) if manifest.parent != folder]
    contents.account |= dict.fromkeys(results, "earlier results")
    for path in sorted(folder.rglob("*")):
        hidden = any(name.startswith((".", "~$")) for name in path.relative_to(folder).parts)
        if hidden or not path.is_file() or any(map(path.is_relative_to, results)):
            continue
        if path.suffix.lower() in NOT_DATA.split() or path.stem.upper() in ("LICENSE", "README"):
            contents.account[path] = "not data"
        elif path.suffix.lower() in UNREAD.split():
            contents.leave(path, f"{path.suffix} files are not read")
        else:
            yield path


def _add_log(wells: dict[str, list[FoundWell]], path: Path, folder: Path) -> None:
    log = read_log(path)
    header, uwi = log.attrs["well"], log.attrs["uwi"]
    header = uwi if well_key(header) in ("", "unknown") else header
    name = header or "/".join(path.relative_to(folder).with_suffix("").parts)
    namesakes = wells.setdefault(well_key(name), [])
    well = next((other for other in namesakes if not different_uwis(other.uwi, uwi)), None)
    if well is None:
        namesakes.append(well := FoundWell(name, bool(header)))
    well.uwi, well.location = well.uwi or uwi, well.location or log.attrs["location"]
    well.files.append(path)
    well.unknown_curves += log.attrs["unknown_curves"]
    well.ends += [log["depth"].min(), log["depth"].max()]
    well.curves |= {*log.columns, *log.attrs["ambiguous"]}
    if unit := log.attrs["depth_unit"]:
        well.in_feet = well.in_feet or unit == "ft"
    else:
        well.half_foot_step |= unit_by_step(log["depth"].to_numpy())[0] == FOOT


def _join_split_wells(wells: list[FoundWell]) -> list[FoundWell]:
    """Files of one well often name it differently: they share a UWI, or are alone in a folder."""

    def join(other: FoundWell, kept: FoundWell) -> None:
        kept.files += other.files
        kept.unknown_curves += other.unknown_curves
        kept.ends += other.ends
        kept.curves |= other.curves
        kept.in_feet = other.in_feet if kept.in_feet is None else kept.in_feet
        kept.location = kept.location or other.location
        wells.remove(other)

    by_uwi: dict[str, FoundWell] = {}
    for well in [well for well in wells if well.uwi]:
        first = by_uwi.setdefault(uwi_key(well.uwi), well)
        # A sidetrack may carry its parent's UWI, and has a resistivity of its own.
        if first is not well and not ("rt" in first.curves and "rt" in well.curves):
            join(well, first)
    by_folder: dict[Path, list[FoundWell]] = {}
    for well in wells:
        by_folder.setdefault(well.files[0].parent, []).append(well)
    for pair in (group for group in by_folder.values() if len(group) == 2):
        other, kept = sorted(pair, key=lambda well: (well.named_in_header, len(well.name)))
        alike = not (other.named_in_header and plainly_different(other.name, kept.name))
        halves = ("rt" in other.curves) != ("rt" in kept.curves)
        if alike and halves and not different_uwis(other.uwi, kept.uwi):
            join(other, kept)
    return wells


def add_well_heads(contents: FolderContents, depth_unit: str) -> None:
    """Give the wells their locations and datums from any table of well heads."""
    wells = {well_key(key): well for well in contents.wells for key in (well.uwi, well.name) if key}
    for path in contents.of("well_heads"):
        try:
            heads = read_well_heads(path, depth_unit=depth_unit)
        except InputError as error:
            contents.leave(path, error)
            continue
        contents.leave(path, "well heads of no well that has logs here")
        for head in heads.reindex(columns=["well", "x", "y", "datum"]).to_dict("records"):
            if well := wells.get(well_key(head["well"])):
                contents.account[path] = "well heads"
                if pd.notna(head["x"] + head["y"]):
                    well.location = head["x"], head["y"]
                well.datum = head["datum"] if pd.notna(head["datum"]) else well.datum


def _share_out(kind: str, paths: list[Path], contents: FolderContents) -> None:
    """Give each well its best table of a kind. A survey with map coordinates is the better."""
    what, offers = kind.replace("_", " ").replace("sw", "Sw"), []
    for path in paths:
        try:
            table, owners = _read_with_owners(kind, path, contents.wells)
        except InputError as error:
            contents.leave(path, error)
            continue
        offers.append(("x" not in table, len(owners) > 1, -len(table), path, owners))
    ranked = [(path, owners) for *_, path, owners in sorted(offers, key=lambda offer: offer[:4])]
    for well in contents.wells:
        if choices := [path for path, owners in ranked if well in owners]:
            _take_table(kind, choices, well)
    for path, owners in ranked:
        takers = [well for well in owners if well.tables[kind] == path]
        if takers:
            whose = takers[0].name if len(takers) == 1 else f"{len(takers)} wells"
            contents.account[path] = f"{what} of {whose}"
        elif owners:
            owner = owners[0]
            contents.leave(path, f"{owner.name} has its {what} from {owner.tables[kind].name}")
        else:
            contents.leave(path, f"{what} of no well that has logs here; name it under its well")


def _take_table(kind: str, choices: list[Path], well: FoundWell) -> None:
    log = LogSpan(FOOT if well.in_feet else METRE, min(well.ends), max(well.ends))
    unit, tables = LogsBeside(lambda _: log), {}
    for path in choices:
        # An error in one well's rows is told when its logs are read, or when the study runs.
        with suppress(InputError):
            tables[path] = PER_WELL[kind](path, well=well.name, depth_unit=unit)
    path, *others = tables or choices
    reason = f"{listing(other.name for other in others)} could serve too" if others else ""
    if tables and kind == "survey":
        path, reason = _choose_survey(tables, log)
    elif tables and kind in ("core_sw", "routine_core"):
        well.has_core_sw |= bool(tables[path]["sw"].notna().any())
        well.stress |= tables[path].attrs.get("select", {})
    well.tables[kind] = path
    if reason:
        well.doubts[kind] = reason


def _read_with_owners(
    kind: str, path: Path, wells: list[FoundWell]
) -> tuple[pd.DataFrame, list[FoundWell]]:
    try:
        table = PER_WELL[kind](path)
    except SeveralWellsError as error:
        keys = set(map(well_key, error.wells))
        owners = [well for well in wells if well_key(well.name) in keys]
        return PER_WELL[kind](path, well=owners[0].name if owners else error.wells[0]), owners
    return table, owner_of(path, table.attrs.get("well", ""), wells)


def owner_of(path: Path, stated: str, wells: list[FoundWell]) -> list[FoundWell]:
    """Return a table's well, if any: by the name in it, in its file's name, or by the folder."""
    keys = {well: {well_key(well.name), well_key(well.uwi)} for well in wells}
    if stated and (named := [well for well in wells if well_key(stated) in keys[well]]):
        return named[:1]
    wells = [w for w in wells if not (w.named_in_header and plainly_different(stated, w.name))]
    parts = re.split(r"[\s_.-]+", path.stem)
    runs = {well_key(" ".join(parts[a:b])) for a, b in combinations(range(len(parts) + 1), 2)}
    if named := [well for well in wells if runs & (keys[well] - {""})]:
        return [max(named, key=lambda well: len(well_key(well.name)))]
    for well in wells:
        if any(file.with_suffix("") == path.with_suffix("") for file in well.files):
            return [well]
    for folder in (path.parent, path.parent.parent):
        beside = [well for well in wells if well.files[0].is_relative_to(folder)]
        if beside:
            return beside if len(beside) == 1 else []
    return wells if len(wells) == 1 else []


def _choose_survey(surveys: dict[Path, pd.DataFrame], log: LogSpan) -> tuple[Path, str]:
    """Return the first survey that reaches the log, and why that choice is a guess, if it is."""

    def shortfall(path: Path) -> float:
        missing = log.base - float(surveys[path]["depth"].iloc[-1])
        return missing if missing > STAND_OF_PIPE else 0.0

    def other_use(path: Path) -> str:
        if surveys[path].attrs["is_checkshots"]:
            return "checkshots"
        return "" if _NOT_DRILLED.isdisjoint(words(path.stem)) else "a plan"

    def drawbacks(path: Path) -> tuple[bool, bool, float]:
        return shortfall(path) > log.base - log.top, bool(other_use(path)), shortfall(path)

    best = min(surveys, key=drawbacks)
    if use := other_use(best):
        return best, f"{best.name} seems to be {use}"
    if shortfall(best):
        return best, f"{best.name} ends {shortfall(best):.0f} m above the end of the log"
    chosen, at = surveys[best], np.array([log.top, log.base])
    for path, other in surveys.items():
        # Vertical depths may start at the rig or at sea level, so compare them from one station.
        start = np.array([max(chosen["depth"].iloc[0], other["depth"].iloc[0])])
        shift = vertical_depth(chosen, start) - vertical_depth(other, start)
        apart = np.abs(vertical_depth(other, at) + shift - vertical_depth(chosen, at)).max()
        if apart > SAME_PATH:
            return best, f"{path.name} differs by {apart:.0f} m vertically at the log"
    return best, ""
