"""Each well's zones from the study's tops table, under the study's own names."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.cache import cached_call
from archie_bayes.common.errors import InputError, some, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.reading.logs import header_facts
from archie_bayes.reading.logs.depth_index import span_of
from archie_bayes.reading.tables.options import LogOptions, LogsBeside, LogSpan
from archie_bayes.reading.vocabulary.names import (
    is_marker,
    match_well,
    match_zone,
    uwi_key,
    well_key,
)
from archie_bayes.reading.wells.picks import Interval, Pick
from archie_bayes.reading.wells.tops import TopsTable, open_tops
from archie_bayes.reading.wells.whole_well import open_logs
from archie_bayes.study.study_file import StudyFile, TableFile, WellEntry
from archie_bayes.wells.well import Tops

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _may_repeat(first: Interval) -> bool:
    """Say whether the table shows that a second top of this zone is another passage through it."""
    return first.top.entry > 0 or first.has_base_pick


@dataclass
class StudyTops:
    """A study's tops table, matched to its wells and zones, with the notices that this gave."""

    study: StudyFile
    folder: Path
    source: TableFile
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    _peeked: dict[str, tuple[LogSpan | None, str]] = field(default_factory=dict)

    @cached_property
    def table(self) -> TopsTable:
        """Return the tops table, read on first use."""
        options = self.source.model_dump(exclude={"file"}, exclude_none=True)
        beside = LogsBeside(self._span_finder(), self.study.unit.length.label)
        path = self.folder / self.source.file
        return open_tops(path, depth_unit=beside, named=self.study.zones, **options)

    @cached_property
    def zone_of(self) -> dict[str, str]:
        """Return the table's name for each of the study's zones."""
        if not self.study.zones:
            return {zone: zone for zone in self.table.main_zones}
        matches = {name: match_zone(name, self.table.zones) for name in self.study.zones}
        return {name: zone for name, zone in matches.items() if zone}

    def unknown_ends(self) -> Iterator[str]:
        """Yield an error for each name in a zone's `ends_at` that the table lacks."""
        rows = (*self.table.picks.values(), *self.table.markers.values())
        known = dict.fromkeys(pick.surface for picks in rows for pick in picks)
        for name, zone in self.study.zones.items():
            for end in (end for end in zone.ends_at if end not in known):
                hint = suggestion(end, known)
                yield f"zones.{name}.ends_at: the tops table has no pick '{end}'. {hint}"

    def _well_in_table(self, entry: WellEntry) -> str | None:
        """Return the table's name for a well, matched by name or UWI, or None."""
        wells = self.table.picks
        if list(wells) == [""] and len(self.study.wells) == 1:
            return ""
        if entry.name in wells:
            return entry.name
        if not entry.uwi and (named := match_well(entry.name, wells)):
            return named
        by_uwi = self.table.wells_by_uwi or {uwi_key(well): well for well in wells if well}
        uwi = uwi_key(entry.uwi or self._peek(entry)[1])
        return by_uwi.get(uwi) or by_uwi.get(uwi_key(entry.name)) or match_well(entry.name, wells)

    def of_well(self, entry: WellEntry, optional: bool) -> Tops:
        """Return a well's zones along the hole. Unless `optional`, the table must have the well."""
        name, match = entry.name, self._well_in_table(entry)
        if match is None:
            if optional:
                return {}
            raise InputError(
                f"the tops table has no such well. {suggestion(name, self.table.picks)}"
            )
        if match not in (name, ""):
            self.notes.append(f"Well {name} was matched to '{match}' in the tops table.")
        self.notices += [
            Notice("picks_doubtful", f"{self.table.record.name}: {message}", name)
            for message in self.table.incomplete_rows(match)
        ]
        chosen = {}
        for zone in self.zone_of:
            passages = self._passages(match, zone)
            if passages and (interval := self._passage(name, zone, passages)):
                chosen[zone] = interval
        if not chosen:
            said = f"Well {name} has none of the study's zones in the tops table."
            self.notices.append(Notice("well_without_zones", said, name))
        tops = self._apart(name, dict(sorted(chosen.items(), key=lambda item: item[1].span)))
        for zone, interval in chosen.items():
            self._warn_of_assumed_base(name, zone, interval, tops[zone][1])
        return tops

    def hole_ends(self, entry: WellEntry) -> tuple[float, ...]:
        """Return the depths at which the table says that a well's hole ends."""
        match = self._well_in_table(entry)
        return () if match is None else self.table.hole_ends(match)

    def picks(self) -> pd.DataFrame:
        """Return what `read_picks` does, for the study's zones and under the study's names."""
        picks = self.table.pick_table()
        names = {self._well_in_table(entry): entry.name for entry in self.study.wells}
        parts = [
            self._with_stated_ends(name, picks[picks["zone"] == written]).assign(zone=name)
            for name, written in self.zone_of.items()
        ]
        picks = pd.concat(parts or [picks.iloc[:0]], ignore_index=True)
        return picks.assign(well=[names.get(well, well) for well in picks["well"]])

    def _with_stated_ends(self, zone: str, picks: pd.DataFrame) -> pd.DataFrame:
        """The picks that `ends_at` names are the zone's base, in the wells that have them."""
        ends = [
            end
            for well in (self.table.picks if self.study.zone(zone).ends_at else ())
            for passage in self._passages(well, zone)
            if (end := self._stated_end(zone, passage.top))
        ]
        if not ends:
            return picks
        rows = []
        for end in ends:
            flag = "as a contact or fault" if is_marker(end.surface) else end.flag
            sound = not (end.fault or is_marker(end.surface))
            place = end.md, end.tvdss, end.x, end.y
            rows.append((end.well, end.surface, zone, "base", *place, flag, sound))
        replaced = (picks["which"] == "base") & picks["well"].isin([end.well for end in ends])
        return pd.concat([picks[~replaced], pd.DataFrame(rows, columns=picks.columns)])

    def _stated_end(self, zone: str, top: Pick) -> Pick | None:
        names = self.study.zone(zone).ends_at
        below = self.table.below(top) if names else []
        return next((pick for pick in below if pick.surface in names), None)

    def _passages(self, well: str, zone: str) -> list[Interval]:
        """`well` is the table's name, and `zone` the study's."""
        intervals, ended = self.table.intervals[well], []
        passages = [interval for interval in intervals if interval.zone == self.zone_of[zone]]
        as_written = [interval for interval in intervals if interval.top.surface == zone]
        # "Top Sand" and "Sand" may be two zones, and a study may name either.
        if not passages or (len(as_written) == 1 and not _may_repeat(passages[0])):
            passages = as_written or passages
        for top, base in passages:
            base = self._stated_end(zone, top) or base
            if base is None and zone in self.study.zones:
                base = next(iter(self.table.below(top)), None)
            ended.append(Interval(top, base))
        return ended

    def _warn(self, code: str, well: str, zone: str, message: str) -> None:
        self.notices.append(Notice(code, f"Well {well}, zone {zone}: {message}", well, zone=zone))

    def _warn_of_assumed_base(self, well: str, zone: str, interval: Interval, base: float) -> None:
        """The table alone cannot say whether a pick inside a zone was meant to end it."""
        top, end = interval
        assert end
        if not math.isnan(top.base) or self._stated_end(zone, top):
            return
        unit, key = self.study.unit.length, f"[zones.{json.dumps(zone, ensure_ascii=False)}]"

        def setting(pick: Pick) -> str:
            names = [*self.study.zone(zone).ends_at, pick.surface]
            return f"ends_at = {json.dumps(names if names[1:] else names[0], ensure_ascii=False)}"

        def thickness(depth: float) -> str:
            return f"{round((depth - top.md) / unit.size, 1):g} {unit.label}"

        if Interval(top, None) in self.table.intervals[top.well]:
            message = (
                "the tops table gives it no base, so it ends at the next pick, "
                f"'{end.surface}', after {thickness(base)}. Add its base, or confirm that with "
                f"{setting(end)} under {key}."
            )
            self._warn("zone_base_assumed", well, zone, message)
        elif inside := [pick for pick in self.table.below(top) if pick.md < base]:
            end = next((pick for pick in self.table.below(top) if pick.md == base), end)
            message = (
                f"it passes over {some([pick.surface for pick in inside])} in the "
                f"tops table, and is {thickness(base)} along the hole. To end it at the first, "
                f"after {thickness(inside[0].md)} as release 1.0 did, set {setting(inside[0])} "
                f"under {key}. To confirm it as it is, set {setting(end)}."
            )
            self._warn("zone_spans_picks", well, zone, message)

    def _passage(self, well: str, zone: str, passages: list[Interval]) -> Interval | None:
        present = [passage for passage in passages if not passage.is_absent]
        if not present:
            why = passages[0].top.fault or "of no thickness"
            absent = f"it is {why} in the tops table, so this well does not count."
            if self.study.zones:
                self._warn("zone_absent", well, zone, absent)
            else:
                self.notes.append(f"Well {well}, zone {zone}: {absent}")
            return None
        first = present[0]
        if len(present) > 1:
            if not _may_repeat(first):
                raise InputError(
                    f"the tops table has zone {zone} twice. Give each interval its own name, or "
                    "number the passages in a column headed Obs."
                )
            said = "the hole passes through it more than once, and only the first passage is used."
            fix = "To choose another, give the well's `zones`."
            self._warn("zone_repeated", well, zone, f"{said} {fix}")
        if first.base is None:
            if zone in self.study.zones:
                raise InputError(
                    f"zone {zone} has no base in the tops table. Add it, or the next top."
                )
            self.notes.append(f"Well {well}: {zone} is the last top, and only ends the zone above.")
            return None
        for side, pick in (("top", first.top), ("base", first.base)):
            if pick.fault:
                effect = "the well may see only part of its thickness"
                said = f"its {side} is flagged as {pick.fault}, so {effect}."
                self._warn("zone_faulted", well, zone, said)
        return first

    def _apart(self, well: str, chosen: dict[str, Interval]) -> Tops:
        """Where a study names a formation and its members, the formation keeps what is above."""
        tops = {zone: interval.span for zone, interval in chosen.items()}
        for zone, outer in chosen.items():
            top, base = outer.span
            inner = [other.span for other in chosen.values() if top < other.span[0] < base]
            from_picks = outer.base and outer.base.order != outer.top.order
            # A gas cap and its oil rim may share rock.
            apart = len(self.study.same_rock(zone)) == 1
            if inner and from_picks and (apart or max(end for _, end in inner) == base):
                tops[zone] = top, inner[0][0]
                cause = "the study names that as a zone too"
                said = f"it ends where its first member starts, since {cause}."
                self._warn("zone_ends_at_member", well, zone, said)
        return tops

    def _span_finder(self) -> Callable[[str], LogSpan | None]:
        entries = self.study.wells
        by_name = {well_key(entry.name): entry for entry in entries}
        by_uwi = {uwi_key(entry.uwi): entry for entry in entries if entry.uwi}

        def span(well: str) -> LogSpan | None:
            entry = by_name.get(well_key(well)) or by_uwi.get(uwi_key(well))
            if entry is None and well and sum(map(str.isdigit, well)) >= 8:
                entry = self._by_logged_uwi.get(uwi_key(well))
            entry = entries[0] if not well and len(entries) == 1 else entry
            return self._peek(entry)[0] if entry else None

        return span

    @cached_property
    def _by_logged_uwi(self) -> dict[str, WellEntry]:
        return {uwi_key(entry.uwi or self._peek(entry)[1]): entry for entry in self.study.wells}

    def _peek(self, entry: WellEntry) -> tuple[LogSpan | None, str]:
        """The logs' depths and UWI. A log that cannot be read is reported in its own turn."""
        if entry.name not in self._peeked:
            self._peeked[entry.name] = None, ""
            stated = entry.reading(self.folder)
            given = {key: value for key in vars(LogOptions()) if (value := stated.get(key))}
            with suppress(InputError):
                options = LogOptions(**given, depth_unit=self.study.unit.length.label)
                self._peeked[entry.name] = cached_call(_span_and_uwi, stated["files"], options)
        return self._peeked[entry.name]


def _span_and_uwi(files: list[dict[str, Any]], options: LogOptions) -> tuple[LogSpan | None, str]:
    runs = open_logs(files, options)
    return span_of(runs), next(filter(None, (header_facts.uwi(run.raw) for run in runs)), "")


def plot_tops(tops: Mapping[str, Mapping[str, tuple[float, float]]], unit: str) -> "Figure":
    """Plot each well's zones along the hole. `tops` are by well and zone."""
    ax, zones = style.axes_for(None), dict.fromkeys(chain(*tops.values()))
    for zone, (colour, _) in zip(zones, style.line_styles(), strict=False):
        rows = [(k, *spans[zone]) for k, spans in enumerate(tops.values()) if zone in spans]
        at, top, base = np.transpose(rows)
        ax.bar(at, base - top, 0.5, top, color=colour, edgecolor="w", label=style.label(zone))
    ax.set_xticks(range(len(tops)), [style.label(well) for well in tops])
    ax.set_ylabel(f"Depth along hole ({unit})")
    ax.use_sticky_edges = False
    ax.margins(y=0.05)
    ax.invert_yaxis()
    style.legend_beside(ax)
    return style.figure_of(ax)
