"""dolfinx and its companions, imported in the order that they need."""

import shutil
import sys
import threading
from contextlib import suppress

from ...problem import MissingDependencyError
from .signals import signals_kept


def _remedy(error: ImportError) -> str:
    """Say why dolfinx cannot be imported, and what to do."""
    if isinstance(error, ModuleNotFoundError):
        return (
            'On Linux x86-64, install shellheat with its `fem` extra: pip install ".[fem]" in a '
            "checkout. Elsewhere, take fenics-dolfinx from conda-forge, Docker or your distribution"
        )
    if sys.modules.get("adios2") and "adios2" in str(error):
        return (
            "adios2 was imported first, and its build of the ADIOS2 library does not fit dolfinx. "
            "Call shellheat.fem.require() before importing adios2"
        )
    return "It is installed, but does not load; install it anew in a fresh environment"


try:
    with signals_kept():
        with suppress(ModuleNotFoundError):
            import dolfinx_solver  # noqa: F401  # the community wheel has to load MPI first

        import basix
        import basix.ufl
        import cffi
        import dolfinx
        import ufl
        from mpi4py import MPI
        from petsc4py import PETSc
except ImportError as error:
    raise MissingDependencyError(
        f"this needs dolfinx 0.11, which cannot be imported ({error}). {_remedy(error)}. "
        "eval, solve, grade and the solver scikit-fem work without it"
    ) from None

if not any(shutil.which(compiler) for compiler in ("cc", "gcc", "clang", "cl")):
    raise MissingDependencyError(
        "dolfinx compiles its forms, and no C compiler was found. On Debian or Ubuntu: "
        "apt-get install gcc libc6-dev"
    )

# A solve is serial unless it is given ranks, so that those of a sweep each work on their own.
COMM = MPI.COMM_SELF
# Neither PETSc nor the form compiler is safe in threads, so each solve holds this lock.
IN_USE = threading.RLock()

__all__ = ["COMM", "IN_USE", "PETSc", "basix", "cffi", "dolfinx", "ufl"]
