"""The manual is true: its examples print what it shows, and its lists are complete.

A ``text`` block straight after an example is its output. After a change to that, run this file with
RENEW_DOCS=1 to rewrite the blocks, and read the diff. One with ``...`` has to be mended by hand.
"""

import importlib
import inspect
import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from shown_output import ELLIPSIS, agrees, as_shown
from support import ROOT

from shellheat.studies.convergence import rates, verdict

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
OUTPUT = re.compile(r"\s*```text\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNS = re.compile(r"^```(sh|python)$", re.MULTILINE)
PACKAGES = ["problem", "problem.film", "analytic", "meshes", "fem", "studies", "reports"]
EXIT_CODES = {"FAIL": 1, "INCONCLUSIVE": 3}
# Pages whose examples solve on many meshes, or start other programs.
SLOW = {
    "README.md",
    "calculix.md",
    "suite.md",
    "suite-options.md",
    "textbook.md",
    "three-dimensions-grading.md",
    "three-dimensions-solving.md",
    "tutorial-solver.md",
}


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", read(page))


def with_examples():
    for page in PAGES:
        if RUNS.search(read(page)):
            marks = []
            if page.name in SLOW:
                marks.append(pytest.mark.slow)
            yield pytest.param(page, id=page.name, marks=marks)


def run_commands(text, cli):
    """Return what the commands print. Each exits as its verdict says, and else with 0."""
    printed = ""
    for line in text.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "./run"
        if arguments[0] in ("test", "lint", "docs"):  # .ci/run calls those
            continue
        code, out, err = cli(*arguments)
        said = re.search(r"^(FAIL|INCONCLUSIVE):", out, re.MULTILINE)
        assert code == (EXIT_CODES[said[1]] if said else 0), out + err
        printed += out
    return printed


@pytest.mark.parametrize("page", list(with_examples()))
def test_examples(page, cli, capsys):
    shutil.copytree(DOCS / "examples", "docs/examples")
    source = read(page)
    names = {}
    outdated = []
    for block in BLOCK.finditer(source):
        language, text = block.groups()
        assert language in ("toml", "python", "sh", "text", "math")
        if language == "toml":  # its first line names its file
            Path(text.partition("\n")[0].removeprefix("# ")).write_text(text, encoding="utf-8")
            continue
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = run_commands(text, cli)
        else:
            continue
        shown = OUTPUT.match(source, block.end())
        if shown is None:
            assert not re.search(r"^(FAIL|INCONCLUSIVE):", printed, re.MULTILINE), printed
        elif not agrees(shown[1], printed):
            outdated.append((shown, as_shown(printed)))

    if os.environ.get("RENEW_DOCS") and outdated:
        for shown, printed in reversed(outdated):
            if ELLIPSIS not in shown[1]:
                source = source[: shown.start(1)] + printed + source[shown.end(1) :]
        page.write_text(source, encoding="utf-8")
        outdated = [(shown, printed) for shown, printed in outdated if ELLIPSIS in shown[1]]
    for shown, printed in outdated:
        print(f"{page.name} shows\n{shown[1]}\nbut the example prints\n{printed}")
    assert not outdated, "the shown output is out of date; RENEW_DOCS=1 rewrites it"


@pytest.mark.parametrize(
    ("shown", "true"),
    [
        ("PASS: order 2.98 on 825 nodes, imbalance 3e-16", True),
        ("PASS: order 2.97 on 825\nnodes,   imbalance 0", True),
        ("PASS: ... 825 nodes ...", True),
        ("... 3e-16", True),
        ("PASS: order 2.95 ...", False),
        ("... 826 nodes ...", False),
        ("... 3e-06", False),
        ("FAIL: ...", False),
        ("PASS: order 2.98", False),
        ("... nodes ... order ...", False),
    ],
)
def test_shown_output_may_differ_only_in_last_digits(shown, true):
    assert agrees(shown, "PASS: order 2.98 on 825 nodes, imbalance 3e-16\n") == true


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https://)([^)#]*)(?:#([^)]+))?\)", prose(page)):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_page_lists_exactly_the_public_names():
    rows = re.findall(r"^\| `(shellheat\.\w+)` \|(.*)", read(DOCS / "api.md"), re.MULTILINE)
    assert len(rows) == 6
    for name, listed in rows:
        package = importlib.import_module(name)
        assert set(re.findall(r"`(\w+)`", listed)) == set(package.__all__)
        assert all(hasattr(package, own) for own in package.__all__)


@pytest.mark.parametrize("name", PACKAGES)
def test_every_public_name_is_documented_with_its_arguments(name):
    assert f"::: shellheat.{name}\n" in read(DOCS / "reference" / f"{name.split('.')[-1]}.md")
    package = importlib.import_module(f"shellheat.{name}")
    for public in filter(callable, (getattr(package, own) for own in package.__all__)):
        assert public.__doc__, public
        if inspect.isfunction(public):
            arguments = set(inspect.signature(public).parameters)
            assert arguments <= set(re.findall(r"\w+", public.__doc__)), public


@pytest.mark.parametrize(("prefix", "module"), [("", verdict), ("H", rates)])
def test_the_rules_of_the_verdict_are_those_of_the_code(prefix, module):
    row = rf"^\| {prefix}\d+ \| \*\*([\w ]+)\.\*\*"
    listed = re.findall(row, read(DOCS / "verdict-rules.md"), re.M)
    in_code = [rule.__name__.replace("_", " ").strip() for rule in module._RULES]
    assert [name.lower() for name in listed] == [*in_code, "otherwise"]


def test_the_gallery_has_every_bundled_case():
    gallery = runpy.run_path(str(DOCS / "tools" / "gallery.py"))
    hint = "renew the gallery with ./run python docs/tools/gallery.py"
    assert read(DOCS / "gallery.md") == gallery["page"](), hint
    pictures = {path.stem for path in gallery["PICTURES"].glob("*.png")}
    assert pictures == {path.stem for path in (ROOT / "studies" / "cases").glob("*.toml")}, hint
