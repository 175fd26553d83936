"""Tests as JUnit XML, which servers for continuous integration read."""

import re
from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from ..studies.describe.elements import Check

# XML 1.0 cannot hold these, even escaped.
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _legal(text: str) -> str:
    return _FORBIDDEN.sub("\ufffd", text)


def as_junit(title: str, checks: Sequence[Check]) -> str:
    """Return one test suite with this ``title``. It is well formed whatever the texts hold."""
    counts = Counter(check.outcome for check in checks)
    totals = {
        "tests": str(len(checks)),
        "failures": str(counts["failure"]),
        "errors": str(counts["error"]),
        "time": f"{sum(check.seconds for check in checks):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(
        root, "testsuite", totals, name=_legal(title), skipped=str(counts["skipped"])
    )
    for check in checks:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname="shellheat",
            name=_legal(check.name),
            time=f"{check.seconds:.3f}",
        )
        if check.outcome == "passed":
            evidence = ElementTree.SubElement(case, "system-out")
        else:
            evidence = ElementTree.SubElement(case, check.outcome, message=_legal(check.message))
        evidence.text = _legal(check.details)
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n'
