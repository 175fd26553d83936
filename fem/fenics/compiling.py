"""Compiling forms into a cache that survives an interruption.

FFCx claims a form by creating its C file, and marks success with a second file. After Ctrl-C or a
kill only the first is left, and every later run waits for a compiler that is gone. So each of our
forms has a folder of its own in dolfinx's cache, under a lock that the operating system releases
however the process ends. Whoever holds the lock knows that an unfinished form was abandoned.
"""

import atexit
import logging
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from ...problem import MissingDependencyError, ShellheatError
from .libraries import cffi, dolfinx

_NAME_LENGTH = 32  # hexadecimal digits of a form's signature that name its folder


def cache_folder() -> Path:
    """Return our part of dolfinx's cache: by default, ~/.cache/fenics/shellheat."""
    return Path(dolfinx.jit.get_options()["cache_dir"]).absolute() / "shellheat"


@cache
def _temporary_cache(process: int, why: str) -> Path:
    """Return a folder that lasts as long as this ``process``, and say once ``why`` it is needed."""
    folder = tempfile.mkdtemp(prefix="shellheat-forms-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    warnings.warn(
        f"{why}, so forms are compiled anew in every run; set XDG_CACHE_HOME to a folder that can "
        "be written to",
        stacklevel=2,
    )
    return Path(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[Path]:
    """Make ``folder``, and wait until no other process is using it."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_LOCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder


def _remove_unfinished(folder: Path) -> None:
    """Remove the files of every module that lacks its source, its library or its ready mark."""
    files = list(folder.glob("libffcx_*.*"))
    for module in {path.name.partition(".")[0] for path in files}:
        own = [path for path in files if path.name.startswith(f"{module}.")]
        suffixes = {path.suffix for path in own}
        if not ({".c", ".cached"} <= suffixes and suffixes & {".so", ".pyd"}):
            for path in own:
                path.unlink(missing_ok=True)


@contextmanager
def _own_folder(name: str) -> Iterator[Path]:
    """Yield a locked folder of this ``name``: in the cache if possible, or else a temporary one."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(_locked(cache_folder() / name))
        except OSError as error:
            why = f"the cache {cache_folder()} cannot be used ({error.strerror})"
            folder = stack.enter_context(_locked(_temporary_cache(os.getpid(), why) / name))
        _remove_unfinished(folder)
        yield folder


def compiled(form: Any) -> Any:
    """Return a UFL ``form`` ready for assembly. It is compiled only if the cache lacks it."""
    root_logger = logging.getLogger()
    options = {}
    if form.ufl_domain().topological_dimension == 3:  # a brick's loops are worth vectorising
        options["cffi_extra_compile_args"] = ["-O3", "-g0"]
    handlers = root_logger.handlers  # FFCx swaps them, and puts them back only if it succeeds
    try:
        with _own_folder(form.signature()[:_NAME_LENGTH]) as folder:
            return dolfinx.fem.form(form, jit_options={"cache_dir": folder, **options})
    except cffi.VerificationError as error:
        raise MissingDependencyError(
            f"the C compiler failed on a form ({error}). dolfinx needs a compiler and Python's "
            "headers. On Debian or Ubuntu: apt-get install gcc libc6-dev python3-dev"
        ) from None
    except OSError as error:
        raise ShellheatError(
            f"a compiled form cannot be stored ({error}); set XDG_CACHE_HOME to a folder that can "
            "be written to"
        ) from None
    finally:
        root_logger.handlers = handlers
