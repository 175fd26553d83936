"""Formats that are not read, and what to export in their place."""

import re
from pathlib import Path

from ....problem import InputError

_ABAQUS = "write NT11 and COORD at the nodes into a field output report (.rpt)"
_ANSYS = "export the temperature as a text file, with the node locations included"
_FLUENT = "export the temperature as ASCII, EnSight Gold or CGNS"
_TABLE = "export a table of x, y, z and T, or a VTU file"
_BY_SUFFIX = {
    ".odb .fil .sim": ("a result database of Abaqus or STAR-CCM+", f"{_ABAQUS}, or {_TABLE}"),
    ".rst .rth .rmg .db .mechdb .wbpj": ("a binary Ansys file", _ANSYS),
    ".mph": ("a COMSOL model", "export the data as a spreadsheet, sectionwise, or as VTU"),
    ".mphtxt .mphbin": (
        "a COMSOL mesh",
        "export the data as a spreadsheet, sectionwise, or as VTU",
    ),
    ".op2 .xdb .f06 .pch": ("a Nastran result", _TABLE),
    ".cas .cas.gz .cas.h5 .dat.gz .dat.h5 .msh.h5": ("a Fluent case or data file", _FLUENT),
    ".szplt": ("a binary Tecplot file", "write the data as ASCII (.dat)"),
    ".inp .bdf .nas .cdb .sif .geo .comm": ("a solver's input", "give the file of its results"),
    ".unv": ("an I-DEAS universal file", "export MED or VTU"),
    ".ep .result": ("an ElmerPost or restart file", "write VTU, with Post File = case.vtu"),
    ".pos": ("a Gmsh view", "save it as MSH (in GetDP, with -v2)"),
    ".h5 .hdf5": ("an HDF5 file", "give the .xdmf file that describes it"),
    ".names": ("Elmer's list of columns", "give the .dat file beside it"),
    ".xls .xlsx .ods": ("a workbook", "save the sheet as CSV"),
    ".mat .npy .npz .pkl .parquet": ("a file of arrays", "pass them as a Result, or save CSV"),
    ".zip .gz .tgz .tar .bz2 .xz .7z": ("an archive", "unpack it"),
}
_BY_START = {
    r"#!TDV": ("a binary Tecplot file", "write the data as ASCII (.dat)"),
    r"\s*\(\d+ [\"(]": ("a Fluent mesh, case or data file", _FLUENT),
    r"(?s).*\btemperatures for set \S+ and time": ("CalculiX's printout", "give the .frd file"),
}


def refuse(path: Path, head: str) -> None:
    """Raise an error if the file, which starts with the text ``head``, is of a kind not read."""
    found = [kind for start, kind in _BY_START.items() if re.match(start, head)]
    if path.is_file():
        name = path.name.lower()
        found += [kind for ends, kind in _BY_SUFFIX.items() if name.endswith(tuple(ends.split()))]
        if name.startswith("d3plot"):
            found.append(("an LS-DYNA database", _TABLE))
    if found:
        what, instead = found[0]
        raise InputError(f"is {what}, which is not read; {instead}")
