"""Python functions as given data. The names of their arguments say what they depend on."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from ..arrays import Array, ArrayLike
from ..data import Function
from ..errors import InputError, listed
from .keys import VARIABLE_UNITS, variable_called

_ANY_UNKNOWN = ("x", "y", "z")  # coordinates, but also what people call any argument


@dataclass(frozen=True)
class _ByKeyword:
    """Calls a function that takes arguments by keyword only."""

    function: Callable[..., ArrayLike]
    names: tuple[str, ...]

    def __call__(self, *values: Array) -> ArrayLike:
        return self.function(**dict(zip(self.names, values, strict=True)))


def as_function(
    key: str,
    function: Callable[..., ArrayLike],
    variables: tuple[str, ...],
    positional: tuple[str, ...],
) -> Function:
    """Wrap a function that may depend on ``variables``. Arguments with a default keep it.

    An argument that is named after a variable, as ``t`` or ``time``, takes that one. The others
    take the remaining ``positional`` variables in order. x, y and z count among those others as
    long as that gives every argument a variable, so ``k_factor=lambda x: ...`` is a function of T.
    """
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in function without a signature
        return Function(function, positional[:1], key)
    needed = [
        p
        for p in parameters
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    names = tuple(p.name for p in needed)
    if any(p.kind is p.KEYWORD_ONLY for p in needed):
        function = _ByKeyword(function, names)
    if (arguments := _by_position(names, positional)) is not None:
        return Function(function, arguments, key, names)
    if named := by_name(Function(function, (), key, names), variables):
        return named
    raise InputError(
        f"{key}: the function takes ({', '.join(names)}), "
        f"but {key} can depend only on {listed(variables)}; name its arguments after those"
    )


def _by_position(names: tuple[str, ...], positional: tuple[str, ...]) -> tuple[str, ...] | None:
    """Return the variable of each argument, or None if they do not fit the ``positional`` ones."""
    meant = [None if name.lower() in _ANY_UNKNOWN else variable_called(name) for name in names]
    known = [variable for variable in meant if variable]
    # In (s, t), the s may well be a coordinate that the key lacks, so it is not guessed at.
    symbols = [name for name in names if name in VARIABLE_UNITS and name not in _ANY_UNKNOWN]
    half_named = None in meant and symbols
    fits = len(names) <= len(positional) and set(known) <= set(positional)
    if half_named or not fits or len(set(known)) < len(known):
        return None
    remaining = (variable for variable in positional if variable not in known)
    return tuple(variable or next(remaining) for variable in meant)


def by_name(function: Function, variables: Iterable[str]) -> Function | None:
    """Return the function with each argument taking the one of ``variables`` that it names.

    None if they do not each name another one.
    """
    meant = tuple(variable_called(name) or "" for name in function.parameters)
    if not meant or not set(meant) <= set(variables) or len(set(meant)) < len(meant):
        return None
    says_x = any(name.lower() == "x" for name in function.parameters)
    return replace(function, arguments=meant, says_x=says_x)
