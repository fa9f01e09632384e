"""What the maps leave in the results: the best place for a new well, and the data of the plots."""

from dataclasses import dataclass, field

import numpy as np
import shapely
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.maps.grid import Surface
from archie_bayes.results.maps import EVIDENCE
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.geometry.maps.stack import ZoneOnMap
from archie_bayes.geometry.building import FieldMaps
from archie_bayes.volumes.drivers import source_variances
from archie_bayes.geometry.maps.depth_error import Sites
from archie_bayes.geometry.maps.new_well import LEAST_CHANCE, rock_variance_removed
from archie_bayes.field.well_weights import Blocks

MOST_CANDIDATES = 1000
SECTION_POINTS, SECTION_WELLS = 400, 7


@dataclass
class MapResults:
    """Use it once the rock has been summed."""

    maps: FieldMaps
    ensemble: Ensemble
    _narrowing: dict[str, Floats] = field(default_factory=dict)

    def new_well(self, volumes: dict[str, Floats]) -> list[dict[str, object]]:
        """A row for "what more data would buy". `volumes` are each zone's, of one quantity."""
        zones = {name: self.maps.zones[name] for name in volumes if name in self.maps.zones}
        places = np.vstack([np.empty((0, 2)), *map(_candidates, zones.values())])
        places = places[:: 1 + len(places) // MOST_CANDIDATES]
        total, cases = np.sum(list(volumes.values()), axis=0), self.ensemble.columns("source")
        variance = sum(source_variances(self.ensemble, total).values())
        if not (variance and len(places)):
            return []
        removed = np.zeros(len(places))
        for name, zone in zones.items():
            shares = dict.fromkeys(
                (each.source for each in zone.mapped.fields.error.fields),
                rock_variance_removed(zone.mapped, places, zone.pick_sd),
            )
            shares |= {"wells": zone.kriging.removed_by(places)} if zone.kriging else {}
            for source, at in cases.items():
                # Zones that err together give the total more variance than the sum of their own.
                if source in shares and (own := volumes[name][at].var()):
                    together = total[at].var() / sum(each[at].var() for each in volumes.values())
                    removed += shares[source] * own * together
        narrowing = 1 - np.sqrt(np.maximum(1 - removed / variance, 0))
        if not narrowing.any():
            return []
        for name in zones:
            self._narrowing.setdefault(name, np.c_[places / self.maps.xy_size, narrowing])
        x, y = (round(each) for each in places[narrowing.argmax()] / self.maps.xy_size)
        best = float(narrowing.max())
        return [{"option": f"a new well at ({x}, {y})", "narrowing": best}]

    def evidence(self) -> dict[str, xr.Dataset]:
        """Lengths are in the study's unit, and places in the maps' own coordinates."""
        return {f"{EVIDENCE}{name}": self._dataset(zone) for name, zone in self.maps.zones.items()}

    def _dataset(self, zone: ZoneOnMap) -> xr.Dataset:
        mapped, name, xy = zone.mapped, zone.files.name, self.maps.xy_size
        unit, frame = self.ensemble.settings.unit.length, mapped.frame.scaled(1 / self.maps.xy_size)
        chance, oil = np.where(np.isnan(mapped.top), np.nan, mapped.mean_maps()[:2])
        covers = np.array([part.cover for part in mapped.parts.values()])
        owner = np.where(covers.any(axis=0), covers.argmax(axis=0), -1).astype(np.int16)
        summed = [mapped.summed[part] for part in mapped.parts]
        added = np.array([each.thickness for each in summed])[np.maximum(owner, 0)]
        base = mapped.top + np.maximum(mapped.thickness + added, 0)
        lengths = {"top": mapped.top, "base": base, "oil_thickness": oil}
        grids = {key: values / unit.size for key, values in lengths.items()}
        grids["chance_of_oil"] = np.minimum(chance, 1)

        picks, weights = zone.picks, self.maps.weights.get(name)
        errors = [
            each
            for each, *signs in zip(
                mapped.fields.error.fields, mapped.top_loading, mapped.base_loading, strict=True
            )
            if any(signs)
        ]
        shapes = [shape for shape in zone.files.outlines.values() if shape]
        rings = [
            shapely.get_coordinates(r)
            for r in shapely.get_rings(shapely.get_parts(np.array(shapes, object)))
        ]
        outline = np.vstack([np.empty((0, 2)), *(np.vstack([r, [np.nan] * 2]) for r in rings)])
        data = {
            key: (("row", "column"), values.astype(np.float32)) for key, values in grids.items()
        }
        return xr.Dataset(
            {
                **data,
                "node_part": (("row", "column"), owner),
                "part_name": ("part", np.array(list(mapped.parts), str)),
                "contact": (("part", "case"), np.array([s.contacts for s in summed]) / unit.size),
                "upper_contact": ("part", [each.upper_contact / unit.size for each in summed]),
                "outline": (("corner", "axis"), outline / xy),
                "well_name": ("well", np.array(list(zone.wells), str)),
                "well_place": (
                    ("well", "axis"),
                    np.reshape(list(zone.wells.values()), (-1, 2)) / xy,
                ),
                "well_weight": ("well", list(weights.weights.values()) if weights else []),
                "well_part": (
                    "well",
                    np.array([zone.places[w].part for w in zone.wells], str),
                ),
                **{
                    f"pick_{key}": ("pick", picks[key].to_numpy(str))
                    for key in ("well", "which", "left_out")
                },
                "pick_place": (("pick", "axis"), picks[["x", "y"]].to_numpy(float) / xy),
                **{
                    f"pick_{key}": ("pick", picks[key].to_numpy(float) / unit.size)
                    for key in ("tvdss", "misfit")
                },
                "error_name": ("error", np.array([each.name for each in errors], str)),
                "error_sd": (
                    "error",
                    [np.nan if isinstance(e.sd, Surface) else e.sd / unit.size for e in errors],
                ),
                "error_range": ("error", [each.range / unit.size for each in errors]),
                "error_is_default": (
                    "error",
                    [int(e.name in zone.default_errors) for e in errors],
                ),
                "new_well": (("candidate", "figure"), self._narrowing.get(name, np.empty((0, 3)))),
                **self._section(zone, base, owner),
            },
            attrs={
                "zone": name,
                "origin": list(frame.origin),
                "step": list(frame.step),
                "rotation": frame.rotation,
                "xy_unit": self.maps.xy_unit,
                "length_unit": unit.label,
                "fluid": "gas"
                if self.ensemble.settings.zone(next(iter(mapped.parts))).bg
                else "oil",
                "effective_wells": weights.effective if weights else 0.0,
                "property_range": zone.kriging.reach / unit.size if zone.kriging else 0.0,
                "pick_sd": zone.pick_sd / unit.size,
            },
        )

    def _section(self, zone: ZoneOnMap, base: Floats, owner: np.ndarray) -> dict[str, tuple]:
        """Along the oil's long axis, bent to pass through the top picks of the weightiest wells."""
        mapped, size = zone.mapped, self.ensemble.settings.unit.length.size
        oil = mapped.mean_maps()[1]
        blocks = Blocks.of(mapped.frame, (oil if oil.any() else 1.0 * (owner >= 0))[None])
        centre = np.average(blocks.places, axis=0, weights=blocks.sums[0])
        spread = (blocks.places - centre).T * blocks.sums[0] @ (blocks.places - centre)
        axis = np.linalg.eigh(spread)[1][:, -1]
        axis *= np.sign(axis[0]) or 1

        tops = zone.picks[(zone.picks["which"] == "top") & zone.picks["misfit"].notna()]
        entries = tops.drop_duplicates("well").set_index("well")[["x", "y"]]
        weights = self.maps.weights[zone.files.name].weights if zone.wells else {}
        wells = sorted(weights.keys() & set(entries.index), key=lambda w: (-weights[w], w))
        wells = sorted(wells[:SECTION_WELLS], key=lambda well: entries.loc[well] @ axis)
        bends = entries.loc[wells].to_numpy(float)
        along = (np.vstack([blocks.places, bends]) - centre) @ axis
        margin = 0.1 * np.ptp(along) + blocks.side
        corners = np.vstack(
            [centre + (along.min() - margin) * axis, bends, centre + (along.max() + margin) * axis]
        )
        reached = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
        distance = np.union1d(np.linspace(0, reached[-1], SECTION_POINTS), reached)
        places = np.transpose([np.interp(distance, reached, each) for each in corners.T])

        column, row = np.rint(mapped.frame.index(*places.T)).astype(int)
        part = owner[row.clip(0, owner.shape[0] - 1), column.clip(0, owner.shape[1] - 1)]
        section = {
            "section_distance": ("station", distance / size),
            "section_place": (("station", "axis"), places / self.maps.xy_size),
            "section_part": ("station", part),
            "bend_well": ("bend", np.array(wells, str)),
            "bend_distance": ("bend", reached[1:-1] / size),
        }
        for key, values, loading in (
            ("top", mapped.top, mapped.top_loading),
            ("base", base, mapped.base_loading),
        ):
            sites = Sites.on(loading, places)
            sd = np.sqrt(np.maximum(mapped.fields.error.tied_covariance(sites, sites), 0))
            section[f"section_{key}"] = (
                "station",
                Surface(mapped.frame, values).at(*places.T) / size,
            )
            section[f"section_{key}_sd"] = "station", sd / size
        return section


def _candidates(zone: ZoneOnMap) -> Floats:
    likely = zone.mapped.mean_maps()[0] >= LEAST_CHANCE
    step = max(int(np.ceil(np.sqrt(likely.sum() / MOST_CANDIDATES))), 1)
    row, column = np.nonzero(likely[::step, ::step])
    return np.transpose(zone.mapped.frame.place(column * step, row * step))
