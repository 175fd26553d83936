"""The libraries that assemble and solve. Each is loaded only when it is asked for."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from ..problem.input.validators import choice
from .forms import Forms
from .newton import Newton


@dataclass(frozen=True)
class Backend:
    """What differs from one finite-element library to another.

    Attributes:
        name: How reports call it.
        forms: Assembles the terms of the weak form.
        newton: Solves the equations with a direct solver.
        lock: Is held during a solve, if the library is not safe in threads.
        multigrid: Solves them by iterations, as three dimensions need; None if it cannot.
        shared_newton: Does what ``newton`` does, over several ranks; None if it cannot.
    """

    name: str
    forms: type[Forms]
    newton: type[Newton]
    lock: AbstractContextManager[object]
    multigrid: Callable[..., Newton] | None = None
    shared_newton: Callable[..., Newton] | None = None


def _dolfinx() -> Backend:
    from .fenics.assembly import DolfinxForms
    from .fenics.libraries import IN_USE
    from .fenics.snes import HAS_MUMPS, MultigridNewton, SnesNewton

    shared_newton = SnesNewton if HAS_MUMPS else None
    return Backend("dolfinx", DolfinxForms, SnesNewton, IN_USE, MultigridNewton, shared_newton)


def _scikit_fem() -> Backend:
    from .scikit.assembly import ScikitForms
    from .scikit.superlu import SuperLuNewton

    return Backend("scikit-fem", ScikitForms, SuperLuNewton, nullcontext())


_LOADERS: dict[str, Callable[[], Backend]] = {"dolfinx": _dolfinx, "scikit-fem": _scikit_fem}


def load(backend: str | Backend) -> Backend:
    """Return the backend of this name, or raise `MissingDependencyError` with what to install."""
    if isinstance(backend, Backend):
        return backend
    return _LOADERS[choice("backend", backend, tuple(_LOADERS))]()
