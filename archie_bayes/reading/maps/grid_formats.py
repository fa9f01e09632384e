"""The formats of grids: IRAP, ZMAP+, CPS-3, Esri ASCII and Surfer."""

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.record import Record
from archie_bayes.reading.maps.grid import Frame, Surface, checked_shape

IRAP_UNDEFINED = 9999900.0
_IRAP_MARK = -996
_IRAP_HEADER = "3i6f2ii3f2i7ii"
_ZMAP_GRID = re.compile(r"^[ \t]*@[^\n]*?,[ \t]*GRID\b[^\n]*\n", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"^[ \t]*(?:!|#|->|\+ +[A-Za-z]).*$", re.MULTILINE)
SURFER_BLANK = 1.70141e38
_ESRI_LINE = re.compile(r"\s*([A-Za-z_]{2,})[ \t]+(\S+)[ \t]*\n")
AGAIN = "Export the map again."


def irap_byte_order(data: bytes) -> str | None:
    """Return the byte order of binary IRAP, or None for any other format."""
    return next((o for o in "><" if data[:8] == struct.pack(f"{o}2i", 32, _IRAP_MARK)), None)


def binary_reader(data: bytes) -> Callable[[bytes, Record], Surface] | None:
    """Return the reader of the binary grid format that a file starts as, if any."""
    if irap_byte_order(data):
        return irap_binary
    return {b"DSBB": surfer_6, b"DSRB": surfer_7}.get(data[:4])


def text_reader(text: str) -> Callable[[str, Record], Surface] | None:
    """Return the reader of the text grid format that a file starts as, if any."""
    start = text[:20_000]
    if re.match(rf"\s*{_IRAP_MARK}\s+\d+\s+\S+\s+\S+", start):
        return irap_text
    if re.match(r"\s*DSAA\s", start):
        return surfer_text
    if re.match(r"(?i)\s*n(cols|rows)[ \t]+\d", start):
        return esri_text
    if _ZMAP_GRID.search(start):
        return zmap
    return cps3 if re.search(r"^\s*FS(NROW|LIMI)\b", start, re.MULTILINE) else None


def irap_text(text: str, record: Record) -> Surface:
    """Read nineteen numbers, then the nodes row by row from the south-west."""
    *header, body = [*text.split(maxsplit=19), ""][:20]
    numbers = header_numbers(header, 19, "IRAP", record)
    _, rows, dx, dy, west, _, south, _, columns, rotation, *pivot = numbers[:12]
    shape = checked_shape(rows, columns, record)
    values = text_nodes(body, shape, record).reshape(shape)
    record.note("read as IRAP text.")
    return _irap(Frame((west, south), (dx, dy), shape, rotation), pivot, values, record)


def irap_binary(data: bytes, record: Record) -> Surface:
    """Read IRAP in Fortran records, each of which lies between two copies of its length."""
    order = irap_byte_order(data)
    layout = f"{order}{_IRAP_HEADER}"
    fields = _unpack(layout, data, "IRAP", record)
    rows, west, _, south, _, dx, dy, _, _, columns, rotation, *pivot = fields[2:15]
    shape, at, parts = checked_shape(rows, columns, record), struct.calcsize(layout), []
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
    """Read a header between @ lines, then the nodes column by column from the north-west."""
    start = _ZMAP_GRID.search(text)
    assert start
    header, closed, body = _COMMENT.sub("", text[start.end() :]).partition("@")
    fields = [text_field.strip() for text_field in re.split(r",\s*?\n\s*|,|\n\s*", header.strip())]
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
    limits = _outer_nodes(limits, shape, "GDAL" in text[: start.start()].upper(), record)
    return _by_columns(frame_between(limits, shape, record), values)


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
    """Read lines that start with FS, then the nodes in ZMAP+'s order."""
    line = re.compile(r"^[ \t]*(FS[A-Z]{4})\b(.*)$", re.MULTILINE)
    header = {key: rest.replace(",", " ").split() for key, rest in line.findall(text)}
    limits = header_numbers(header.get("FSLIMI", [])[:4], 4, "CPS-3", record)
    rows, columns = header_numbers(header.get("FSNROW", [])[:2], 2, "CPS-3", record)
    shape = checked_shape(rows, columns, record)
    values = text_nodes(_COMMENT.sub("", line.sub("", text)), shape, record)
    # FSASCI 0 1 "a name" 0 NULL
    for null in re.sub('".*"', "name", " ".join(header.get("FSASCI", []))).split()[4:5]:
        clear_null(values, null)
    surface = _by_columns(frame_between(limits, shape, record), values)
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
    """Return a surface as the text of an IRAP classic file."""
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
    """Return a surface as the content of a binary IRAP file."""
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
    mirrored = Frame(corner, step, (rows, columns), rotation % 360)
    frame = mirrored.part(flip_x * (columns - 1), flip_y * (rows - 1), (rows, columns))
    frame = replace(frame, step=(abs(step[0]), abs(step[1])))
    values[values >= IRAP_UNDEFINED] = np.nan
    return Surface(frame, values[:: -1 if flip_y else 1, :: -1 if flip_x else 1])


def _by_columns(frame: Frame, values: Floats) -> Surface:
    return Surface(frame, values.reshape(frame.shape[::-1]).T[::-1])


