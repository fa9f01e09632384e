"""Draft a commented study file from a folder. What files cannot tell is marked as a guess."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.units import UNITS
from archie_bayes.reading.core.capillary import read_capillary, system_named
from archie_bayes.reading.wells.tops import open_tops
from archie_bayes.study import draft_guesses
from archie_bayes.study.draft_files import FolderContents, FoundWell, add_well_heads, sort_folder
from archie_bayes.study.draft_guesses import QuickLook, zoning
from archie_bayes.wells.well import LEAST_LOGGED_SHARE, Tops

HEAD = """\
# Drafted by `archie-bayes init`. Check it, then: archie-bayes run study.toml --out results
name = {name}
units = "{units}"   # "metric" or "field": for this file and the results, not for the data files
seed = 1
draws = 4000

# The files could not tell these. Results are marked as a draft until this list is empty.
guesses = {guesses}
"""
CORE = """\
[core]
files = {files}
# models = ["archie"]   # by default, every law that the data can inform
# group_by = "well"     # or any column. By default by zone, if the core names the zones
# covariates = {{ n = ["porosity"] }}   # numeric columns that m or n follows, such as permeability
"""
WATER = """\
[water]
rw = {{ dist = "lognormal", low = {low}, high = {high} }}   # GUESS: ohm.m in the formation
{apparent}# If Rw was measured at another temperature, add that, and the formation's:
# rw_temperature = {0}
# [temperature]
# value = {1}   # at `depth`, vertically below sea level
# depth = {2}
# gradient = {3}
"""
TEMPERATURES = {"metric": (20, 90, 2500, 0.03), "field": (68, 195, 8200, 0.016)}
PARAMETERS = """\
[parameters]   # GUESS: no electrical core data was found
m = { dist = "lognormal", low = 1.7, high = 2.3 }
n = { dist = "lognormal", low = 1.6, high = 2.5 }
"""
VOLUMES = """\
# For P90/P50/P10, give each zone its geometry and fluid, under its name in the wells' tops:
{header}# area = {{ dist = "lognormal", low = {0}, high = {1} }}   # {unit}, as P90 and P10
# bo = {{ dist = "uniform", min = 1.2, max = 1.4 }}
# recovery = {{ dist = "triangular", min = 0.2, mode = 0.35, max = 0.5 }}
# contact = {2}   # vertical, below sea level. Without it, a wet well counts in the mean column
"""
KNOWN_MATRIX = '{{ dist = "normal", mean = {}, sd = 0.02 }}'
ANY_MATRIX = '{ dist = "uniform", min = 2.62, max = 2.77 }'
"""From sand with feldspar to limestone with some dolomite."""
SHALE = """\
[shale]   # for wells that name no vsh curve
method = ["linear", "larionov_older"]   # GUESS: the linear index gives the most shale of any method
"""
LAMINATED = '# GUESS: thick beds. This well has Rv, so for thin ones give equation = "laminated".'
FILTRATE = 'fluid_density = { dist = "uniform", min = 0.95, max = 1.1 }   # GUESS: the mud filtrate'
OIL = '{ dist = "uniform", min = 0.6, max = 0.85 }   # GUESS: oil. Gas is 0.1 to 0.3'
GAS = '{ dist = "uniform", min = 0.1, max = 0.3 }   # GUESS: gas, as density and neutron cross over'
MUD = (
    'mud = "water"   # GUESS: the mud that the core was cut with, "oil" or "water".',
    "# Core Sw calibrates the logs only if the mud was oil-based.",
)
AREAS = {"metric": (1.5, 3.0, 3100), "field": (400, 800, 8200)}


def draft_study(folder: Path, home: Path) -> str:
    """Return the text of a study of a folder's files, with paths relative to `home`."""
    return _Draft(folder, home).text()


