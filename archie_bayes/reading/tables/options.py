"""The reading options, which every reader takes."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from archie_bayes.reading.tables.depth_units import DepthUnit

Select = Mapping[str, object] | None
Reader = TypeVar("Reader", bound=Callable[..., Any])


@dataclass
class Options:
    """What the user said about a file."""

    sheet: str | None = None
    columns: Mapping[str, str] | None = None
    select: Select = None
    units: Mapping[str, str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    depth_unit: DepthUnit = None


@dataclass
class LogOptions:
    """What the user said about a log, whose columns are `curves`."""

    curves: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    nulls: Sequence[float] | float | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    depth_unit: str | None = None
    select: Select = None


def takes_options(reader: Reader) -> Reader:
    """Show a reader's `**options` by name in its signature, for `help` and for checks of names."""
    signature = inspect.signature(reader)
    source, *keywords, _ = signature.parameters.values()
    options = inspect.signature(Options).parameters.values()
    named = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
    reader.__signature__ = signature.replace(parameters=[source, *named, *keywords])  # type: ignore[attr-defined]
    return reader
