"""The command line and the files that it writes."""

import csv
import json
import math
import re
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

from shellheat import analytic, reports, studies
from shellheat.studies import bundled
from shellheat.studies.describe.elements import Curve, Document, Plot, Section, Table


def points(cli, *arguments):
    code, out, err = cli("eval", *arguments, "--json")
    assert code == 0, err
    return json.loads(out)["points"]


def test_eval(cli):
    (point,) = points(cli, "thesis-1", "--at", "0.36,90")
    assert list(point) == [
        "r",
        "theta",
        "t",
        "T",
        "error_estimate",
        "q_r",
        "q_theta",
        "q_error_estimate",
    ]
    assert point["T"] == pytest.approx(869.289692911, abs=1e-5)
    assert point["q_r"] == pytest.approx(-1357 * 2 * np.pi * 0.36**2 * 1.5)
    assert "869.28969" in cli("eval", "thesis-1", "--at", "r=360 mm,theta=90")[1]


def test_eval_in_time_and_at_the_steady_state(cli):
    start, later, steady = points(
        cli, "thesis-7", "--at", "0.36,90,0", "--at", "r=0.36,t=1000", "--at", "0.36,90"
    )
    assert [start["T"], later["T"], steady["T"]] == pytest.approx(
        [300, 300.427993, 307.21], abs=2e-3
    )
    assert (later["t"], steady["t"]) == (1000, None)


@pytest.mark.parametrize(
    ("case", "at"), [("thesis-1", "0.36,0"), ("nafems-t3", "r=0.08,t=20"), ("fin-pin", "0.033")]
)
def test_eval_by_finite_elements_has_an_honest_estimate(cli, case, at):
    (exact,), (found,) = points(cli, case, "--at", at), points(cli, case, "--at", at, "--fem")
    assert 0 < abs(found["T"] - exact["T"]) <= found["error_estimate"] < 0.05


