"""One module for each family of files. To add one, give it a `Format` and list that here."""

import re
from pathlib import Path

from ....problem import InputError
from ..contents import Format
from . import (
    abaqus,
    adios,
    aster,
    calculix,
    comsol,
    elmer,
    exodus,
    med,
    msh,
    openfoam,
    table,
    tecplot,
    unread,
    vtk_files,
    vtk_series,
    xdmf,
)

FORMATS = (
    vtk_files.FORMAT,
    vtk_series.FORMAT,
    exodus.FORMAT,
    xdmf.FORMAT,
    msh.FORMAT,
    med.FORMAT,
    calculix.FORMAT,
    adios.FORMAT,
    openfoam.FORMAT,
    elmer.FORMAT,
    abaqus.FORMAT,
    aster.FORMAT,
    comsol.FORMAT,
    tecplot.FORMAT,
)
_HEAD_BYTES = 16_384
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xy", ".plt")


def _head(path: Path) -> str:
    """Return the start of a file as text. Dropping the zeros makes UTF-16 legible enough."""
    if not path.is_file():
        return ""
    try:
        with path.open("rb") as stream:
            start = stream.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    text = start.replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe")
    return text.replace("\r", "\n")


def format_of(path: Path) -> Format:
    """Return the format of a file or a folder. Any other text is a table of points."""
    if not path.exists() and not exodus.pieces(path):
        raise InputError("no such file")
    head = _head(path)
    unread.refuse(path, head)
    for kind in FORMATS:
        if path.suffix.lower() in kind.suffixes:
            return kind
    for kind in FORMATS:
        if kind.recognises is not None and kind.recognises(path, head):
            return kind
    if path.is_dir():
        raise InputError(
            "is a folder, but neither an OpenFOAM case nor a .bp; give the result file in it"
        )
    return table.FORMAT


def is_result(path: Path, stem: str) -> bool:
    """Tell whether ``path``, whose name starts with ``stem``, is a result and no companion."""
    ending = path.name.removeprefix(stem).lower()
    if path.is_dir():
        return ending == ".bp" or (not ending and openfoam.is_case(path))
    if ending == ".msh":
        return msh.holds_data(path)
    if re.fullmatch(r"(\.\w+)?\.series|\.\w+\.\d+\.0+", ending):  # or Exodus's first piece
        return ending.endswith("series") or not path.with_suffix("").with_suffix("").exists()
    suffixes = [suffix for kind in FORMATS for suffix in kind.suffixes]
    return ending in ("", *suffixes, *_TEXT_SUFFIXES) and path.stat().st_size > 0
