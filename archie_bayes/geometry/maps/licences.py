"""The licences' boundaries, and how much of each node of a map lies in each."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from archie_bayes.common.arrays import Singles
from archie_bayes.common.errors import InputError
from archie_bayes.common.record import Record
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.geometry.maps.areas import cover
from archie_bayes.geometry.maps.files import SLIGHT_SHARE, MapReader, under
from archie_bayes.geometry.maps.stack import ZoneOnMap
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.settings.statement import OUTSIDE


@dataclass(frozen=True)
class Boundaries:
    """By licence, in metres. Empty where the study has no map."""

    shapes: dict[str, BaseGeometry]
    record: Record

    def shares(self, zone: ZoneOnMap, part: str) -> dict[str, Singles]:
        """Of the part's rock at each node, by licence and `OUTSIDE`."""
        frame, own = zone.mapped.frame, _extent(zone, part)
        whole, found = cover(frame, own), {}
        left = (whole > 0).astype(np.float32)
        for name, shape in self.shapes.items():
            # An intersection may include the lines along which the two only touch.
            inside = cover(frame, shape.intersection(own).buffer(0))
            found[name] = np.minimum(inside / np.maximum(whole, 1e-6), left)
            left -= found[name]
        return found | {OUTSIDE: left * (left > 1e-6)}


def read_boundaries(loaded: LoadedStudy, geometry: BuiltGeometry) -> Boundaries:
    loaded, shapes = loaded.for_step(), {}
    reader = MapReader(loaded, geometry.xy_unit)
    tops = [zone.files.top for zone in geometry.maps.values()]
    with under(loaded.source):
        for name, licence in loaded.study.licences.items():
            if licence.boundary and tops:
                shapes[name] = reader.outline(f"licences.{name}.boundary", licence.boundary, *tops)
        for (first, a), (second, b) in combinations(shapes.items(), 2):
            if (shared := a.intersection(b).area / min(a.area, b.area)) > SLIGHT_SHARE:
                raise InputError(
                    f"licences.{first} and licences.{second} overlap, by {shared:.0%} of the "
                    "smaller, so rock would be counted twice. Trim one boundary."
                )
    return Boundaries(shapes, loaded.record)


def _extent(zone: ZoneOnMap, part: str) -> BaseGeometry:
    frame, outlines = zone.mapped.frame, dict(zone.files.outlines)
    rows, columns = frame.shape
    corners = frame.place(np.array([-1, columns, columns, -1]), np.array([-1, -1, rows, rows]))
    whole = outlines.pop(zone.files.name) or shapely.Polygon(np.transpose(corners))
    if segment := outlines.get(part):
        return segment.intersection(whole).buffer(0)
    return whole.difference(shapely.union_all(list(outlines.values())))
