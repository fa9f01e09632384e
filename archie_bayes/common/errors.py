"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place, the cause and the fix.

    Examples
    --------
    >>> isinstance(InputError("core.csv: the file is empty."), ValueError)
    True
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or lists them all.

    >>> suggestion("porosty", ["porosity", "vsh"])
    "Did you mean 'porosity'?"
    >>> suggestion("swept", ["sheet", "survey"])
    'The choices are: sheet, survey.'
    """
    choices = {str(choice).lower(): str(choice) for choice in known}
    typed = word.lower()
    # A slip of typing leaves three letters in four. A looser match must be part of a name.
    related = [choice for choice in choices if typed in choice or typed.startswith(choice)]
    nearest = get_close_matches(typed, choices, 1, 0.75) or get_close_matches(typed, related, 1)
    if nearest:
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"The choices are: {', '.join(list(choices.values())[:30]) or 'none'}."


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join the distinct items with commas, and cut a long list short.

    >>> listing("abcab", most=2)
    'a, b and 1 more'
    """
    names = list(dict.fromkeys(str(item)[:80] for item in items))
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def some(names: list[str]) -> str:
    """Return a `listing` of users' names, in quotes."""
    return listing((f"'{name}'" for name in names), most=10)
