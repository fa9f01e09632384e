"""Which grid format a file has, and those of mapping packages: IRAP, ZMAP+ and CPS-3."""

import re
import struct
from collections.abc import Callable

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.maps import raster_formats
from archie_bayes.reading.maps.grid import Frame, Surface, checked_shape
from archie_bayes.reading.maps.nodes import (
    AGAIN,
    binary_nodes,
    check_steps,
    clear_null,
    frame_between,
    header_numbers,
    is_finite,
    text_nodes,
)

IRAP_UNDEFINED = 9999900.0
_IRAP_MARK = -996
_IRAP_HEADER = "3i6f2ii3f2i7ii"
_ZMAP_GRID = re.compile(r"^[ \t]*@[^\n]*?,[ \t]*GRID\b[^\n]*\n", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"^[ \t]*(?:!|#|->|\+ +[A-Za-z]).*$", re.MULTILINE)


def irap_byte_order(data: bytes) -> str | None:
    """None unless this is binary IRAP."""
    return next((o for o in "><" if data[:8] == struct.pack(f"{o}2i", 32, _IRAP_MARK)), None)


def binary_reader(data: bytes) -> Callable[[bytes, Record], Surface] | None:
    if irap_byte_order(data):
        return irap_binary
    return {b"DSBB": raster_formats.surfer_6, b"DSRB": raster_formats.surfer_7}.get(data[:4])


def text_reader(text: str) -> Callable[[str, Record], Surface] | None:
    start = text[:20_000]
    if re.match(rf"\s*{_IRAP_MARK}\s+\d+\s+\S+\s+\S+", start):
        return irap_text
    if re.match(r"\s*DSAA\s", start):
        return raster_formats.surfer_text
    if re.match(r"(?i)\s*n(cols|rows)[ \t]+\d", start):
        return raster_formats.esri_text
    if _ZMAP_GRID.search(start):
        return zmap
    return cps3 if re.search(r"^\s*FS(NROW|LIMI)\b", start, re.MULTILINE) else None


def irap_text(text: str, record: Record) -> Surface:
    """Nineteen numbers, then the nodes row by row from the south-west."""
    *header, body = [*text.split(maxsplit=19), ""][:20]
    numbers = header_numbers(header, 19, "IRAP", record)
    _, rows, dx, dy, west, _, south, _, columns, rotation, *pivot = numbers[:12]
    shape = checked_shape(rows, columns, record)
    values = text_nodes(body, shape, record).reshape(shape)
    record.note("read as IRAP text.")
    return _irap(Frame((west, south), (dx, dy), shape, rotation), pivot, values, record)


def irap_binary(data: bytes, record: Record) -> Surface:
    """The same as text, in Fortran records: each lies between two copies of its length."""
    order = irap_byte_order(data)
    header = struct.Struct(f"{order}{_IRAP_HEADER}")
    if len(data) < header.size:
        raise record.error(f"the file ends inside its IRAP header. {AGAIN}")
    fields = header.unpack_from(data)
    rows, west, _, south, _, dx, dy, _, _, columns, rotation, *pivot = fields[2:15]
    shape, at, parts = checked_shape(rows, columns, record), header.size, []
    while at + 4 <= len(data) and (size := struct.unpack_from(f"{order}i", data, at)[0]):
        end = at + 4 + size
        unmatched = end + 4 <= len(data) and data[at : at + 4] != data[end : end + 4]
        if size < 0 or size % 4 or unmatched:
            raise record.error(f"the file is damaged at byte {at}. {AGAIN}")
        parts.append(data[at + 4 : end])
        at = end + 4
    values = binary_nodes(b"".join(parts), f"{order}f4", shape, record).reshape(shape)
    record.note("read as binary IRAP.")
    return _irap(Frame((west, south), (dx, dy), shape, rotation), pivot, values, record)


def zmap(text: str, record: Record) -> Surface:
    """A header between two @ lines, then the nodes column by column from the north-west."""
    found = _ZMAP_GRID.search(text)
    assert found
    header, closed, body = _COMMENT.sub("", text[found.end() :]).partition("@")
    fields = [each.strip() for each in re.split(r",\s*?\n\s*|,|\n\s*", header.strip())]
    if not closed or len(fields) < 11:
        raise record.error(f"the ZMAP+ header is incomplete. {AGAIN}")
    width, decimals, rows, columns, *limits = header_numbers(
        [fields[0], fields[3] or "0", *fields[5:11]], 8, "ZMAP+", record
    )
    shape, body = checked_shape(rows, columns, record), body.partition("\n")[2]
    if fields[2] and not is_finite(fields[2]):
        body = body.replace(fields[2], "nan".rjust(len(fields[2])))
    values = text_nodes(body, shape, record, int(np.clip(width, 0, 100)))
    for null in fields[1:3]:
        clear_null(values, null)
    if "." not in body and 0 < decimals < 10:
        record.note(f"the values have no decimal point, so the header's {decimals:g} places apply.")
        values /= 10**decimals
    record.note("read as ZMAP+.")
    limits = _outer_nodes(limits, shape, "GDAL" in text[: found.start()].upper(), record)
    return _by_columns(limits, values, shape, record)


