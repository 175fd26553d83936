"""The commands and their arguments."""

import argparse
from pathlib import Path
from typing import Any


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"shellheat {version('shellheat')}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="shellheat",
        description="Exact heat-conduction solutions, and verification of solvers against them.",
        epilog="Exit codes: 0 done or pass, 1 fail, 2 bad input or no solution, 3 inconclusive.",
    )
    root.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *, case: bool = True, out: bool = True) -> Any:
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if case:
            own.add_argument(
                "case", metavar="CASE", help="a case file, or the name of a bundled case"
            )
        if out:
            own.add_argument(
                "--out", metavar="DIR", type=Path, required=True, help="the folder for the report"
            )
            own.add_argument(
                "--vector", choices=["pdf", "svg"], help="also save the figures in this format"
            )
        return own.add_argument

    def series_options(add: Any) -> None:
        add("--tol", metavar="K", help="the accuracy (default: 1e-8 of the span of T)")
        add("--terms", metavar="N", type=int, help="sum only the Legendre degrees below N")
        frozen_option(add)

    def frozen_option(add: Any) -> None:
        add(
            "--frozen",
            metavar="T",
            help="approximate: freeze the diffusivity at this temperature, and report the model "
            "error",
        )

    def result_options(add: Any) -> None:
        add(
            "--expected-order",
            metavar="P",
            type=float,
            help="in L2 (default: the cells' degree + 1; 2 for points)",
        )
        add("--field", metavar="NAME", help="the name of the temperature")
        add(
            "--axis",
            metavar="x|y|z",
            help="towards theta = 0; --axis=-y reverses it, and y,x adds the direction of "
            "azimuth 0 (default: y in a plane, z in space)",
        )
        add("--length-unit", metavar="UNIT", help="such as mm (default: the header's, or m)")
        add("--temperature-unit", metavar="UNIT", help="such as degC (default: the header's, or K)")
        add(
            "--time-unit",
            metavar="UNIT",
            help="of the files, such as h (default: the header's, or s)",
        )
        add(
            "--values-on",
            choices=["cells", "points"],
            help="where the files hold T on both (default: the solver's own)",
        )

    def solver_options(add: Any) -> None:
        add(
            "--solver",
            metavar="S",
            help="dolfinx (the default, if installed), scikit-fem, calculix, or a command line "
            "with {case}, {level} and {output}",
        )
        add("--degree", metavar="P", type=int, default=2, help="1, 2 or 3 (default: 2)")
        add("--time-limit", metavar="T", help="for one solve by another program (default: 600 s)")
        result_options(add)

    def jobs_option(add: Any) -> None:
        add("--jobs", metavar="N", type=int, help="processes to use (default: one per core)")

    add = command(
        "cases", "list the bundled cases and studies, or print one to copy", case=False, out=False
    )
    add("name", metavar="NAME", nargs="?")

    add = command("eval", "temperature and heat flux at points, and heat rates", out=False)
    add(
        "--at",
        metavar="R,THETA[,TIME]",
        action="extend",
        nargs="+",
        default=[],
        help="a point in m, degrees and s; or by name, as r=0.05,t=30",
    )
    add(
        "--heat-rates",
        action="store_true",
        help="the heat through each face, at the points' times or else at the case's",
    )
    series_options(add)
    add("--fem", action="store_true", help="solve by finite elements instead")
    add("--degree", metavar="P", type=int, help="with --fem: 1, 2 or 3 (default: 3)")
    add(
        "--level",
        metavar="N",
        type=int,
        help="with --fem: the refinement (default: 3, or 2 for a transient)",
    )
    add("--json", action="store_true", help="print JSON")

    series_options(command("solve", "the reference solution: plots, heat rates, CSV and VTU"))

    add = command("verify", "a solver against the reference on refined meshes")
    solver_options(add)
    add("--time", metavar="T", help="at which another program is judged (default: the last)")
    add(
        "--levels",
        metavar="N",
        type=int,
        help="the number of meshes (default: until the verdict is clear)",
    )
    frozen_option(add)

    add = command("suite", "score a solver on a ladder of small cases, by feature", case=False)
    solver_options(add)
    add(
        "--only",
        metavar="RUNG",
        action="extend",
        nargs="+",
        help="names of rungs, words of their features, or patterns such as 'polar-*'",
    )
    add("--fresh", action="store_true", help="run every rung again, even if its result is saved")
    jobs_option(add)

    add = command("mesh", "a mesh with named layers and faces, for another solver", out=False)
    add(
        "-o", "--output", metavar="FILE", type=Path, required=True, help=".msh, .inp, .vtu or .xdmf"
    )
    add("--degree", metavar="P", type=int, default=2, help="the order of the cells (default: 2)")
    add(
        "--level", metavar="N", type=int, default=2, help="each level halves the cells (default: 2)"
    )

    add = command("deck", "a complete input file for CalculiX or Abaqus", out=False)
    add(
        "--solver",
        metavar="S",
        default="calculix",
        help="calculix (the default), or abaqus, which was not tried in Abaqus",
    )
    add("-o", "--output", metavar="FILE", type=Path, required=True, help="such as job.inp")
    add("--degree", metavar="P", type=int, default=2, help="1 or 2 (default: 2)")
    add(
        "--level",
        metavar="N",
        type=int,
        default=2,
        help="each level halves the cells, and quarters the time steps (default: 2)",
    )

    add = command("manufacture", "a case whose solution is a field that you choose", out=False)
    add(
        "--temperature",
        metavar="EXPR",
        action="append",
        required=True,
        help="the field, in the coordinates, t and resistance; once, or once for each layer",
    )
    add("-o", "--output", metavar="FILE", type=Path, required=True, help="the case file to write")

    add = command("grade", "judge another solver's results, one file per mesh")
    add(
        "files",
        metavar="FILE",
        nargs="+",
        type=Path,
        help="VTK, Exodus, XDMF, MSH, MED, FRD, .bp, an OpenFOAM case, or a table of points",
    )
    result_options(add)
    add("--time", metavar="T", help="the time of the results, if the case has several")
    add(
        "--sizes",
        metavar="H,H,...",
        help="the mesh size or time step of each file (default: estimated)",
    )
    add(
        "--accuracy",
        metavar="SHARE",
        type=float,
        help="the largest final error that passes, over the span of T (default: 0.005)",
    )

    add = command("study", "sweep a case over values, or run a built-in study", case=False)
    add("study", metavar="NAME_OR_FILE")
    jobs_option(add)

    jobs_option(command("thesis", "reproduce the thesis's figures and tables", case=False))
    return root
