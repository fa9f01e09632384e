"""Writes the generated pages of docs/reference/ from the code: `make reference`."""

import ast
import inspect
import json
import re
import textwrap
from collections import defaultdict
from datetime import date
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import typer

import archie_bayes as ab
from archie_bayes import cli
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.notices import TOPICS
from archie_bayes.reading.recognition import READERS
from archie_bayes.reading.vocabulary import aliases, headers
from archie_bayes.reading.vocabulary.units import UNITS
from archie_bayes.study.assumptions import limits_of
from archie_bayes.study.study_file import LogFile, StudyFile
from archie_bayes.study.toml_file import Section
from archie_bayes.study.user_laws import StatedCurve

FOLDER = Path(__file__).parents[1] / "docs" / "reference"


def table(header, rows):
    lines = (" | ".join(cell.replace("|", "\\|") for cell in row) for row in (header, *rows))
    first, *rest = (f"| {line} |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def link(title):
    return f"[{title}](#{re.sub(r'[^A-Za-z0-9_ -]', '', title).lower().replace(' ', '-')})"


def code(names):
    return ", ".join(f"`{name}`" for name in names)


# Study keys

READING_OPTIONS = [key for key in LogFile.model_fields if key != "file"]
PLAIN_TYPES = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "text",
    date: "date",
    object: "see the meaning",
    Distribution: "number or distribution",
}
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def description(section, key):
    """The docstring under the key, in the section or the base class that declares it."""
    owner = next(each for each in section.__mro__ if key in inspect.get_annotations(each))
    body = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0].body
    for pair in pairwise(body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))) if name == key:
                return " ".join(text.split())
    raise LookupError(f"{owner.__name__}.{key} has no description. Put a docstring under it.")


def type_text(annotation, key, titles):
    """`titles` gains each section that is met for the first time, under the name of its table."""
    origin, args = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return type_text(args[0], key, titles)
    if origin is Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in args)
    if origin in (Union, UnionType):
        if set(args) == {Distribution, str}:
            return "number, distribution or shared name"
        if StatedCurve in args:
            return "number, distribution, curve or law"
        return " or ".join(type_text(arg, key, titles) for arg in args if arg is not NoneType)
    if origin is tuple:
        return f"pair of {type_text(args[0], key, titles)}"
    if origin is list:
        return f"list of {type_text(args[0], key, titles)}"
    if origin is dict:
        return f"by name: {type_text(args[1], f'{key}.NAME', titles)}"
    if annotation in PLAIN_TYPES:
        return PLAIN_TYPES[annotation]
    assert issubclass(annotation, Section), annotation
    if annotation.model_fields.keys() <= {"file", "rw", *READING_OPTIONS}:
        return "[file](#reading-options)"
    return link(titles.setdefault(annotation, key))


def limits_text(field, key, kind):
    if "distribution" in kind:
        low, high = limits_of(key)
        bounds = {"≥": low, "≤": high}
    else:
        inner = [m for arg in get_args(field.annotation) for m in getattr(arg, "__metadata__", ())]
        rules = field.metadata + [rule for each in inner for rule in getattr(each, "metadata", ())]
        bounds = {s: getattr(r, n) for r in rules for n, s in BOUNDS.items() if hasattr(r, n)}
    return "".join(f", {sign} {at:,.10g}" for sign, at in bounds.items() if abs(at) < 1e15)


def default_text(field):
    if field.is_required():
        return "required"
    value = field.default
    if isinstance(value, Distribution):
        return str(value)
    return f"`{json.dumps(value)}`" if isinstance(value, str | int | float) else ""


def key_row(section, key, path, titles):
    field = section.model_fields[key]
    parts = r"(.*?)(?: Unit: (.*?)\.)?(?: Default: (.*)\.)?"
    meaning, unit, default = re.fullmatch(parts, description(section, key)).groups("")
    kind = type_text(field.annotation, f"{path}.{key}".lstrip("."), titles)
    kind += limits_text(field, key, kind)
    return f"`{key}`", kind, default or default_text(field), unit, meaning


