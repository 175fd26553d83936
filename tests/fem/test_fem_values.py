"""Both backends against another program's values, and scikit-fem on the ladder of the suite."""

import json
from pathlib import Path

import numpy as np
import pytest

from shellheat import fem, studies

CASES = Path(__file__).parent / "cases"
VALUES = json.loads((CASES / "values.json").read_text())


@pytest.mark.parametrize("backend", ["dolfinx", "scikit-fem"])
@pytest.mark.parametrize("name", sorted(set(VALUES) - {"origin"}))
def test_independent_values(name, backend):
    problem = studies.case(CASES / f"{name}.toml")
    solution = fem.solve(problem, degree=3, level=1, steps=2, backend=backend)
    for point in VALUES[name]["points"]:
        at = {key: value for key, value in point.items() if key != "T"}
        for angle in {"theta", "azimuth"} & set(at):
            at[angle] = np.radians(at[angle])
        assert solution.temperature(**at) == pytest.approx(point["T"], abs=0.02)
        assert solution.imbalance(t=point.get("t")) < 1e-9


def test_a_quick_part_of_the_suite_passes_with_scikit_fem(cli):
    rungs = "sphere,contact,layered-k,radiation,orthotropy,time-order"
    code, out, _ = cli(
        "suite", "--solver", "scikit-fem", "--only", rungs, "--jobs", 1, "--out", "a"
    )
    assert (code, "6 passed" in out) == (0, True)
