"""dolfinx and its companions, imported in the order that they need."""

import shutil
import threading
from contextlib import suppress

from ..meshes.signals import signals_kept
from ..problem import MissingDependencyError

try:
    with signals_kept():
        with suppress(ModuleNotFoundError):
            import dolfinx_solver  # noqa: F401  # the community wheel has to load MPI first

        import basix
        import basix.ufl
        import dolfinx
        import ufl
        from mpi4py import MPI
        from petsc4py import PETSc
except ImportError as error:
    raise MissingDependencyError(
        f"this needs dolfinx 0.11, which cannot be imported ({error}). On Linux x86-64, install "
        'shellheat with its `fem` extra: pip install ".[fem]" in a checkout. Elsewhere, take '
        "fenics-dolfinx from conda-forge, Docker or your distribution, and add the extra for gmsh. "
        "eval, solve and grade work without it"
    ) from None

if not any(shutil.which(compiler) for compiler in ("cc", "gcc", "clang", "cl")):
    raise MissingDependencyError(
        "dolfinx compiles its forms, and no C compiler was found. On Debian or Ubuntu: "
        "apt-get install gcc libc6-dev"
    )

# Every solve is serial, so that the ranks of a sweep each work on their own.
COMM = MPI.COMM_SELF
# Neither PETSc nor the form compiler is safe in threads, so each solve holds this lock.
IN_USE = threading.RLock()

__all__ = ["COMM", "IN_USE", "PETSc", "basix", "dolfinx", "ufl"]
