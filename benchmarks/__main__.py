"""Speed, measured as ratios within one run: ./run bench [NAME ...]"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # both sides get one core

import platform
import sys

from shellheat.studies.describe.elements import Table

from . import against_dolfinx, commands, in_space, scaling

FILES = [commands, against_dolfinx, scaling, in_space]
BENCHMARKS = {work.__name__: work for file in FILES for work in file.BENCHMARKS}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"no benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}", file=sys.stderr)
        return 2
    rows = [row for name in names or BENCHMARKS for row in BENCHMARKS[name]()]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    cells = [(row.work, row.measured, row.target, "met" if row.met else "MISSED") for row in rows]
    print(Table("speed", "", ["work", "measured", "target", ""], cells))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
