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
