"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place, the cause and the fix."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all.

    >>> suggestion("porosty", ["porosity", "vsh"])
    "Did you mean 'porosity'?"
    """
    choices = {str(choice).lower(): str(choice) for choice in known}
    nearest = get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"The choices are: {', '.join(list(choices.values())[:30]) or 'none'}."


def some(names: list[str]) -> str:
    """Names for a message, cut short if they are many."""
    shown = ", ".join(f"'{name}'" for name in names[:10])
    return shown + (f" and {len(names) - 10} more" if len(names) > 10 else "")