def key_tables(section, titles):
    """The section's own table, and then those of the sections that it is the first to hold."""
    path, met = titles[section], len(titles)
    options = [key for key in section.model_fields if path and key in READING_OPTIONS]
    keys = [key for key in section.model_fields if key not in options]
    rows = [key_row(section, key, path, titles) for key in keys]
    yield f"## {path or 'Top level'}"
    if section.__doc__:
        yield " ".join(section.__doc__.split())
    yield table(("Key", "Type", "Default", "Unit", "Meaning"), rows)
    if options:
        yield f"It also takes the [reading options](#reading-options) {code(options)}."
    for inner in list(titles)[met:]:
        yield from key_tables(inner, titles)


def study_keys():
    yield "# Study keys"
    yield (
        "[Write a study file](../how-to/study-file.md) explains the layout and the distributions. "
        "Where two units are given, the first is for `metric` studies and the second for `field` "
        "studies. A default that is a range runs from the 10th to the 90th percentile. A "
        "distribution is truncated at its key's limits."
    )
    yield from key_tables(StudyFile, {StudyFile: ""})
    yield "## Reading options"
    yield (
        'A file is a path, or a table such as `{ file = "core.xlsx", sheet = "RI" }`. '
        "The Python readers and the [commands](command-line.md#inspect) take the same options."
    )
    keys = ["file", *READING_OPTIONS]
    yield table(("Key", "Meaning"), [(f"`{key}`", description(LogFile, key)) for key in keys])


# Notices


def notices():
    yield "# Notice codes"
    yield (
        "Every warning is a [`Notice`](python-interface.md#class-notice) with one of these codes. "
        "[Read the results](../how-to/read-results.md#warnings) says how to accept one."
    )
    for topic, codes in TOPICS.items():
        yield f"## {topic}"
        yield table(("Code", "Meaning"), [(f"`{key}`", text) for key, text in codes.items()])


# The Python interface

SUBJECTS = {
    "Studies and results": r"steps|standalone_\w+|study|results|examples|common",
    "Reading files": "reading",
    "Fits": "electrical|contacts",
    "Equations": "physics|geometry",
    "Plots": "plots",
}
"""With the folders or top-level modules of each."""
INHERITED = ("converged", "notices", "summary", "warnings")


def call_text(name, function):
    shown = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(shown)}"


def docstring_blocks(text):
    """A NumPy docstring as Markdown."""
    opening, *sections = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", text)
    for paragraph in opening.strip().split("\n\n"):
        is_aligned = "  " in paragraph
        yield f"```text\n{paragraph}\n```" if is_aligned else paragraph.replace("*", r"\*")
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield "```pycon\n" + re.sub(r" *# doctest:.*", "", body.strip()) + "\n```"
            continue
        items = (item.partition("\n") for item in re.split(r"\n+(?=\S)", body.strip()))
        yield f"{title}:"
        yield "\n".join(" ".join([f"- `{head}`", *rest.split()]) for head, _, rest in items)


def members(owner):
    """The class's own. Most of what it inherits serves only the package."""
    for name, member in inspect.getmembers(owner):
        is_property = isinstance(member, property | cached_property)
        is_public = name in INHERITED or (name in vars(owner) and not name.startswith("_"))
        if hasattr(owner, "public"):
            is_public = name in (*owner.public, "notices", "plot", "table")
        if is_public and (is_property or inspect.isfunction(member)):
            call = name if is_property else call_text(name, member)
            blocks = "\n\n".join(docstring_blocks(inspect.getdoc(member) or ""))
            yield f"- `{call}` {textwrap.indent(blocks, '  ').lstrip()}".rstrip()


def heading(name):
    """`fit` and `Fit` need different anchors."""
    return f"class {name}" if inspect.isclass(getattr(ab, name)) else name


def python_interface():
    names = defaultdict(list)
    for name in ab.__all__:
        member = getattr(ab, name)
        home = "plots" if name.startswith("plot_") else member.__module__.split(".")[1]
        home = "steps" if hasattr(member, "public") else home
        names[next(k for k, homes in SUBJECTS.items() if re.fullmatch(homes, home))].append(name)
    yield "# Python interface"
    yield (
        "These names of `archie_bayes` are the public interface. Its submodules may change. "
        "[Work in Python](../how-to/python.md) shows how they fit together."
    )
    rows = [(subject, ", ".join(link(heading(n)) for n in names[subject])) for subject in SUBJECTS]
    yield table(("Subject", "Names"), rows)
    for subject in SUBJECTS:
        yield f"## {subject}"
        for name in names[subject]:
            found = getattr(ab, name)
            yield f"### {heading(name)}"
            if inspect.isfunction(found):
                yield f"`{call_text(name, found)}`"
            yield from docstring_blocks(inspect.getdoc(found))
            if inspect.isclass(found) and (listed := "\n".join(members(found))):
                yield from ("Methods and properties:", listed)


