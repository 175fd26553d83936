"""The one rule for the field, the time and the units, and the finding of a result by its stem."""

import meshio
import numpy as np
import pytest

from shellheat.problem import InputError
from shellheat.studies.readers import Reading, find_result, load
from shellheat.studies.readers.choice import choose
from shellheat.studies.readers.contents import Contents, Field, Part, Step, ready

X = np.array([[0.0], [1.0], [3.0]])
LINES = {"line": [[0, 1], [1, 2]]}


def step(time, **fields):
    """A step whose fields each have the values given + x."""
    parts = {name: [Part(X, [], value + X[:, 0])] for name, value in fields.items()}
    return Step(time, ready([Field(name, "points", ready(own)) for name, own in parts.items()]))


def chosen(*steps, **options):
    result = choose(Contents(steps), Reading(**options))
    return result.values[0], "; ".join(result.notes)


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("T", "k"),
        ("Temperature", "u"),
        ("temp", "initial_temp"),
        ("T", "T_exact"),
        ("resther_TEMP", "resther_FLUX"),
        ("THERMRESTEMP", "DEPL"),
        ("uh", "f"),
        ("f", "cell_tags"),
        ("f", "GlobalNodeId"),
        ("f", "thermal_conductivity"),
    ],
)
def test_the_temperature_is_found_and_named(name, other):
    value, notes = chosen(step(None, **{other: 1, name: 2}))
    assert value == 2
    assert f"the field {name} is taken" in notes


@pytest.mark.parametrize("names", [("T", "Temperature"), ("T", "t"), ("a", "b")])
def test_two_that_fit_are_both_named(names):
    both = step(None, **{names[0]: 1, names[1]: 2})
    with pytest.raises(InputError, match=f'"{names[0]}", "{names[1]}"'):
        chosen(both)
    assert chosen(both, field=names[1])[0] == 2


@pytest.mark.parametrize(
    "name", ["gmsh:physical", "Label", "cell_tags", "MaterialIds", "subdomain_id", "k", "p"]
)
def test_tags_and_other_quantities_are_no_temperatures(name):
    with pytest.raises(InputError, match=f"no field of temperatures, only {name}"):
        chosen(step(None, **{name: 1}))
    assert chosen(step(None, **{name: 1}), field=name)[0] == 1


def test_integers_are_tags_whatever_their_name():
    with pytest.raises(InputError, match="no field of temperatures"):
        load(meshio.Mesh(X, LINES, {"f": [1, 2, 2]}), Reading())


@pytest.mark.parametrize(
    ("stored", "wanted"), [(np.float32(0.3), 0.3), (33.33, 100 / 3), (119.99999999, 120.0)]
)
def test_a_rounded_time_is_found(stored, wanted):
    assert chosen(step(0, T=0), step(stored, T=1), step(200, T=2), time=wanted)[0] == 1


@pytest.mark.parametrize("times", [[60], [0, 60, 180], [119.9], [119.9995, 120.0005]])
def test_another_time_is_refused_with_the_list(times):
    with pytest.raises(InputError, match=f"t = 120 s, only at {', '.join(map(str, times))} s"):
        chosen(*(step(t, T=1) for t in times), time=120.0)


def test_the_unit_of_time_is_suggested_and_applied():
    steps = step(1, T=1), step(2, T=2)
    with pytest.raises(InputError, match="--time-unit min"):
        chosen(*steps, time=120.0)
    assert chosen(*steps, time=120.0, time_unit="min")[0] == 2


def test_another_field_does_not_stand_in_at_the_time():
    with pytest.raises(InputError, match="no T at t = 2 s, only at 1 s"):
        chosen(step(1, T=1), step(2, f=2), time=2.0)


def test_a_steady_case_takes_the_last_step_and_says_so():
    value, notes = chosen(step(0, T=0), step(1, T=1), step(2, k=2))
    assert value == 1
    assert "at 1 (the file has 0, 1, 2)" in notes


def test_a_file_without_a_time_is_taken_on_trust_unless_it_is_the_start():
    assert "taken to be for t = 5 s" in chosen(step(0, T=1), time=5.0)[1]
    start = Field("T", "points", ready([Part(X, [], np.array([400.0, 300, 300]))]))
    with pytest.raises(InputError, match="only at 0 s"):
        chosen(Step(0, ready([start])), time=5.0)
    with pytest.raises(InputError, match="2 steps, but not their times"):
        chosen(step(0, T=1), step(0, T=2), time=5.0)


def test_cells_or_points():
    elements = meshio.Mesh(X, LINES, {"T": [1.0, 2, 5]}, {"T": [[1.5, 3.5]]})
    volumes = meshio.Mesh(X, LINES, {"T": [1.0, 2, 3]}, {"T": [[1.0, 3]]})
    assert list(load(elements, Reading()).values) == [1, 2, 5]
    assert list(load(volumes, Reading()).values) == [1, 3]
    assert "--values-on points" in load(volumes, Reading()).notes[0]
    assert list(load(volumes, Reading(values_on="points")).values) == [1, 2, 3]
    with pytest.raises(InputError, match="only on points"):
        load(meshio.Mesh(X, LINES, {"T": [1.0, 2, 5]}), Reading(values_on="cells"))


def test_units_reach_the_control_volumes():
    mesh = meshio.Mesh([[0, 0], [3, 0], [0, 6]], {"triangle": [[0, 1, 2]]}, None, {"T": [[1.0]]})
    result = load(mesh, Reading(length_unit="mm", temperature_unit="degC"))
    assert result.values == pytest.approx([274.15])
    assert result.points[0] == pytest.approx([1e-3, 2e-3, 0])
    assert result.volumes.measures == pytest.approx([9e-6])
    assert result.volumes.nodes.max() == pytest.approx(6e-3)


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("a.odb", "", "Abaqus.*not read.*NT11"),
        ("a.rth", "", "Ansys.*not read"),
        ("a.mph", "", "COMSOL model.*spreadsheet"),
        ("a.op2", "", "Nastran"),
        ("a.cas.h5", "", "Fluent"),
        ("a.msh", '(0 "grid")', "Fluent"),
        ("a.plt", "#!TDV112", "binary Tecplot.*ASCII"),
        ("a.dat", "\n temperatures for set NALL and time 1\n 1 300", "give the .frd"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, start, message):
    (tmp_path / name).write_text(start)
    with pytest.raises(InputError, match=message):
        load(tmp_path / name, Reading())


@pytest.mark.parametrize(
    "names",
    [
        "a.xdmf a.h5 a.log ab.csv",
        "a.dat a.dat.names",
        "a.frd a.dat a.sta a.inp a.msh",
        "a.pvd a.pvtu a.vtu",
        "a.e a.e-s002",
        "a.e.2.0 a.e.2.1",
        "a.vtu.series a.1.vtu",
    ],
)
def test_the_result_is_found_among_its_companions(tmp_path, names):
    texts = {"a.pvd": '<a><DataSet file="a.pvtu"/></a>', "a.pvtu": '<a><P Source="a.vtu"/></a>'}
    for name in names.split():
        (tmp_path / name).write_text(texts.get(name, "text"))
    assert find_result(tmp_path / "a").name == names.split()[0]


@pytest.mark.parametrize(
    ("names", "message"),
    [("a.csv a.vtu", "several.*a.csv, a.vtu"), ("a.log", "only a.log"), ("a.odb", "Abaqus")],
)
def test_no_result_or_two(tmp_path, names, message):
    for name in names.split():
        (tmp_path / name).write_text("text")
    with pytest.raises(InputError, match=message):
        find_result(tmp_path / "a")
