"""The rungs: a correct solver passes them, and each exposes what it is meant to."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from line_solvers import Volumes

from shellheat import fem, studies
from shellheat.problem import InputError
from shellheat.studies import bundled
from shellheat.studies.builtin import faults
from shellheat.studies.builtin.registry import BUILT_IN
from shellheat.studies.scoring.ladder import chosen_rungs, ladder
from shellheat.studies.scoring.trial import checked_options, chosen_solver, try_rung
from shellheat.studies.solvers.elements import ElementSolver

RUNGS = list(ladder())
ON_A_LINE = [name for name in RUNGS if studies.case(name).radial]
IN_SPACE = ["sphere-azimuth", "sphere-axes", "sphere-hoop"]
QUICK = ["wall", "contact", "layered-k", "orthotropy", "axial", "azimuth", "time-order"]


@pytest.fixture
def score(tmp_path):
    def run(solver, name, expected_order=None):
        solver, _ = chosen_solver(solver)
        options = checked_options(solver, 2, expected_order, 600, {})
        return try_rung(ladder()[name], solver, options, tmp_path / name)

    return run


test_dolfinx_on_some_rungs = studies.suite_test("dolfinx", only=QUICK)
test_finite_volumes_of_second_order = studies.suite_test(Volumes(), only=ON_A_LINE)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["dolfinx", "scikit-fem"])
def test_our_elements_pass_every_rung(solver):
    card = studies.suite(solver)
    expected = dict.fromkeys(RUNGS, "pass")
    if solver == "scikit-fem":
        expected |= dict.fromkeys(IN_SPACE, "skipped")
    assert {own.name: own.verdict for own in card.cases} == expected


def test_every_rung_is_described_and_has_a_name_of_its_own():
    others = {*bundled.listing(bundled.CASES), *bundled.listing(bundled.SWEEPS), *BUILT_IN}
    assert not others & set(RUNGS)
    assert len(RUNGS) == len(list(bundled.RUNGS.iterdir()))
    assert len({rung.feature for rung in ladder().values()}) == len(RUNGS)
    assert all(rung.about for rung in ladder().values())
    assert [name for name, rung in ladder().items() if not rung.builds_on] == RUNGS[:1]


def test_the_lowest_rungs_are_plain():
    for name in RUNGS[: RUNGS.index("solid-centre") + 1]:
        case = tomllib.loads(ladder()[name].path.read_text())
        tables = [*case["layers"], case.get("inner", {}), case["outer"]]
        assert set(case) <= {"title", "geometry", "layers", "inner", "outer"}
        assert all(isinstance(value, float) for table in tables for value in table.values())


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("# Feature: a\n# Builds on: later", "no earlier rung"),
        ("# Feature: a\n# Build on: b", "did you mean 'Builds on'"),
        ("title = 'a'", "Feature"),
    ],
)
def test_a_bad_head_is_refused(tmp_path, head, message):
    (tmp_path / "10-new.toml").write_text(head)
    with pytest.raises(InputError, match=message):
        ladder(tmp_path)


def test_rungs_are_listed_printed_and_verified_by_name(cli):
    assert "contact resistance" in cli("cases")[1].partition("Rungs")[2]
    assert cli("cases", "contact")[1] == ladder()["contact"].path.read_text()
    assert cli("verify", "contact", "--out", "out")[0] == 0


@pytest.mark.parametrize(
    ("only", "names"),
    [
        ("contact, WALL", ["wall", "contact"]),
        (["polar-f*", "order in time"], ["polar-flux", "polar-film", "time-order"]),
        ("weight", ["cylinder", "sphere"]),
        ("generation", ["generation"]),
        ("flux and convection on one face", ["flux-and-film"]),
    ],
)
def test_only(only, names):
    assert [rung.name for rung in chosen_rungs(only)] == names


@pytest.mark.parametrize("only", ["contcat", ["wall", "x*"], "", [], 3, "wall,"])
def test_a_wish_that_fits_no_rung_is_an_error(only):
    with pytest.raises(InputError, match="only"):
        chosen_rungs(only)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("wall", "temperature"),
        ("generation", "generation"),
        ("generation", "k"),
        ("heat-flux", "flux"),
        ("film", "h"),
        ("film", "ambient"),
        ("flux-and-film", "flux"),
        ("flux-and-film", "h"),
        ("contact", "contact_resistance"),
        ("insulated-face", "generation"),
        ("solid-centre", "generation"),
        ("varying-generation", "generation"),
        ("self-heating", "generation"),
        ("linear-k", "beta"),
        ("layered-k", "beta"),
        ("radiation", "emissivity"),
        ("radiation", "surroundings"),
        ("nonlinear-film", "h"),
        ("stored-heat", "density"),
        ("stored-heat", "initial"),
        pytest.param("time-order", "h", marks=pytest.mark.slow),
        pytest.param("varying-face", "temperature", marks=pytest.mark.slow),
        pytest.param("sudden-start", "k", marks=pytest.mark.slow),
        pytest.param("layered-capacity", "specific_heat", marks=pytest.mark.slow),
        pytest.param("transient-k", "beta", marks=pytest.mark.slow),
        pytest.param("timed-generation", "generation", marks=pytest.mark.slow),
        pytest.param("varying-capacity", "c_factor", marks=pytest.mark.slow),
        pytest.param("manufactured-history", "generation", marks=pytest.mark.slow),
    ],
)
def test_an_error_of_one_per_cent_fails(name, key):
    solver = Volumes(cells=8, steps=8, scaled=key)
    assert studies.verify(studies.case(name), solver=solver).verdict == "fail"


def with_last_layer(**changes):
    return lambda case: replace(
        case, layers=[*case.layers[:-1], replace(case.layers[-1], **changes)]
    )


def with_face(name, **changes):
    return lambda case: replace(case, **{name: replace(getattr(case, name), **changes)})


def with_outer(**changes):
    return with_face("outer", **changes)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("layers", with_last_layer(k=6.06)),
        ("curved-k", with_last_layer(k_factor="exp(-(T - 320)/454.5)")),
        ("orthotropy", with_last_layer(k_polar=40.4)),
        ("polar-temperature", with_outer(temperature="450 + 151.5*cos(theta) + 200*cos(theta)**2")),
        ("polar-flux", with_outer(flux="5000 + 20200*cos(theta) + 30000*cos(theta)**2")),
        ("polar-film", with_outer(h="150 + 90.9*cos(theta)")),
        ("manufactured-plate", with_last_layer(k_y=40.4)),
        ("held-base", lambda case: replace(case, base=None)),
        ("self-heating", with_last_layer(generation="1e6*exp((T - 500)/303)")),
        ("graded-layer", with_last_layer(k_factor="exp(-12.12*(r - 0.04))")),
        ("nonlinear-film", with_outer(h="60 + 0.505*(T - 300)")),
        ("convecting-base", with_face("base", h=303.0)),
        ("plate", with_last_layer(k=None, k_x=15.0, k_y=15.15)),
        ("plate-orthotropy", with_last_layer(k_y=40.4)),
        ("side-film", with_face("bottom", h=404.0)),
        ("side-film", with_face("top", h=252.5)),
        ("axial", with_last_layer(k=None, k_radial=15.0, k_axial=15.15)),
        ("axial-orthotropy", with_last_layer(k_axial=40.4)),
        ("azimuth", with_last_layer(k=None, k_radial=15.0, k_azimuthal=15.15)),
        ("azimuthal-orthotropy", with_last_layer(k_azimuthal=40.4)),
        pytest.param("sphere-hoop", with_last_layer(k_azimuthal=40.4), marks=pytest.mark.slow),
        ("sector", lambda case: replace(case, start=None)),
        pytest.param(
            "varying-capacity",
            with_last_layer(c_factor="1 + 0.00202*(T - 320)"),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "transient-plate", with_last_layer(k=None, k_x=15.0, k_y=15.15), marks=pytest.mark.slow
        ),
    ],
)
def test_a_small_error_in_the_feature_alone_fails(name, change):
    def solver(problem, **options):
        return fem.solve(change(problem), **options)

    assert studies.verify(studies.case(name), solver=solver).verdict == "fail"


def test_first_order_in_time_fails_its_own_rung_and_not_the_one_below(score):
    euler = Volumes(implicitness=1)
    assert score(euler, "stored-heat").verdict == "pass"
    failed = score(euler, "time-order")
    assert (failed.verdict, failed.observed_order) == ("fail", pytest.approx(1, abs=0.05))
    assert score(euler, "time-order", expected_order=1).verdict == "pass"
    assert score(Volumes(implicitness=1, step_factor=4), "time-order").verdict == "pass"


def test_a_transient_is_never_asked_for_more_than_second_order(score):
    assert score(Volumes(), "time-order", expected_order=3).verdict == "pass"
    assert score(Volumes(), "cylinder", expected_order=3).verdict == "fail"


@pytest.mark.parametrize(
    ("solver", "below", "name"),
    [
        (Volumes(planar=True), "wall", "cylinder"),
        (Volumes(lagged=True), "time-order", "varying-face"),
        (Volumes(cells=8, steps=4), "time-order", "sudden-start"),  # Crank-Nicolson rings
    ],
)
def test_a_slip_fails_its_own_rung(score, solver, below, name):
    assert [score(solver, own).verdict for own in (below, name)] == ["pass", "fail"]


@pytest.mark.parametrize(("offset", "verdict"), [(1e-4, "pass"), (0.01, "fail")])
def test_a_polynomial_field_may_keep_the_error_of_an_iteration(score, offset, verdict):
    class Unfinished(Volumes):
        def solve(self, run):
            points, T = super().solve(run)
            return points, T + offset

    assert score(Unfinished(), "wall").verdict == verdict


def test_exact_resistances_pass_though_the_results_are_rounded(score, tmp_path):
    def network(problem, level):
        r = np.linspace(0.04, 0.12, 8 * 2**level + 1)
        T = 700 - 400 * np.log(r / 0.04) / np.log(3)
        np.savetxt(tmp_path / "T.csv", np.c_[r, T], "%.7g", ",", header="x,T", comments="")
        return tmp_path / "T.csv"

    assert score(network, "cylinder").verdict == "pass"


# For each fault: the rung meant for it, and any lower ones that exercise it too.
MEANT = {
    "axisymmetric weight missing": ["cylinder"],
    "radial weight missing from the axial term": ["axial"],
    "orthotropy ignored": ["orthotropy"],
    "k_radial and k_polar swapped": ["orthotropy"],
    "hoop and meridian conductivities swapped": ["sphere-hoop"],
    "material axes left Cartesian": ["sphere-axes"],
    "k(T) frozen": ["linear-k"],
    "flux imposed as a gradient": ["heat-flux"],
    "contact resistance dropped": ["contact"],
    "sign error in convection": ["film"],
    "k off by 0.1 %": ["generation", "wall"],  # between held faces, only the heat rate shows k
    "heat capacity off by 0.1 %": ["stored-heat"],
    "straight-sided P2": ["polar-temperature", "solid-centre"],
    "first-order time stepping": ["time-order"],
    "the thesis's printed exponents": ["orthotropy"],
}
DEAR = ["straight-sided P2", *(fault for fault in MEANT if MEANT[fault][0] in IN_SPACE)]
SEEDED = [fault for fault in faults.FAULTS if fault != faults.CORRECT]


@pytest.mark.parametrize(
    "fault",
    [pytest.param(own, marks=pytest.mark.slow) if own in DEAR else own for own in SEEDED],
)
def test_a_seeded_fault_fails_its_rung_and_passes_what_that_builds_on(score, fault):
    solver, name = ElementSolver(fault, faults.FAULTS[fault]), MEANT[fault][0]
    failed = score(solver, name)
    assert (failed.verdict, failed.crashed) == ("fail", False), failed.evidence
    for lower in ladder()[name].builds_on:
        found = score(solver, lower)
        if lower in MEANT[fault]:
            assert (found.verdict, "heat rate" in found.reason) == ("inconclusive", True)
        else:
            assert found.verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("fault", [own for own in SEEDED if MEANT[own][0] not in IN_SPACE])
def test_a_seeded_fault_passes_all_lower_rungs_that_do_not_exercise_it(score, fault):
    solver, (name, *exercising) = ElementSolver(fault, faults.FAULTS[fault]), MEANT[fault]
    lower = RUNGS[: RUNGS.index(name)]
    assert [own for own in lower if score(solver, own).verdict != "pass"] == exercising