def esri_text(text: str, record: Record) -> Surface:
    """Read keys with their values, then the cells row by row from the north-west."""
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
    """Read DSAA, the size and three ranges, then the nodes row by row from the south-west."""
    _, *header, body = [*text.split(maxsplit=9), ""][:10]
    columns, rows, *limits = header_numbers(header, 8, "Surfer", record)[:6]
    shape = checked_shape(rows, columns, record)
    return _surfer(frame_between(limits, shape, record), text_nodes(body, shape, record), record)


def surfer_6(data: bytes, record: Record) -> Surface:
    """Read the layout of Surfer's text, with the nodes in single precision."""
    columns, rows, *limits = _unpack("<4x2h4d16x", data, "Surfer", record)
    shape = checked_shape(rows, columns, record)
    values = binary_nodes(data[56:], "<f4", shape, record)
    return _surfer(frame_between(limits, shape, record), values, record)


def surfer_7(data: bytes, record: Record) -> Surface:
    """Read sections, each after its tag and its length. The grid's come before any faults'."""
    sections: dict[bytes, bytes] = {}
    at = 0
    while at + 8 <= len(data):
        tag, size = struct.unpack_from("<4sI", data, at)
        sections.setdefault(tag, data[at + 8 : at + 8 + size])
        at += 8 + size
    fields = _unpack("<2i4d24xd", sections.get(b"GRID", b""), "Surfer", record)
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


def _unpack(layout: str, data: bytes, kind: str, record: Record) -> tuple[Any, ...]:
    if len(data) < struct.calcsize(layout):
        raise record.error(f"the file ends inside its {kind} header. {AGAIN}")
    return struct.unpack_from(layout, data)


def frame_between(limits: list[float], shape: tuple[int, int], record: Record) -> Frame:
    """Return the frame whose west, east, south and north nodes are at `limits`."""
    west, east, south, north = limits
    step = (east - west) / (shape[1] - 1), (north - south) / (shape[0] - 1)
    check_steps(limits, list(step), record)
    return Frame((west, south), step, shape)


def clear_null(values: Floats, null: str) -> None:
    """Set the values that equal a header's null to NaN, in place."""
    if is_finite(null):
        values[np.isclose(values, float(null), rtol=1e-6, atol=0)] = np.nan


def binary_nodes(body: bytes, dtype: str, shape: tuple[int, int], record: Record) -> Floats:
    """Read the nodes from bytes, and refuse a count that does not fit the shape."""
    count = len(body) // np.dtype(dtype).itemsize
    _check_count(count, shape, record)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(body, dtype, count).astype(float)


def check_steps(places: list[float], steps: list[float], record: Record) -> None:
    """Refuse coordinates or steps that no grid has."""
    is_placed = all(abs(value) < 1e10 for value in places)
    if not (is_placed and all(1e-9 < value < 1e7 for value in steps)):
        raise record.error(f"the header's limits and steps describe no grid. {AGAIN}")


def header_numbers(words: list[str], count: int, kind: str, record: Record) -> list[float]:
    """Return a header's words as numbers, or refuse it as incomplete or damaged."""
    if len(words) < count or "" in words:
        raise record.error(f"the {kind} header is incomplete. {AGAIN}")
    for word in words:
        if not is_finite(word):
            raise record.error(f"'{word[:30]}' in the {kind} header is not a number. {AGAIN}")
    return [float(word) for word in words]


def is_finite(word: str) -> bool:
    """Say whether a word is a finite number."""
    try:
        return bool(np.isfinite(float(word)))
    except ValueError:
        return False


def text_nodes(body: str, shape: tuple[int, int], record: Record, width: int = 0) -> Floats:
    """Read numbers that stand apart, or in fields of `width` characters that may touch."""
    parts, start = [], 0
    while start < len(body):
        end = body.find("\n", start + 1_000_000) + 1 or len(body)
        chunk, start = body[start:end].replace("D", "E").replace("−", "-"), end
        words = chunk.split()
        if width and not all(len(word) <= width for word in words):
            lines = [line.rstrip() for line in chunk.split("\n")]
            fields = [line[at : at + width] for line in lines for at in range(0, len(line), width)]
            words = fields if all(map(is_finite, fields)) else words
        try:
            parts.append(np.array(words, dtype=float))
        except ValueError:
            word = next(word for word in words if not is_finite(word) and word.lower() != "nan")
            raise record.error(f"'{word[:30]}' among the nodes is not a number. {AGAIN}") from None
    values = np.concatenate([np.empty(0), *parts])
    _check_count(len(values), shape, record)
    check_last_value(body, values, record)
    return values


def check_last_value(text: str, values: Floats, record: Record) -> None:
    """Refuse a file that is cut inside its last number, and so still has the right count."""
    words = text[-200:].split()
    if text[-1:].isspace() or len(words) < 2 or len(values) < 4 or np.isnan(values[-1]):
        return
    others = values[:-1][np.abs(values[:-1]) < 99_999]
    if len(others) and abs(values[-1]) < 1e6 and values[-1] not in values[:-1]:
        reach = np.ptp(others) + 0.01 * np.abs(others).max()
        if not others.min() - reach <= values[-1] <= others.max() + reach:
            raise record.error(
                f"the file ends in '{words[-1][-30:]}', far from all other values and with no line "
                f"end, so it looks cut short. {AGAIN}"
            )


def _check_count(count: int, shape: tuple[int, int], record: Record) -> None:
    if count != shape[0] * shape[1]:
        problem = "is cut short" if count < shape[0] * shape[1] else "does not match its header"
        raise record.error(
            f"the file {problem}: {count:,} values for {shape[1]} × {shape[0]} nodes. {AGAIN}"
        )
