"""Every example in the README and the docs runs, and every link leads somewhere."""

import importlib
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_examples(page, cli):
    names = {}
    for language, text in BLOCK.findall(page.read_text()):
        assert language in ("toml", "python", "sh", "text")
        if language == "toml":  # its first line names its file
            Path(text.partition("\n")[0].removeprefix("# ")).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for program, *arguments in map(shlex.split, text.splitlines()):
                assert program == "./run"
                if arguments != ["test"]:  # that one is running now
                    code, out, err = cli(*arguments)
                    assert code == 0, out + err


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for target, anchor in re.findall(
        r"\]\(([^)#]+)(?:#([^)]+))?\)", BLOCK.sub("", page.read_text())
    ):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_page_lists_exactly_the_public_names():
    rows = re.findall(
        r"^\| `(shellheat\.\w+)` \|(.*)", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE
    )
    assert len(rows) == 6
    for name, listed in rows:
        package = importlib.import_module(name)
        assert set(re.findall(r"`(\w+)`", listed)) == set(package.__all__)
        assert all(hasattr(package, own) for own in package.__all__)
