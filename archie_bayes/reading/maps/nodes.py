"""What every grid format needs: its header's numbers and its nodes, both checked."""

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.maps.grid import Frame

AGAIN = "Export the map again."


def frame_between(limits: list[float], shape: tuple[int, int], record: Record) -> Frame:
    """`limits` are the west, east, south and north nodes."""
    west, east, south, north = limits
    step = (east - west) / (shape[1] - 1), (north - south) / (shape[0] - 1)
    check_steps(limits, list(step), record)
    return Frame((west, south), step, shape)


def clear_null(values: Floats, null: str) -> None:
    if is_finite(null):
        values[np.isclose(values, float(null), rtol=1e-6, atol=0)] = np.nan


def binary_nodes(body: bytes, dtype: str, shape: tuple[int, int], record: Record) -> Floats:
    count = len(body) // np.dtype(dtype).itemsize
    _check_count(count, shape, record)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(body, dtype, count).astype(float)


def check_steps(places: list[float], steps: list[float], record: Record) -> None:
    if not (all(abs(each) < 1e10 for each in places) and all(1e-9 < each < 1e7 for each in steps)):
        raise record.error(f"the header's limits and steps describe no grid. {AGAIN}")


def header_numbers(words: list[str], count: int, kind: str, record: Record) -> list[float]:
    if len(words) < count or "" in words:
        raise record.error(f"the {kind} header is incomplete. {AGAIN}")
    for word in words:
        if not is_finite(word):
            raise record.error(f"'{word[:30]}' in the {kind} header is not a number. {AGAIN}")
    return [float(word) for word in words]


def is_finite(word: str) -> bool:
    try:
        return bool(np.isfinite(float(word)))
    except ValueError:
        return False


def text_nodes(body: str, shape: tuple[int, int], record: Record, width: int = 0) -> Floats:
    """Numbers apart, or in fields of `width` characters that may touch."""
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
    """A file that is cut inside its last number still has the right count."""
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
        fault = "is cut short" if count < shape[0] * shape[1] else "does not match its header"
        raise record.error(
            f"the file {fault}: {count:,} values for {shape[1]} × {shape[0]} nodes. {AGAIN}"
        )