# The command line


def choices_in(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for arg in get_args(annotation) for choice in choices_in(arg)]


def parameter_row(parameter, annotation):
    is_option = parameter.param_type_name == "option"
    name = parameter.opts[0] if is_option else parameter.name.upper()
    choices = code(choices_in(annotation))
    meaning = " ".join(filter(None, [choices and f"One of {choices}.", parameter.help]))
    meaning += " May be repeated." * (parameter.multiple or parameter.nargs < 0)
    has_default = parameter.default is not None and parameter.default is not False
    default = "required" if parameter.required else f"`{parameter.default}`" * has_default
    return f"`{name}`", default, meaning.replace("*", r"\*")


def command_line():
    commands = typer.main.get_command(cli.app).commands
    yield "# Command line"
    yield (
        "Each is `archie-bayes COMMAND`. Results go to standard output, and progress and warnings "
        "to standard error. [Output files](output-files.md#exit-codes) has the exit codes."
    )
    yield ", ".join(map(link, commands))
    for name, command in commands.items():
        yield f"## {name}"
        yield command.help.replace("*", r"\*")
        types = inspect.get_annotations(getattr(cli, name))
        rows = [parameter_row(each, types[each.name]) for each in command.params]
        yield table(("Argument", "Default", "Meaning"), rows)


# Column names and units

VOCABULARIES = {
    **{kind.title[0].upper() + kind.title[1:]: kind.vocabulary for kind in READERS},
    "Conditions of a plug": aliases.CONDITIONS,
    "Points of a surface or an outline": aliases.POINTS,
}


def ranked(field):
    ranks = (" ".join(dict.fromkeys(rank.split())) for rank in field.aliases.split("|"))
    references = " or ".join(filter(None, field.references))
    sides = " or ".join(side or "no side" for side in field.sides)
    depth = references and f"a [depth](#depths): {references}, with {sides}"
    return "; ".join(filter(None, [depth, *ranks]))


def column_names():
    yield "# Column names and units"
    yield (
        "A header or a mnemonic is matched without its letter case, spaces and punctuation. The "
        "words of a header may stand in any order. A name "
        "before a semicolon is preferred to one after it, and two names with no semicolon between "
        "them tie. For a tie or any other name, give the standard name in the "
        "[reading option](study-keys.md#reading-options) `columns` or `curves`."
    )
    yield "## Depths"
    yield (
        "A depth's header is made of these words, in any order, joined or apart: `MD_bottom`, "
        "`Depth (m TVDSS)`, `Probe MD`. One that states no reference is along the hole."
    )
    yield table(("Meaning", "Read from"), list(headers.DEPTH_WORDS.items()))
    for title, vocabulary in VOCABULARIES.items():
        yield f"## {title}"
        rows = [(f"`{name}`", field.quantity, ranked(field)) for name, field in vocabulary.items()]
        yield table(("Plain name", "Quantity", "Read from"), rows)
    yield "## Units"
    spellings = defaultdict(list)
    for quantity, units in UNITS.items():
        for word, unit in units.items():
            spellings[quantity, unit.name].append(word)
    rows = [(*unit, " ".join(words)) for unit, words in spellings.items()]
    yield table(("Quantity", "Unit", "Read from"), rows)


GENERATED = {
    "study-keys.md": study_keys,
    "notices.md": notices,
    "python-interface.md": python_interface,
    "command-line.md": command_line,
    "column-names.md": column_names,
}


def page(name):
    mark = "<!-- `make reference` writes this page from the code. Do not edit it. -->"
    return "\n\n".join([mark, *GENERATED[name]()]) + "\n"


if __name__ == "__main__":
    for name in GENERATED:
        (FOLDER / name).write_text(page(name), encoding="utf-8")