def save_draft(draft: str, path: Path) -> str:
    """Write a draft unless the file exists, and return what happened, for the user."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(draft + "\n")
    except FileExistsError:
        return f"{path} exists and was left alone. To save this draft, add --out FILE."
    except OSError as error:
        return f"The draft could not be saved as {path} ({error.strerror}). Add --out FILE."
    return f'Saved. Replace its guesses, then: archie-bayes run "{path}" --out results'


class _Draft:
    def __init__(self, folder: Path, home: Path) -> None:
        self.folder, self.home, self.contents = folder, home, sort_folder(folder)
        self.guesses = ["water.rw", "cutoffs"]
        self.units = self._units()
        self.length = UNITS[self.units].length
        add_well_heads(self.contents, self.length.label)
        self.looks = _usable_logs(self.contents, self.length.label)
        if not self.looks:
            why = f"{folder} holds no log with resistivity and porosity, density, sonic or neutron."
            raise InputError("\n".join([why, *self._account()[:40]]))
        *self.rw, self.apparent_rw = draft_guesses.rw_range(self.looks)
        self.likely_rw = (self.rw[0] * self.rw[1]) ** 0.5
        self.zoned = zoning(self.contents, self.looks, self.length.label, self.likely_rw)
        self._leave_unzoned_wells()
        self.looks = list(map(self._in_zones, self.looks))
        self.names_zones = bool(self.zoned.left_out or self.contents.of("surface"))
        computed = [look.methods for look in self.looks if look.methods]
        self.methods = Counter(computed).most_common(1)[0][0] if computed else ()
        self.without_vsh = [look for look in self.looks if "vsh" not in look.log]
        wants_vsh = bool(computed) or len(self.without_vsh) < len(self.looks)
        self.cuts_shale = wants_vsh and all(look.gamma_ray_ends for look in self.without_vsh)

    def text(self) -> str:
        parts = [f"tops = {self._path(self.zoned.table)}\n"] if self.zoned.table else []
        parts += [self._core(), self._water(), self._cutoffs(), *self._porosity()]
        if self.cuts_shale and self.without_vsh:
            self.guesses.append("shale.method")
            parts.append(SHALE)
        parts += [*map(self._well, self.looks), *self._zones()]
        if vertical := [look.well.name for look in self.looks if look.is_vertical]:
            self.guesses.append(f"wells.survey (taken as vertical: {listing(vertical)})")
        self.guesses += [
            f"wells ({name} is left out: {why})" for name, why in self.contents.dropped.items()
        ]
        guesses = _toml(list(dict.fromkeys(self.guesses)))
        head = HEAD.format(
            name=_toml(self.folder.resolve().name), units=self.units, guesses=guesses
        )
        files = "# The files of the folder. `archie-bayes inspect FILE` says more of any."
        return "\n".join([head, *parts, files, *self._account()])

    def _units(self) -> str:
        """Those of most logs. Where none states one, those of the tops, or else by the step."""
        wells = self.contents.wells
        votes = [well.in_feet for well in wells if well.in_feet is not None]
        if len(votes) < len(wells):
            self.guesses.append("units")
        for path in [] if votes else self.contents.of("tops"):
            with suppress(InputError):
                votes += [unit.name == "ft"] if (unit := open_tops(path).stated_unit) else []
        votes = votes or [well.half_foot_step for well in wells]
        return "field" if 2 * sum(votes) > len(votes) else "metric"

    def _leave_unzoned_wells(self) -> None:
        """A well whose logs miss all its zones would stop the run."""
        kept = [look for look in self.looks if self._logged_zones(look)] or self.looks
        for look in set(self.looks) - set(kept):
            self.contents.leave_well(look.well, "its logs cover none of the drafted zones")
        self.looks = kept

    def _logged_zones(self, look: QuickLook) -> Tops:
        spans = self.zoned.spans(look).items()
        return {zone: span for zone, span in spans if look.coverage(span) >= LEAST_LOGGED_SHARE}

    def _in_zones(self, look: QuickLook) -> QuickLook:
        return replace(look, spans=tuple(self.zoned.spans(look).values()) or look.spans)

    def _core(self) -> str:
        if paths := self.contents.of("core"):
            return CORE.format(files=_toml([self._relative(path) for path in paths]))
        self.guesses.append("parameters")
        return PARAMETERS

    def _water(self) -> str:
        apparent = f"# The wettest clean rock has an apparent Rw of {self.apparent_rw}, at m = 2.\n"
        return WATER.format(
            *TEMPERATURES[self.units],
            low=self.rw[0],
            high=self.rw[1],
            apparent=apparent if self.apparent_rw else "",
        )

    def _cutoffs(self) -> str:
        vsh = f"vsh = {draft_guesses.VSH_CUTOFF}"
        vsh = vsh if self.cuts_shale else f"# {vsh}   # needs a vsh curve, or gr_clean and gr_shale"
        porosity = f"porosity = {draft_guesses.POROSITY_CUTOFF}   # pay lies above this, and below:"
        return f"[cutoffs]   # GUESS\n{porosity}\n{vsh}\nsw = {draft_guesses.SW_CUTOFF}\n"

    def _porosity(self) -> Iterator[str]:
        if not self.methods:
            return
        sources = {look.source for look in self.looks}
        density, why = draft_guesses.matrix_density(self.looks)
        lines = [
            "[porosity]   # for wells that name no porosity curve",
            f"method = {_one_or_list(self.methods)}",
        ]
        matrix = f"matrix_density = {KNOWN_MATRIX.format(density) if density else ANY_MATRIX}"
        if sources & {"rhob", "nphi"}:
            lines += [f"{matrix}   # GUESS: {why}", FILTRATE]
            self.guesses.append("porosity.fluid_density")
        elif "dphi" in sources:
            lines.append(f"# {matrix}   # GUESS: the rock is of the matrix that DPHI assumes")
        if sources & {"rhob", "nphi", "dphi"}:
            self.guesses += ["porosity.matrix_density", "porosity.hydrocarbon_density"]
            is_gas = draft_guesses.shows_gas(self.looks, self.likely_rw, density or 2.65)
            lines.append(f"hydrocarbon_density = {GAS if is_gas else OIL}")
        if "dt" in sources:
            self.guesses.append("porosity.matrix_dt")
            dt = 47.5 if density and density >= 2.69 else 55.5
            lines.append(
                f'matrix_dt = {{ dist = "normal", mean = {dt}, sd = 2 }}   # GUESS, in µs/ft'
            )
        yield "\n".join(lines) + "\n"

    def _well(self, look: QuickLook) -> str:
        well, attrs, zones = look.well, look.log.attrs, self.zoned.wells[look.well.name]
        lines = ["[[wells]]", f"name = {_toml(well.name)}"]
        lines += [f"uwi = {_toml(well.uwi)}"] * bool(zones.by_uwi and well.uwi)
        lines.append(f"files = {_toml([self._relative(path) for path in well.files])}")
        lines += self._tables(well)
        core_curves = look.offered & {"core_porosity", "core_permeability"}
        if core_in_log := bool(core_curves) and "routine_core" not in well.tables:
            lines.append("routine_core = true   # the log's own core curves")
        if well.has_core_sw or (core_in_log and "core_sw" in look.offered):
            self.guesses.append("wells.mud")
            lines += MUD
        lines += self._curves(look)
        if look.methods and look.methods != self.methods:
            lines.append(f"porosity_method = {_one_or_list(look.methods)}")
        if self.cuts_shale and "vsh" not in look.log and (ends := look.gamma_ray_ends):
            self.guesses.append("wells.gr_clean and gr_shale")
            lines += [f"gr_clean = {ends[0]:g}   # GUESS", f"gr_shale = {ends[1]:g}   # GUESS"]
        if "rv" in look.offered:
            self.guesses.append("equation")
            lines.append(LAMINATED)
        if well.location and "x" not in look.offered:
            lines.append(f"location = {_toml(well.location)}")
        if look.is_vertical:
            lines.append('# survey = "FILE"   # GUESS: with none, the well is taken as vertical')
        if attrs["datum"] is not None:
            lines.append(f"# The datum is {self._depth(attrs['datum'])}, by the well's own files.")
        elif zones.datum is not None:
            origin = "TVD less TVDSS in the tops" if well.datum is None else "from the well heads"
            lines.append(f"datum = {self._depth(zones.datum)}   # {origin}")
        else:
            lines.append("# datum = 25.0   # height of the depth reference above sea level")
        if zones.written or (self.names_zones and zones.open_ended.intersection(self.zoned.chosen)):
            self.guesses += ["wells.zones"] * zones.is_guess
            spans = (
                f"{_key(zone)} = [{self._depth(top)}, {self._depth(base)}]"
                for zone, (top, base) in self._logged_zones(look).items()
            )
            why = f"{'GUESS: ' * zones.is_guess}{zones.written or 'those that have a base'}"
            lines.append(f"zones = {{ {', '.join(spans)} }}   {_comment(why)}")
        return "\n".join(lines) + "\n"

    def _tables(self, well: FoundWell) -> Iterator[str]:
        for key, path in well.tables.items():
            source, reasons = self._path(path), [well.doubts[key]] if key in well.doubts else []
            if key == "routine_core" and well.stress:
                pairs = ", ".join(f"{_key(name)} = {_toml(v)}" for name, v in well.stress.items())
                source = f"{{ file = {source}, select = {{ {pairs} }} }}"
                reasons.append("its plugs were measured at other stresses too")
            self.guesses += [f"wells.{key} ({well.name}: {reason})" for reason in reasons]
            comment = f"   {_comment('GUESS: ' + '; '.join(reasons))}" if reasons else ""
            yield f"{key} = {source}{comment}"

    def _curves(self, look: QuickLook) -> Iterator[str]:
        sources, mnemonics = look.log.attrs["sources"], look.log.attrs["mnemonics"]
        # No one name would select a curve that was spliced from several.
        named = {c: sources[c] for c in ("rt", look.source, "vsh") if sources.get(c) in mnemonics}
        named |= {curve: names[0] for curve, names in look.ties.items()}
        pairs = ", ".join(f"{curve} = {_toml(name)}" for curve, name in named.items())
        yield f"curves = {{ {pairs} }}"
        for curve, names in look.ties.items():
            self.guesses.append("wells.curves")
            yield _comment(f"GUESS: {curve} could as well be {listing(names[1:])}.")

    def _zones(self) -> Iterator[str]:
        chosen, left_out = self.zoned.chosen, self.zoned.left_out
        files = draft_guesses.zone_files(self.contents, chosen, self.length.label)
        unplaced = [
            look.well.name
            for look in self.looks
            if "x" not in look.offered and not look.well.location
        ]
        is_mapped = bool(files) and not unplaced
        capillary = self._capillary(is_mapped)
        if left_out:
            self.guesses.append("zones")
            yield _comment(f"GUESS: left out, with no logs or pay: {listing(left_out, 30)}") + "\n"
        for zone in chosen if left_out or is_mapped else list(files):
            lines = [f"[zones.{_key(zone)}]"]
            if zone in files:
                keys = self._mapped(zone, files[zone], bool(capillary), active=not unplaced)
                if unplaced:
                    lines = [line if left_out else f"# {line}" for line in lines]
                    need = f"To use the maps, give a `location` to {listing(unplaced, 4)}. Then:"
                    keys = [_comment(need), *map(_comment, keys)]
                lines += keys
            yield "\n".join(lines) + "\n"
        if not files:
            header = "" if left_out or not chosen else f"# [zones.{_key(chosen[0])}]\n"
            unit = UNITS[self.units].area.label
            yield VOLUMES.format(*AREAS[self.units], header=header, unit=unit)
        yield from capillary

    def _mapped(
        self, zone: str, files: dict[str, Path], by_height: bool, active: bool
    ) -> list[str]:
        lines = [f"{key} = {self._path(path)}" for key, path in files.items()]
        contacts = draft_guesses.contact_range(self.looks, self.zoned, zone, self.likely_rw)
        low, high = map(self._depth, contacts)
        contact_key = "free_water_level" if by_height else "contact"
        guessed = {
            contact_key: f'{{ dist = "uniform", min = {low:.0f}, max = {high:.0f} }}   # GUESS',
            "bo": '{ dist = "uniform", min = 1.1, max = 1.5 }   # GUESS. For gas, give bg',
        }
        if "base_surface" not in files:
            thickness = self._depth(draft_guesses.thickness(self.looks, self.zoned, zone))
            guessed["thickness"] = f"{thickness}   # GUESS: the wells' mean"
        self.guesses += [f"zones.{zone}.{key}" for key in guessed if active]
        return lines + [f"{key} = {value}" for key, value in guessed.items()]

    def _capillary(self, has_geometry: bool) -> list[str]:
        """It acts only with a free-water level, and that needs a zone's geometry."""
        lines: list[str] = []
        for path in self.contents.of("capillary"):
            try:
                sources = read_capillary(path).attrs["sources"]
            except InputError as error:
                self.contents.leave(path, error)
                continue
            if lines:
                self.contents.leave(path, "a second table of capillary pressure; join the two")
                continue
            stated = system_named(sources.get("pc", ""))
            system = stated or ("mercury" if "non_wetting" in sources else "air_brine")
            guess = "" if stated else '   # GUESS: "air_brine", "oil_brine" or "mercury"'
            lines = [
                "[saturation_height]",
                f'capillary = {{ file = {self._path(path)}, system = "{system}" }}{guess}',
            ]
            self.contents.account[path] = "capillary pressure"
            if has_geometry:
                self.guesses += [] if stated else ["saturation_height.capillary.system"]
            else:
                need = "Once a zone has a free_water_level, in place of a contact:"
                lines = [*map(_comment, [need, *lines])]
                self.contents.account[path] += ", once a zone has a free_water_level"
        return ["\n".join(lines) + "\n"] if lines else []

    def _account(self) -> list[str]:
        fates = [
            f"{path.relative_to(self.folder).as_posix()}: {fate}"
            for path, fate in sorted(self.contents.account.items())
        ]
        unknown = [
            f"Curves of {well.name} that are not known: {listing(well.unknown_curves, 60)}"
            for well in self.contents.wells
            if well.unknown_curves
        ]
        fix = ['To use one, name it under its well, as curves = { rt = "NAME" }.'] * bool(unknown)
        return [_comment(line) for line in fates + unknown + fix]

    def _depth(self, metres: float) -> float:
        return round(float(metres) / self.length.size, 2)

    def _path(self, path: Path) -> str:
        return _toml(self._relative(path))

    def _relative(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), self.home.resolve())).as_posix()
        except ValueError:  # Another drive.
            return path.resolve().as_posix()


def _usable_logs(contents: FolderContents, depth_unit: str) -> list[QuickLook]:
    looks = []
    for well in contents.wells:
        try:
            looks.append(QuickLook.at(well, depth_unit))
            contents.account |= dict.fromkeys(well.files, f"log of {well.name}")
        except InputError as error:
            contents.leave_well(well, error)
    return looks


def _one_or_list(names: tuple[str, ...]) -> str:
    return _toml(names if names[1:] else names[0])


def _key(name: str) -> str:
    return name if name.isascii() and name.isalnum() else _toml(name)


def _toml(value: object) -> str:
    # JSON's strings and arrays are also TOML's, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _comment(text: str) -> str:
    return "# " + "".join(c if c.isprintable() else " " for c in text)
