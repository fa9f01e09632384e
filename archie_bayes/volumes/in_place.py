"""Volumes in place and recoverable, by zone and in total, inside each realisation."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError
from archie_bayes.settings.assumptions import IN_SEGMENT
from archie_bayes.settings.ensemble import VOLUMETRIC, Ensemble
from archie_bayes.field.corrections import Chain, saturation_by_height, sum_by_level
from archie_bayes.geometry.area_depth import rock_by_level
from archie_bayes.field.heights import Height, HeightFits
from archie_bayes.field.level_sample import LevelSample
from archie_bayes.geometry.cells import SLICES, Rock
from archie_bayes.field.well_sample import WellSample
from archie_bayes.field.zone_warnings import zone_doubts

FLUIDS = {"bo": ("stoiip", "recoverable"), "bg": ("giip", "recoverable_gas")}
QUANTITIES = tuple(name for names in FLUIDS.values() for name in names)


REST = "(rest)"
"""What a zone's segments leave of it."""
NOTABLE_UNSEEN = 0.2


@dataclass(frozen=True)
class ZoneVolumes:
    """Arrays over all the ensemble's columns, in the study's units."""

    volumes: dict[str, Floats]
    inputs: dict[str, Floats]
    chain: Chain
    warnings: list[str] = field(default_factory=list)
    segments: dict[str, "ZoneVolumes"] = field(default_factory=dict)
    heights: dict[str, Height] = field(default_factory=dict)
    """By part."""


def zone_volumes(
    sample: WellSample,
    fits: HeightFits | None = None,
    mapped: dict[str, Rock] | None = None,
) -> ZoneVolumes:
    """`mapped` holds the rock of each part that has maps."""
    ensemble, zone, warnings = sample.ensemble, sample.zone, list[str]()
    names = ensemble.settings.parts(zone)
    heights = fits.of_parts(ensemble, names, sample.levels) if fits else {}
    ratios = {w: r for height in heights.values() for w, r in height.logged_over_expected.items()}
    sampling, parts = sample.sampling_factor(ratios if heights else None), {}
    for part in names:
        drawn = {key: ensemble.zone_input(part, key) for key in VOLUMETRIC}
        inputs = {key: values for key, values in drawn.items() if values is not None}
        if sample.levels:
            _check_contacts(ensemble, part, inputs, warnings)
            slices = SLICES if part in heights else 1
            rock = (mapped or {}).get(part) or _rock_from_contours(sample, inputs, slices, warnings)
            chain = _by_level(sample, sample.levels, rock, heights.get(part), warnings)
        else:
            chain = _by_mean(sample, inputs, warnings)
        parts[part] = _at_surface(sample, chain, inputs, sampling)
    whole = parts[zone] if names == [zone] else _together(zone, parts)
    warnings += [w for height in heights.values() for w in height.warnings]
    warnings += zone_doubts(sample, whole.inputs, whole.chain.hc_pore_volume)
    return replace(whole, warnings=list(dict.fromkeys(warnings)), heights=heights)


def _at_surface(
    sample: WellSample, chain: Chain, inputs: dict[str, Floats], sampling: Floats
) -> ZoneVolumes:
    unit = sample.ensemble.settings.unit
    if sample.by_column:
        column = chain.hc_pore_volume / np.maximum(inputs["area"] * unit.area.size, 1e-30)
        inputs["hc_column"] = column / unit.length.size
    else:
        inputs["hc_fraction"] = _share(chain.hc_pore_volume, chain.grv)
    # The wells may misjudge a column's thickness, but only the quality of a given volume of rock.
    first = 0 if sample.by_column else 2
    chain = Chain(
        *(v * (sampling if k >= first else 1) / unit.rock.size for k, v in enumerate(chain))
    )
    factor = "bo" if "bo" in inputs else "bg"
    surface, (in_place, recoverable) = unit.oil if factor == "bo" else unit.gas, FLUIDS[factor]
    volumes = {in_place: chain.hc_pore_volume * unit.rock.size / inputs[factor] / surface.size}
    if "recovery" in inputs:
        volumes[recoverable] = volumes[in_place] * inputs["recovery"]
    return ZoneVolumes(volumes, inputs | {"well_sampling": sampling} | _factors(chain), chain)


def _factors(chain: Chain) -> dict[str, Floats]:
    return {
        "grv": chain.grv,
        "net_to_gross": _share(chain.net_volume, chain.grv),
        "porosity": _share(chain.pore_volume, chain.net_volume),
        "sw": 1 - _share(chain.hc_pore_volume, chain.pore_volume),
    }


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)


def _together(zone: str, parts: dict[str, ZoneVolumes]) -> ZoneVolumes:
    segments = {
        name.partition(IN_SEGMENT)[2] or REST: part
        for name, part in parts.items()
        if name != zone or part.chain.grv.any()
    }
    chain = Chain(*np.sum([part.chain for part in parts.values()], axis=0))
    return ZoneVolumes(totals(segments.values()), _factors(chain), chain, segments=segments)


