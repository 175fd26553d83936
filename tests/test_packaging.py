"""The wheel, the base install, and the import rules."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

FOLDERS = ["problem", "analytic", "meshes", "fem", "studies", "reports", "cli"]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, built from a copy of the source and unpacked."""
    source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("installed")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "import setuptools.build_meta as backend; backend.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(target)
    return target


def test_the_wheel_holds_every_file_under_one_name(installed):
    def files(root):
        found = (path for name in FOLDERS for path in (root / name).rglob("*"))
        return {
            path.relative_to(root) for path in found if path.is_file() and path.suffix != ".pyc"
        }

    assert files(installed / "shellheat") == files(ROOT)
    assert {path.name.split("-")[0] for path in installed.iterdir()} == {"shellheat"}
    assert all((installed / "shellheat" / name / "py.typed").exists() for name in FOLDERS)


def modules_of_the_extras():
    """Return the installed modules that a plain `pip install` would not bring."""
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    brought = {"shellheat"}
    while wanted:
        requirement = Requirement(wanted.pop())
        name = canonicalize_name(requirement.name)
        applies = requirement.marker is None or requirement.marker.evaluate({"extra": ""})
        if applies and name not in brought:
            brought.add(name)
            wanted += metadata.requires(name) or []
    return [
        module
        for module, owners in metadata.packages_distributions().items()
        if brought.isdisjoint(map(canonicalize_name, owners))
    ]


@pytest.mark.slow
def test_the_wheel_works_elsewhere_without_the_fem_extra(installed, tmp_path):
    absent = modules_of_the_extras()
    absent += ["dolfinx", "basix", "ufl", "petsc4py", "mpi4py"]  # which may be the system's

    def run(*arguments):
        """-S keeps the editable install out, and None in sys.modules makes an import fail."""
        script = f"import sys; sys.modules.update(dict.fromkeys({absent!r}))\n"
        script += "from shellheat.cli import main; sys.exit(main())"
        path = os.pathsep.join([str(installed), sysconfig.get_path("purelib")])
        command, environment = (
            [sys.executable, "-S", "-c", script, *arguments],
            os.environ | {"PYTHONPATH": path},
        )
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    assert "869.28969" in run("eval", "thesis-1", "--at", "0.36,90").stdout
    assert run("solve", "dome", "--out", "a").returncode == 0
    assert (
        run("grade", "dome", "a/field.vtu", "--field", "T_reference", "--out", "b").returncode == 3
    )
    for case in ("steam-pipe", "fin-pin"):
        fallen_back = run("verify", case, "--out", case)
        assert fallen_back.returncode == 0, fallen_back.stderr
        assert "so scikit-fem solves instead" in fallen_back.stdout
    assert run("mesh", "dome", "-o", "dome.msh").returncode == 0
    refused = run("verify", "thesis-1", "--solver", "dolfinx", "--out", "c")
    assert (refused.returncode, "`fem` extra" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    ("folder", "line", "code"),
    [
        ("fem", "from ..meshes import Mesh", 0),
        ("fem", "from ..analytic.legendre import polynomials", 1),
        ("analytic", "def f():\n    from .. import fem", 1),
        ("analytic", "import matplotlib", 1),
        ("meshes", "import dolfinx", 1),
        ("reports", "from shellheat.studies import verify", 1),
    ],
)
def test_the_import_rules_can_fail(tmp_path, folder, line, code):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "a.py").write_text(line)
    done = subprocess.run(
        [sys.executable, ROOT / ".ci" / "imports.py", tmp_path], capture_output=True
    )
    assert done.returncode == code


def test_an_import_cycle_is_found_even_if_it_is_lazy(tmp_path):
    (tmp_path / "fem").mkdir()
    (tmp_path / "fem" / "a.py").write_text("from .b import g")
    (tmp_path / "fem" / "b.py").write_text("def g():\n    from . import a")
    command = [sys.executable, ROOT / ".ci" / "imports.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "import cycle" in done.stdout) == (1, True)