def test_a_shortfall_goes_to_stderr_only(cli):
    code, out, err = cli("eval", "quenched-ball", "--at", "r=0.02,t=1e-12", "--json")
    assert code == 0
    assert json.loads(out)["points"][0]["error_estimate"] > 1e-3
    assert "warning: the accuracy reached" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("eval thesis1 --at 0.3,0", "did you mean 'thesis-1'"),
        ("eval nowhere.toml --at 0.3,0", "no such file"),
        ("eval thesis-1 --at 0.5,0", "outside the body"),
        ("eval thesis-1 --at 0.33", "add theta"),
        ("eval thesis-1 --at 0.33,0,5", "steady"),
        ("eval thesis-1 --at 0.33,0 --terms 999999999", "131,072"),
        ("eval thesis-1 --at 0.33,0 --tol -1", "above zero"),
        ("eval thesis-1 --at 0.33,0 --fem --terms 3", "belongs to the series"),
        ("eval nafems-t3 --at 0.08,32", "write r=0.08,t=32"),
        ("eval nafems-t3 --at 0.08", "no steady state"),
        ("verify thesis-1 --out o --degree 4", "from 1 to 3"),
        ("verify thesis-1 --out o --levels 12", "the limit is"),
        ("mesh thesis-1 -o a.stl", "suffix"),
        ("mesh fin-pin -o a.msh", "no mesh"),
        ("study flx --out o", "did you mean 'flux'"),
        ("grade thesis-7 a.csv --out o", "--time"),
    ],
)
def test_bad_input_gets_exit_2_and_one_line(cli, arguments, message):
    code, out, err = cli(*arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_cases_lists_and_prints(cli, tmp_path):
    listed = cli("cases")[1]
    assert all(f"thesis-{n} " in listed for n in range(1, 11))
    (tmp_path / "mine.toml").write_text(cli("cases", "dome")[1])
    assert bundled.case("mine.toml") == bundled.case("dome")


def test_verify_writes_its_report(cli, tmp_path):
    code, out, _ = cli("verify", "thesis-1", "--out", "out", "--vector", "svg")
    assert (code, "PASS" in out, "L2 order" in out) == (0, True, True)
    folder = tmp_path / "out"
    record = json.loads((folder / "result.json").read_text())
    assert {"schema", "reason", "expected_order", "observed_order", "inputs", "versions"} <= set(
        record
    )
    assert {"h", "l2", "max", "dofs", "h1"} <= set(record["levels"][0])
    assert record["results"]["fem"][0]["max"]["T"] == pytest.approx(869.2897, abs=1e-3)
    page = (folder / "report.html").read_text()
    assert page.index("PASS") < page.index("<h2")
    assert re.findall(r'src="(.{10})', page) == ["data:image"] * 5
    assert (folder / "figures" / "temperature.svg").exists()
    field = meshio.read(folder / "field.vtu")
    assert field.point_data["T_reference"].max() == pytest.approx(869.2897, abs=1e-3)
    assert field.points[field.point_data["T_fem"].argmax()] == pytest.approx([0.36, 0, 0])


def test_two_levels_are_inconclusive(cli):
    assert cli("verify", "steam-pipe", "--out", "out", "--levels", "2")[0] == 3


@pytest.mark.slow
def test_a_transient_report_has_a_series_for_paraview(cli, tmp_path):
    assert cli("verify", "nafems-t3", "--out", "out")[0] == 0
    (step,) = ElementTree.parse(tmp_path / "out" / "field.pvd").iter("DataSet")
    assert float(step.get("timestep")) == 32
    assert (tmp_path / "out" / step.get("file")).exists()
    assert {"histories.png", "error-history.png"} <= {
        p.name for p in (tmp_path / "out" / "figures").iterdir()
    }


@pytest.mark.parametrize(
    ("case", "entry"),
    [
        ("steam-pipe", "resistances"),
        ("quenched-ball", "eigenvalues"),
        ("fin-array", "fin"),
        ("dome", "results"),
    ],
)
def test_solve(cli, tmp_path, case, entry):
    assert cli("solve", case, "--out", "out")[0] == 0
    assert json.loads((tmp_path / "out" / "result.json").read_text())[entry]
    table = np.genfromtxt(tmp_path / "out" / "field.csv", delimiter=",", names=True)
    assert np.isfinite(table["T_reference"]).all()


@pytest.mark.slow
def test_our_own_field_grades_as_exact(cli, tmp_path):
    assert cli("solve", "layered-quench", "--out", "out")[0] == 0
    assert (
        cli(
            "grade",
            "layered-quench",
            "out/field.csv",
            "--field",
            "T_reference",
            "--time",
            "300",
            "--out",
            "again",
        )[0]
        == 3
    )
    assert json.loads((tmp_path / "again" / "result.json").read_text())["levels"][0]["max"] < 1e-5


def test_a_failed_run_leaves_the_earlier_report_whole(tmp_path, monkeypatch):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    reports.write(studies.Summary(analytic.solve(studies.case("fin-pin"))), tmp_path)
    before = files()
    monkeypatch.setattr("shellheat.reports.pages.as_json", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        reports.write(studies.Summary(analytic.solve(studies.case("fin-conical"))), tmp_path)
    assert files() == before


def test_users_text_stays_text(tmp_path):
    text = r"=1+1 <b>&|*a_b* $\frac{$ 100% #1 [x](y)"
    elements = [
        Table("t", text, [text, "n"], [[text, -1.0]]),
        Plot("p", text, text, text, [Curve(text, [text], [1])] * 2),
    ]
    reports.write(Document(text, text, [Section(text, elements)], {"title": text}), tmp_path)
    assert "<b>" not in (tmp_path / "report.html").read_text()
    assert (
        r"&lt;b&gt;&amp;\|\*a\_b\* \$\\frac{\$ 100% \#1 \[x\](y)"
        in (tmp_path / "report.md").read_text()
    )
    assert r"a\_b{*} \$\textbackslash{}frac\{\$ 100\% \#1" in (tmp_path / "tables.tex").read_text()
    with (tmp_path / "t.csv").open() as stream:
        assert list(csv.reader(stream))[1] == [f"'{text}", "-1.0"]
    assert json.loads((tmp_path / "result.json").read_text())["title"] == text


@pytest.mark.parametrize("options", [[], ["--fem"]])
def test_eval_gives_the_flux_and_the_heat_rates_with_their_estimates(cli, options):
    films = 1 / (2 * math.pi * 0.025 * 2000) + 1 / (2 * math.pi * 0.069 * 10)
    layers = (math.log(29 / 25) / 45 + math.log(69 / 29) / 0.05) / (2 * math.pi)
    rate = 160 / (films + layers)
    code, out, _ = cli("eval", "steam-pipe", "--at", "r=0.05", "--heat-rates", "--json", *options)
    printed = json.loads(out)
    (point,), (inner, outer) = printed["points"], printed["heat_rates"]
    assert (code, printed["rate_unit"], inner["face"], outer["face"]) == (
        0,
        "W/m",
        "inner",
        "outer",
    )
    flux = rate / (2 * math.pi * 0.05)
    assert abs(point["q_r"] - flux) <= point["q_error_estimate"] < 1e-2 * flux
    assert abs(outer["heat_rate"] + rate) <= outer["error_estimate"] < 1e-5 * rate


def test_eval_gives_heat_rates_at_the_times_of_the_points_or_of_the_case(cli):
    def times(*points):
        _, out, _ = cli("eval", "quenched-ball", "--heat-rates", "--json", *points)
        return list(dict.fromkeys(rate["t"] for rate in json.loads(out)["heat_rates"]))

    assert times() == [t for t in studies.case("quenched-ball").times if t > 0]
    assert times("--at", "r=0,t=0", "r=0,t=7", "r=0") == [7, None]
    assert "above zero" in cli("eval", "quenched-ball", "--heat-rates", "--at", "r=0,t=0")[2]
    assert "--at" in cli("eval", "quenched-ball")[2]