def totals(zones: Iterable[ZoneVolumes]) -> dict[str, Floats]:
    """A recoverable total exists only if every zone with that fluid has a recovery factor."""
    zones, summed = list(zones), {}
    for in_place, recoverable in FLUIDS.values():
        holding = [zone.volumes for zone in zones if in_place in zone.volumes]
        for quantity in (in_place, recoverable):
            if holding and all(quantity in volumes for volumes in holding):
                summed[quantity] = np.sum([volumes[quantity] for volumes in holding], axis=0)
    return summed


def _rock_from_contours(
    sample: WellSample, inputs: dict[str, Floats], slices: int, warnings: list[str]
) -> Rock:
    settings = sample.ensemble.settings
    table, unit = settings.zone(sample.zone).area_depth, settings.unit
    assert table is not None
    contact = inputs["contact"]
    deepest = f"the last contour of area_depth ({table.depth[-1]:g} {unit.length.label})"
    spilled = float(np.mean(contact[sample.ensemble.study] > table.depth[-1] + 1e-6))
    if spilled > 0.5:
        raise InputError(f"zones.{sample.zone}.contact: it lies below {deepest}. Extend the table.")
    if spilled:
        warnings.append(
            f"Zone {sample.zone}: the contact lies below {deepest} in {100 * spilled:.2g}% of the "
            "realisations, and was truncated there as if at the spill point. Extend the table if "
            "the structure closes deeper."
        )
    upper, thickness = inputs.get("upper_contact"), inputs.get("thickness")
    volume, heights = rock_by_level(table, contact, upper, thickness, slices)
    return Rock(volume * np.float32(unit.area.size * unit.length.size), heights * unit.length.size)


def _check_contacts(
    ensemble: Ensemble, part: str, inputs: dict[str, Floats], warnings: list[str]
) -> None:
    if "upper_contact" not in inputs:
        return
    crossed = float(np.mean((inputs["upper_contact"] > inputs["contact"])[ensemble.study]))
    if crossed > 0.5:
        raise InputError(f"zones.{part}.upper_contact: it lies below contact. Swap them.")
    if crossed:
        warnings.append(
            f"Zone {part}: upper_contact lies below contact in {100 * crossed:.2g}% of the "
            "realisations, which have no volume."
        )


def _by_level(
    sample: WellSample,
    levels: LevelSample,
    rock: Rock,
    height: Height | None,
    warnings: list[str],
) -> Chain:
    ensemble, wells = sample.ensemble, levels.rock()
    if height and height.function:
        cutoff = _sw_cutoff(ensemble, sample.zone)
        filled = saturation_by_height(height.function, rock, wells, height.fit.blocks, cutoff)
        return sum_by_level(rock, wells, filled)
    chain = sum_by_level(rock, wells, levels.saturation())
    _check_seen(sample, ~sample.seen & (chain.grv > 0), warnings)
    pore = (rock.volume.sum(axis=2) * wells.net_to_gross * wells.porosity)[ensemble.centre]
    if (unseen := pore[~levels.seen_levels].sum() / max(pore.sum(), 1e-30)) > NOTABLE_UNSEEN:
        warnings.append(
            f"Zone {sample.zone}: {unseen:.0%} of the pore volume lies in levels that no well "
            "logged between the contacts. They take porosity × Sw from the other levels."
        )
    return chain


def _sw_cutoff(ensemble: Ensemble, zone: str) -> Floats:
    settings = ensemble.settings
    tables = {f"zones.{zone}.cutoffs": settings.zone(zone).cutoffs, "cutoffs": settings.cutoffs}
    for key, table in tables.items():
        if table and table.sw:
            return ensemble.draw(f"{key}.sw", table.sw, "cutoffs")
    return np.full(ensemble.size, np.inf)


def _by_mean(sample: WellSample, inputs: dict[str, Floats], warnings: list[str]) -> Chain:
    study, unit, mean = (
        sample.ensemble.study,
        sample.ensemble.settings.unit,
        np.array(sample.mean()),
    )
    if not sample.wells:
        raise _nothing_above_contact(sample.zone)
    if sample.by_column:
        return Chain(*mean * inputs["area"] * unit.area.size)
    _check_seen(sample, ~sample.seen & (inputs["grv"] > 0), warnings)
    donors = np.flatnonzero(sample.seen[study])
    mean[:, ~sample.seen] = mean[:, np.resize(donors, (~sample.seen).sum())]
    return Chain(*mean * inputs["grv"] * unit.rock.size)


def _check_seen(sample: WellSample, unseen: Flags, warnings: list[str]) -> None:
    share = float(unseen[sample.ensemble.study].mean())
    if share > 0.5 or (unseen.any() and not sample.wells):
        raise _nothing_above_contact(sample.zone)
    if share:
        warnings.append(
            f"Zone {sample.zone}: no well lies above the contact in {100 * share:.2g}% of the "
            "realisations. Those take their rock properties from the others."
        )


def _nothing_above_contact(zone: str) -> InputError:
    return InputError(
        f"zones.{zone}.contact: no well has logged rock above it, so nothing tells what that rock "
        "holds. Check the contact (vertical, positive below sea level) and each well's datum."
    )
