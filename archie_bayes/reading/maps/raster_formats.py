"""The grids of GIS and contouring programs: Esri ASCII, and Surfer in text and binary."""

import re
import struct

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.maps.grid import Frame, Surface, checked_shape
from archie_bayes.reading.maps.nodes import (
    AGAIN,
    binary_nodes,
    check_steps,
    clear_null,
    frame_between,
    header_numbers,
    text_nodes,
)

SURFER_BLANK = 1.70141e38
_ESRI_LINE = re.compile(r"\s*([A-Za-z_]{2,})[ \t]+(\S+)[ \t]*\n")


def esri_text(text: str, record: Record) -> Surface:
    """Keys with their values, then the cells row by row from the north-west."""
    text = text.replace(",", ".")  # ArcGIS writes the decimal mark of the computer
    header, at = {}, 0
    while (line := _ESRI_LINE.match(text, at)) and line[1].lower() != "nan":
        header[line[1].lower().replace("centre", "center")], at = line[2], line.end()

    def number(*keys: str) -> float:
        return header_numbers([header[key] for key in keys if key in header], 1, "Esri", record)[0]

    shape = checked_shape(number("nrows"), number("ncols"), record)
    dx, dy = number("dx", "xdim", "cellsize"), number("dy", "ydim", "cellsize")
    # A corner is that of the cell, whose value belongs at its centre.
    west = number("xllcenter", "xllcorner") + dx / 2 * ("xllcenter" not in header)
    south = number("yllcenter", "yllcorner") + dy / 2 * ("yllcenter" not in header)
    check_steps([west, south], [dx, dy], record)
    values = text_nodes(text[at:], shape, record)
    clear_null(values, header.get("nodata_value", header.get("nodata", "-9999")))
    record.note("read as an Esri ASCII grid.")
    return Surface(Frame((west, south), (dx, dy), shape), values.reshape(shape)[::-1])


def surfer_text(text: str, record: Record) -> Surface:
    """DSAA, the size and three ranges, then the nodes row by row from the south-west."""
    _, *header, body = [*text.split(maxsplit=9), ""][:10]
    columns, rows, *limits = header_numbers(header, 8, "Surfer", record)[:6]
    shape = checked_shape(rows, columns, record)
    return _surfer(frame_between(limits, shape, record), text_nodes(body, shape, record), record)


def surfer_6(data: bytes, record: Record) -> Surface:
    """The same as text, with the nodes in single precision."""
    columns, rows, *limits = _unpack("<2h4d16x", data, 4, record)
    shape = checked_shape(rows, columns, record)
    values = binary_nodes(data[56:], "<f4", shape, record)
    return _surfer(frame_between(limits, shape, record), values, record)


def surfer_7(data: bytes, record: Record) -> Surface:
    """Sections, each after its tag and its length. Those of faults follow the grid's own."""
    sections: dict[bytes, bytes] = {}
    at = 0
    while at + 8 <= len(data):
        tag, size = struct.unpack_from("<4sI", data, at)
        sections.setdefault(tag, data[at + 8 : at + 8 + size])
        at += 8 + size
    fields = _unpack("<2i4d24xd", sections.get(b"GRID", b""), 0, record)
    rows, columns, west, south, dx, dy, blank = fields
    shape = checked_shape(rows, columns, record)
    check_steps([west, south], [dx, dy], record)
    values = binary_nodes(sections.get(b"DATA", b""), "<f8", shape, record)
    values[values == blank] = np.nan
    return _surfer(Frame((west, south), (dx, dy), shape), values, record)


def _surfer(frame: Frame, values: Floats, record: Record) -> Surface:
    values[values >= 0.999 * SURFER_BLANK] = np.nan
    record.note("read as a Surfer grid.")
    return Surface(frame, values.reshape(frame.shape))


def _unpack(layout: str, data: bytes, at: int, record: Record) -> tuple[float, ...]:
    if len(data) < at + struct.calcsize(layout):
        raise record.error(f"the file ends inside its Surfer header. {AGAIN}")
    return struct.unpack_from(layout, data, at)