def _outer_nodes(
    limits: list[float], shape: tuple[int, int], by_gdal: bool, record: Record
) -> list[float]:
    """ZMAP+ limits are the outer nodes. GDAL writes the cells' edges, unless it is told not to."""
    west, east, south, north = limits
    check_steps(limits, [], record)
    spans, counts = np.array([east - west, north - south]), np.array(shape[::-1])
    (dx, dy), as_nodes = (spans / counts).tolist(), spans / (counts - 1)
    edges_fit, nodes_fit = (
        np.allclose(steps, np.round(steps, 2), rtol=0, atol=1e-6) for steps in ((dx, dy), as_nodes)
    )
    apart = f"{as_nodes[0]:.6g} by {as_nodes[1]:.6g} apart"
    if by_gdal and (edges_fit or not nodes_fit):
        record.warn(
            "grid_registration",
            f"GDAL wrote this file, so its limits were read as the edges of cells of {dx:.6g} by "
            f"{dy:.6g}. Release 1.1 put the nodes {apart}. Check the cell size.",
        )
        return [west + dx / 2, east - dx / 2, south + dy / 2, north - dy / 2]
    if edges_fit and not nodes_fit and np.isclose(dx, dy):
        record.warn(
            "grid_registration",
            f"the limits put the nodes {apart}, but as edges they would give cells of {dx:.6g}. "
            "If that is the cell size, export the map in another format.",
        )
    return limits


def cps3(text: str, record: Record) -> Surface:
    """Lines that start with FS, then the nodes in ZMAP+'s order."""
    line = re.compile(r"^[ \t]*(FS[A-Z]{4})\b(.*)$", re.MULTILINE)
    header = {key: rest.replace(",", " ").split() for key, rest in line.findall(text)}
    limits = header_numbers(header.get("FSLIMI", [])[:4], 4, "CPS-3", record)
    rows, columns = header_numbers(header.get("FSNROW", [])[:2], 2, "CPS-3", record)
    shape = checked_shape(rows, columns, record)
    values = text_nodes(_COMMENT.sub("", line.sub("", text)), shape, record)
    # FSASCI 0 1 "a name" 0 NULL
    for null in re.sub('".*"', "name", " ".join(header.get("FSASCI", []))).split()[4:5]:
        clear_null(values, null)
    surface = _by_columns(limits, values, shape, record)
    if "FSXINC" in header:
        stated = header_numbers(header["FSXINC"][:2], 2, "CPS-3", record)
        dx, dy = surface.frame.step
        if not np.allclose(stated, (dx, dy), rtol=2e-3):
            raise record.error(
                f"FSXINC gives steps of {stated[0]:g} and {stated[1]:g}, but FSLIMI and FSNROW "
                f"give {dx:g} and {dy:g}. If the grid is rotated, export it as IRAP or XYZ."
            )
    record.note("read as CPS-3.")
    return surface


def as_irap_text(surface: Surface) -> str:
    frame = surface.frame
    (rows, columns), (x, y), (dx, dy) = frame.shape, frame.origin, frame.step
    header: list[list[float]] = [
        [_IRAP_MARK, rows, dx, dy],
        [x, x + (columns - 1) * dx, y, y + (rows - 1) * dy],
        [columns, frame.rotation, x, y],
        [0] * 7,
    ]
    values = np.nan_to_num(surface.values, nan=IRAP_UNDEFINED).ravel().tolist()
    lines = [" ".join(f"{number:.12g}" for number in line) for line in header]
    lines += [" ".join(f"{v:.4f}" for v in values[at : at + 6]) for at in range(0, len(values), 6)]
    return "\n".join(lines) + "\n"


def as_irap_binary(surface: Surface) -> bytes:
    frame = surface.frame
    (rows, columns), (x, y), (dx, dy) = frame.shape, frame.origin, frame.step
    east, north = x + (columns - 1) * dx, y + (rows - 1) * dy
    records = [
        struct.pack(">2i6f", _IRAP_MARK, rows, x, east, y, north, dx, dy),
        struct.pack(">i3f", columns, frame.rotation, x, y),
        bytes(28),
        *(row.tobytes() for row in np.nan_to_num(surface.values, nan=1e30).astype(">f4")),
    ]
    return b"".join(struct.pack(f">i{len(r)}si", len(r), r, len(r)) for r in records)


def _irap(stated: Frame, pivot: list[float], values: Floats, record: Record) -> Surface:
    corner, step, rotation = stated.origin, stated.step, stated.rotation
    check_steps([*corner, rotation, *pivot], [abs(step[0]), abs(step[1])], record)
    if rotation % 360:
        turned = Frame((pivot[0], pivot[1]), (1, 1), (1, 1), rotation)
        x, y = turned.place(corner[0] - pivot[0], corner[1] - pivot[1])
        corner = float(x), float(y)
    # A negative step marks a mirrored grid.
    rows, columns = values.shape
    flip_x, flip_y = step[0] < 0, step[1] < 0
    first = Frame(corner, step, (rows, columns), rotation % 360).part(
        flip_x * (columns - 1), flip_y * (rows - 1), (rows, columns)
    )
    frame = Frame(first.origin, (abs(step[0]), abs(step[1])), first.shape, first.rotation)
    values[values >= IRAP_UNDEFINED] = np.nan
    return Surface(frame, values[:: -1 if flip_y else 1, :: -1 if flip_x else 1])


def _by_columns(
    limits: list[float], values: Floats, shape: tuple[int, int], record: Record
) -> Surface:
    return Surface(frame_between(limits, shape, record), values.reshape(shape[::-1]).T[::-1])
