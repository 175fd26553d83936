"""Elmer's SaveLine tables, whose columns are named in a second file, such as line.dat.names."""

import re
from dataclasses import replace
from pathlib import Path

from ....problem import InputError
from ....problem.input.columns import Column, read_columns
from ....problem.input.text import read_text
from ..contents import Contents, Format
from . import table


def _names_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.names")


def read(path: Path) -> Contents:
    columns = read_columns(path)
    names_file = _names_file(path)
    numbered = re.findall(r"^[ \t]*(\d+)[ \t]*:[ \t]*(.*\S)", read_text(names_file), re.MULTILINE)
    names = {int(number): name for number, name in numbered}
    if sorted(names) != list(range(1, len(columns.header) + 1)):
        raise InputError(
            f"has {len(columns.header)} columns, and {names_file.name} names {len(names)}"
        )
    header = [Column(names[number]) for number in sorted(names)]
    return table.describe(replace(columns, header=header))


def _recognises(path: Path, head: str) -> bool:
    return path.is_file() and _names_file(path).is_file()


FORMAT = Format("an Elmer table", read, recognises=_recognises)
