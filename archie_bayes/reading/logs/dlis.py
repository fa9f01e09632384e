"""DLIS, through dlisio."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from archie_bayes.common.record import Record
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.logs.curves import HeaderItem, RawCurve, RawLog


def is_dlis(data: bytes) -> bool:
    """Say whether a file starts as DLIS does."""
    return b"V1.00RECORD" in data[:200]


def read_dlis(path: FilePath, record: Record) -> list[RawLog]:
    """Read one log for each frame that is indexed by depth."""
    from dlisio import dlis

    logs = []
    try:
        with _quiet(), dlis.load(str(Path(path))) as files:
            frames = [(file, frame) for file in files for frame in file.frames]
            for file, frame in frames:
                if "DEPTH" not in _text(frame.index_type).upper():
                    record.note(f"frame {_text(frame.name)} is not indexed by depth.")
                elif curves := _curves(frame):
                    well = next((_text(origin.well_name) for origin in file.origins), "")
                    logs.append(RawLog(record, curves, well, [-999.25], header=_header(file)))
    except Exception as error:  # dlisio raises many kinds on a damaged file
        cause = " ".join(str(error).split())[:150]
        raise record.error(f"the DLIS file is damaged ({cause}). Export it again.") from None
    if not logs:
        raise record.error("no frame holds data indexed by depth. Export the log against depth.")
    return logs


def _header(file: Any) -> dict[str, HeaderItem]:
    items = [HeaderItem("UWI", "", _text(origin.well_id), "") for origin in file.origins]
    for parameter in file.parameters:
        with suppress(Exception):  # a damaged parameter is no reason to lose the log
            stored = parameter.attic["VALUES"]
            name, value = _text(parameter.name).upper(), _text(stored.value[0])
            items.append(HeaderItem(name, _text(stored.units), value, _text(parameter.long_name)))
    return {item.name: item for item in items if item.value}


def _curves(frame: Any) -> list[RawCurve]:
    if any(channel is None for channel in frame.channels):
        _link_twins(frame)
    data = frame.curves(strict=False)
    columns = (data[name] for name in data.dtype.names[1:])  # the first is the frame number
    return [
        RawCurve(_text(c.name), _text(c.units), values.astype(float), _text(c.long_name))
        for c, values in zip(frame.channels, columns, strict=True)
        if len(values) and values.ndim == 1 and np.issubdtype(values.dtype, np.number)
    ]


def _link_twins(frame: Any) -> None:
    """Channels of one name, which dlisio will not choose between, are taken in their order."""
    unused, channels = list(frame.logicalfile.channels), []
    for link in frame.attic["CHANNELS"].value:
        key = link.id, link.origin, link.copynumber
        twins = [
            channel
            for channel in unused
            if (channel.name, channel.origin, channel.copynumber) == key
        ]
        if not twins:
            raise ValueError(f"the channel {link.id} is not defined")
        channels.append(twins[0])
        unused = [channel for channel in unused if channel is not twins[0] or len(twins) == 1]
    frame.__class__ = type("Frame", (type(frame),), {"channels": channels})


def _text(value: object) -> str:
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value or "")).strip()


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("dlisio")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
