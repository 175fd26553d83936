"""The bundled cases of richer materials and of two coordinates do what their comments say."""

import pytest
from support import varied

from shellheat import analytic, studies
from shellheat.problem import NoSolutionError


@pytest.mark.parametrize(
    ("name", "point", "published", "last_digit"),
    [
        ("nafems-t4", {"x": 0.6, "y": 0.2}, 18.3, 0.1),
        ("aster-ttnl101", {"x": 1.0, "t": 1.0}, 0.258973829488, 1e-8),
    ],
)
def test_published_values(name, point, published, last_digit):
    T = analytic.solve(studies.case(name)).temperature(**point)
    assert abs(T - published) <= last_digit / 2


def test_the_reacting_ball_runs_away_at_a_higher_power():
    with pytest.raises(NoSolutionError):
        analytic.solve(varied("reacting-ball", {"generation": "700*exp((T - 400)/10)"}))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "arch",
        "aster-ttnl101",
        "graded-liner",
        "heated-tissue",
        "hot-strip",
        "nafems-t4",
        "pipe-in-sun",
        "quenched-bar",
        "reacting-ball",
        "vessel-in-sun",
        "wound-cell",
    ],
)
def test_verify_passes_and_reports(cli, name):
    code, out, err = cli("verify", name, "--out", "out")
    assert code == 0, out + err
