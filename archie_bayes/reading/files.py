"""The one place where files are opened and text is decoded, and the limits on their size."""

import codecs
import hashlib
import os
import re
import stat
from pathlib import Path

from archie_bayes.common.errors import InputError
from archie_bayes.common.record import Record, note_read

FilePath = str | os.PathLike[str]

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Formats that are not read, by how their files start.
_GIS_FORMATS = {
    rb"\0\0\x27\x0a": "part of a shapefile",
    rb"(?s)\x03.[\x01-\x0c][\x01-\x1f].{8}\0\0": "a shapefile's table of attributes",
    rb"SQLite format": "a GeoPackage",
    rb"(?s).{0,200}<kml": "KML",
    rb"\s*0\s+SECTION": "DXF",
}

# Sizes beyond which a file is refused, all far above real use.
MOST_FILE_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 500_000_000
MOST_TABLE_ROWS = 2_000_000
MOST_TABLE_COLUMNS = 16_384
MOST_TABLE_CELLS = 30_000_000
MOST_CORE_ROWS = 200_000
HEADER_SEARCH_ROWS = 200


def open_file(path: FilePath) -> tuple[Record, bytes]:
    """Return a new record that holds the file's checksum, and the file's content."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    data = read_bytes(path)
    record = Record(name=Path(path).name, files={os.fspath(path): hashlib.sha256(data).hexdigest()})
    if not data:
        raise record.error("the file is empty.")
    return record, data


def decode_text(data: bytes, encoding: str | None, record: Record) -> str:
    """Return a file's text, and record its encoding if that is not UTF-8."""
    text, codec = decode(data, record.name, encoding)
    if not encoding and codec in ("cp1251", "cp1252", "latin-1"):
        record.warn(
            "encoding",
            f"the text is not UTF-8 and was read as {codec}. If names look wrong, set "
            "`encoding` (--encoding).",
            "info",
        )
    elif codec != "utf-8":
        record.note(f"the text was read as {codec}.")
    return text


def read_text(path: FilePath, encoding: str | None = None) -> tuple[str, str]:
    """Return a file's text, with plain newlines and no byte-order mark, and its encoding."""
    return decode(read_bytes(path), Path(path).name, encoding)


def read_bytes(path: FilePath) -> bytes:
    """Return a file's content, or raise an InputError that says why it cannot be had."""
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            problem = "this is a folder. Name a file in it."
        elif not stat.S_ISREG(status.st_mode):
            problem = "this is not an ordinary file. Save the data to a file first."
        elif status.st_size > MOST_FILE_BYTES:
            problem = (
                f"the file has {status.st_size / 1e6:,.0f} MB and the limit is "
                f"{MOST_FILE_BYTES / 1e6:,.0f} MB. Export only what is needed."
            )
        else:
            content = Path(path).read_bytes()
            note_read(path, content)
            return content
    except FileNotFoundError:
        problem = "no such file. Check the path."
    except (OSError, ValueError) as error:
        problem = f"the file cannot be opened ({getattr(error, 'strerror', None) or error})."
    note_read(path, None)
    raise InputError(f"{path}: {problem}")


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text and the encoding used. A byte-order mark outranks `encoding`."""
    for start, format_name in _GIS_FORMATS.items():
        if re.match(start, data):
            raise InputError(
                f"{name}: this is {format_name}, which is not read. Export the outline as GeoJSON "
                "or as x and y, in the map's projection."
            )
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _guess_encoding(data)
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(
            f"{name}: '{codec}' is not a known encoding. Set `encoding` (--encoding) to one such "
            "as utf-8, utf-16, cp1252 or cp1251."
        ) from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: the text is not valid {codec}. Save the file as UTF-8, or set "
            "`encoding` (--encoding), for example to cp1252 or cp1251."
        ) from None
    # DOS programs end a file with Ctrl-Z, and tape copies pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(
            f"{name}: this is not a text file, or it is damaged. If it is text, set `encoding` "
            "(--encoding) or save it as UTF-8."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, codec


def _guess_encoding(data: bytes) -> str:
    start = data[:4096].rstrip(b"\x00")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii() or _is_valid(data, "utf-8"):
        return "utf-8"
    # Western text has an accent here and there; Cyrillic has whole words of high bytes.
    runs = [len(run) for run in re.findall(rb"[\xc0-\xff]+", data[:1_000_000])]
    if sum(run for run in runs if run >= 3) > sum(runs) / 2 and _is_valid(data, "cp1251"):
        return "cp1251"
    return "cp1252" if _is_valid(data, "cp1252") else "latin-1"


def _is_valid(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeDecodeError:
        return False
    return True
