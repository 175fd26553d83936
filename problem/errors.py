"""What can go wrong, and how it is worded."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike


class ShellheatError(Exception):
    """A fault that the user can mend. The command line prints it and exits with 2."""


class InputError(ShellheatError, ValueError):
    """A case, a file or an argument is not valid."""


class NotFiniteError(InputError):
    """Given data are infinite or undefined where they were asked for.

    If they depend on T, a solver may catch this at a trial value, and take a shorter step.
    """


class NoSolutionError(ShellheatError):
    """The input is well formed, but the problem that it states has no solution."""


class MissingDependencyError(ShellheatError, ImportError):
    """An optional library is needed and cannot be imported."""


class AccuracyWarning(UserWarning):
    """A value is less accurate than was asked for. Its error estimate still holds."""


def bad_value(key: str, value: object, hint: str) -> InputError:
    """Return the error for ``key = value``, with what to do about it."""
    return InputError(f"{key} = {shortened(repr(value))}: {hint}")


def shortened(text: str) -> str:
    """Return ``text``, cut to fit a line of a message."""
    if len(text) <= 80:
        return text
    return text[:77] + "..."


def listed(words: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *others, last = words
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def not_a_case(value: object, wanted: str) -> InputError:
    """Return the error for an argument that should have been a case."""
    message = f"problem is a {type(value).__name__}: give {wanted}"
    if isinstance(value, str | PathLike):
        message += "; load_case reads a file, and studies.case a bundled name"
    return InputError(message)


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that ``word`` narrowly misses, in any letter case, if there is one."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return by_lower[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return "did you mean ...?" for a near miss, and the list of choices otherwise."""
    choices = list(dict.fromkeys(choices))
    if close := closest(word, choices):
        return f"did you mean {close!r}?"
    return "choose from " + ", ".join(choices)


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put ``place`` (a file, a table, a layer) in front of any error that the block raises."""
    try:
        yield
    except (InputError, NoSolutionError) as error:
        message = str(error)
        if not message.startswith(f"{place}: "):
            message = f"{place}: {message}"
        raise type(error)(message) from None
