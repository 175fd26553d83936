"""Python functions as given data. The names of their arguments say what they depend on."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

from ..arrays import Array, ArrayLike
from ..data import Function
from ..errors import InputError
from .keys import VARIABLE_UNITS, variable_called


@dataclass(frozen=True)
class _ByKeyword:
    """Calls a function that takes arguments by keyword only."""

    function: Callable[..., ArrayLike]
    names: tuple[str, ...]

    def __call__(self, *values: Array) -> ArrayLike:
        return self.function(**dict(zip(self.names, values, strict=True)))


def as_function(
    key: str, function: Callable[..., ArrayLike], variables: tuple[str, ...]
) -> Function:
    """Wrap a function that may depend on ``variables``.

    An argument that is named after a variable, as ``t`` or ``time``, takes that one. The others
    take the remaining variables in order. Arguments with a default keep it.
    """
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in function without a signature
        return Function(function, variables[:1], key)
    needed = [
        p
        for p in parameters
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    names = tuple(p.name for p in needed)
    meant = [variable_called(name) for name in names]
    known = [variable for variable in meant if variable]
    # In (x, t), the x may well be a coordinate that the key lacks, so it is not guessed at.
    half_named = None in meant and any(name in VARIABLE_UNITS for name in names)
    fits = len(names) <= len(variables) and set(known) <= set(variables)
    if half_named or not fits or len(set(known)) < len(known):
        raise InputError(
            f"{key}: the function takes ({', '.join(names)}), "
            f"but {key} can depend only on {' and '.join(variables)}"
        )
    remaining = (variable for variable in variables if variable not in known)
    arguments = tuple(variable or next(remaining) for variable in meant)
    if any(p.kind is p.KEYWORD_ONLY for p in needed):
        function = _ByKeyword(function, names)
    return Function(function, arguments, key)
