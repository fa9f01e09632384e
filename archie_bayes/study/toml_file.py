"""TOML settings checked against a schema, with every error listed in one message."""

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.reading.files import read_text

S = TypeVar("S", bound=BaseModel)
Number = Annotated[float, Field(strict=True)]
MAX_CHARACTERS = 20_000_000


class Section(BaseModel):
    """A table of keys. It refuses unknown ones, and cannot be changed."""

    # Under each study key, a docstring gives its meaning, then perhaps "Unit: ..." and
    # "Default: ...". `make reference` reads them from the source, so they cost no time on import.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def text_as(key: str) -> BeforeValidator:
    """Let bare text stand for a table that has only this key, as a path does for a `file`."""
    return BeforeValidator(lambda raw: {key: raw} if isinstance(raw, str) else raw)


def one_or_list(*kinds: type) -> BeforeValidator:
    """Let a single value of these types stand for a list of one."""
    return BeforeValidator(lambda raw: [raw] if isinstance(raw, kinds) else raw)


def read_toml(path: Path, notices: list[Notice] | None = None) -> dict[str, Any]:
    """Read a TOML file, and add to `notices` if it is not UTF-8."""
    text, encoding = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. Is it the right file?")
    if notices is not None and not encoding.startswith("utf"):
        said = f"{path.name} is not UTF-8, and was read as {encoding}."
        fix = "If names look wrong, save it as UTF-8."
        notices.append(Notice("encoding", f"{said} {fix}", path.name, "info"))
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} is too large for a settings file. Is it the right file?")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, numbers a decimal "
            "point, and paths forward slashes."
        ) from None


def validate(schema: type[S], raw: dict[str, Any]) -> tuple[S | None, list[str]]:
    """Return the parsed settings, or None with a line for each error."""
    try:
        return schema.model_validate(raw), []
    except ValidationError as error:
        return None, [_explain(schema, detail) for detail in error.errors()]


class ErrorList(list[str]):
    """The errors that were met so far, to be refused together."""

    @contextmanager
    def under(self, key: str) -> Iterator[None]:
        """List an InputError from the block under this key, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.append(f"{key}: {error}")


def refuse(source: object, errors: Iterable[str]) -> InputError:
    """Return one InputError that lists all of a file's errors."""
    lines = list(dict.fromkeys(errors))
    if len(lines) == 1:
        return InputError(f"{source}: {lines[0]}")
    shown = "".join(f"\n  - {line}" for line in lines[:60])
    return InputError(f"{source} has {len(lines)} errors:{shown}")


def _explain(schema: type[BaseModel], error: Any) -> str:
    location = error["loc"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if error["type"] == "extra_forbidden":
        known = _keys_at(schema, location[:-1])
        return f"{key}: unknown key. {suggestion(str(location[-1]), known)}"
    if error["type"] == "missing":
        return f"{key}: missing. Add it."
    if error["type"] == "value_error":
        message = str(error["ctx"]["error"])
        message += "" if message.endswith((".", "?")) else "."
        return f"{key}: {message}" if key else message
    if error["type"] in ("model_type", "dict_type"):
        return f"{key}: {error['input']!r:.60} should be a table of keys."
    return f"{key}: {error['input']!r:.60} {error['msg'].removeprefix('Input ')}."


def _keys_at(schema: type[BaseModel], location: Iterable[Any]) -> list[str]:
    for key in location:
        if key in schema.model_fields:
            schema = _section_in(schema.model_fields[key].annotation) or schema
    return list(schema.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
