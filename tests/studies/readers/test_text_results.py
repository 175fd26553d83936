"""The text exports of Abaqus, Code_Aster, Elmer, COMSOL and Tecplot. In each, T = 100 t + x."""

import numpy as np
import pytest

from shellheat.problem import InputError
from shellheat.studies.readers import Reading, load


def abaqus(time, part, names, rows):
    return f"""****************
Field Output Report, written Thu Jan 01 12:00:00 2026

Source 1
---------

   ODB: a.odb
   Step: Heat
   Frame: Increment      {time}: Step Time =    {time}.000

Output sorted by column "Node Label".

Field Output reported at nodes for part: {part}

      Node     {names}
     Label     @Loc 1
-------------------------------------
{rows}

  Minimum      0.      0.
      At Node   1      1
"""


TEXTS = {
    "frames.rpt": "".join(
        abaqus(t, part, "COORD.COOR1  COORD.COOR2  NT11", f"  1  {x}.  0.  {100 * t + x}.")
        for t in (1, 2, 3)
        for part, x in (("A", 0), ("B", 1))
    ),
    "apart.rpt": abaqus(2, "A", "COORD.COOR1", " 1  0.\n 2  1.")
    + abaqus(2, "A", "NT11", " 2  201.\n 1  200."),
    "abaqus.csv": "ODB Name, Step, Frame, Part Instance Name, Node Label, X, Y, Z, NT11\n"
    + "".join(
        f'a.odb,Heat,Increment {t}: Step Time = {t}.000,"A",{x + 1},{x},0,0,{100 * t + x}\n'
        for t in (1, 2)
        for x in (0, 1)
    ),
    "table.resu": "#\n##TABLE_SDASTER\n INTITULE NOEUD NUME_ORDRE INST ABSC_CURV COOR_X TEMP\n"
    + " K8 K8 I R R R R\n"
    + "".join(f" my line N{x} {t} {t}.0 7 {x} {100 * t + x}\n" for t in (1, 2) for x in (0, 1)),
    "listing.resu": "".join(
        f" ------>\n CHAMP AUX NOEUDS DE NOM SYMBOLIQUE TEMP\n"
        f" NUMERO D'ORDRE: {t} INST: {t}.0E+00\n"
        f" NOEUD X Y TEMP\n N1 0.0 0.0 {t}00.0\n N2 1.0 0.0 {t}01.0\n\n"
        for t in (1, 2)
    ),
    "spreadsheet.txt": "% x T (K) @ t=1, k0=1 T (K) @ t=2, k0=1\n0 100 200\n1 101 201\n",
    "spreadsheet.csv": "% X,T (K) @ t=1000 ms, k0=1,T (K) @ t=2000 ms, k0=1\n"
    "0,100,200\n1,101,201\n",
    "sections.txt": "% Length unit: cm\n% Coordinates\n0\n100\n% Elements (edges)\n1 2\n"
    "% Data (T (K) @ t=1)\n100\n101\n% Data (T (degC) @ t=2)\n-73.15\n-72.15\n",
    "point.dat": 'TITLE = "a"\nVARIABLES = "X [cm]"\n"T"\n'
    'ZONE T="t, 1" I=2, F=POINT, SOLUTIONTIME=1\n0 100\n100 101\n'
    "ZONE I=2\n SOLUTIONTIME=2 DATAPACKING=POINT\n DT=(SINGLE SINGLE)\n0, 200\n100, 201\n",
    "block.plt": "VARIABLES = X, Y, Temp\n# a comment\n"
    "ZONE N=2, E=1, ZONETYPE=FELINESEG, DATAPACKING=BLOCK, SOLUTIONTIME=1\n0 1 2*0 100 101\n1 2\n"
    "ZONE N=2, E=1, ZONETYPE=FELINESEG, DATAPACKING=BLOCK, SOLUTIONTIME=2\n"
    "VARSHARELIST=([1-2]=1), CONNECTIVITYSHAREZONE=1\n200 201\n",
}


def read(folder, name, text, **options):
    (folder / name).write_text(text)
    return load(folder / name, Reading(**options))


@pytest.mark.parametrize("name", TEXTS)
def test_the_time_that_is_asked_for(tmp_path, name):
    result = read(tmp_path, name, TEXTS[name], time=2.0)
    assert result.points == pytest.approx(np.array([[0, 0, 0], [1, 0, 0]]))
    assert result.values == pytest.approx([200, 201])
    with pytest.raises(InputError, match=r"no result at t = 7 s, only at .*2"):
        load(tmp_path / name, Reading(time=7.0))


@pytest.mark.parametrize("name", TEXTS)
def test_as_windows_saves_it(tmp_path, name):
    (tmp_path / name).write_text(TEXTS[name], encoding="utf-16", newline="\r\n")
    assert load(tmp_path / name, Reading(time=2.0)).values == pytest.approx([200, 201])


def test_a_sweep_needs_its_column_named(tmp_path):
    text = "% x   T (K) @ t=2; k0=10   T (K) @ t=2; k0=20\n0 1 2\n"
    with pytest.raises(InputError, match='"T @ k0=10", "T @ k0=20"'):
        read(tmp_path, "a.txt", text, time=2.0, field="T")
    for field in ("T @ k0=20", "T (K) @ t=2; k0=20"):
        assert list(read(tmp_path, "a.txt", text, time=2.0, field=field).values) == [2]


def test_elmer_names_the_columns_in_a_second_file(tmp_path):
    names = ["Iteration step", "Node index", "coordinate 1", "coordinate 2", "temperature"]
    listing = "".join(f"  {i}: {name}\n" for i, name in enumerate(names, 1))
    (tmp_path / "a.dat.names").write_text(f"File started at: 2026/01/01 12:00\n{listing}")
    result = read(tmp_path, "a.dat", "1 1 0.5 0.25 300\n2 1 0.5 0.25 310\n")
    assert (result.points.tolist(), list(result.values)) == ([[0.5, 0.25, 0]], [310])
    with pytest.raises(InputError, match="2 steps, but not their times"):
        load(tmp_path / "a.dat", Reading(time=2.0))


def test_a_column_of_steps_may_only_count_the_rows(tmp_path):
    result = read(tmp_path, "a.csv", "STEP,X (MM),T (K)\n1,0,300\n2,500,310\n")
    assert (list(result.points[:, 0]), list(result.values)) == ([0, 0.5], [300, 310])


def test_comsol_numbers_squares_row_by_row(tmp_path):
    text = "% Coordinates\n0 0\n1 0\n0 1\n1 1\n% Elements (quadrilaterals)\n1 2 3 4\n"
    result = read(tmp_path, "a.txt", text + "% Data (T (K))\n1\n2\n3\n4\n")
    assert result.cells["quad"].tolist() == [[0, 1, 3, 2]]


def test_tecplot_zones_are_merged_and_cell_values_placed(tmp_path):
    zone = "ZONE I=3, J=2, DATAPACKING=BLOCK, VARLOCATION=([3]=CELLCENTERED)\n"
    text = (
        f"VARIABLES=x y T\n{zone}0 1 3 0 1 3\n0 0 0 1 1 1\n5 6\n{zone}0 1 3 0 1 3\n3*1 3*2\n7 8\n"
    )
    result = read(tmp_path, "a.dat", text)
    expected = [[0.5, 0.5, 0], [2, 0.5, 0], [0.5, 1.5, 0], [2, 1.5, 0]]
    assert result.points == pytest.approx(np.array(expected))
    assert list(result.values) == [5, 6, 7, 8]
    assert result.volumes.measures == pytest.approx([1, 2, 1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,T\n0,1\n1,2\n0,3\n1,4\n", "several results on the same points"),
        ("VARIABLES=x T\nZONE I=2\n0 1\n1 2\nZONE I=2\n0 3\n1 4\n", "several results on the same"),
        ("VARIABLES=x T\nZONE I=3 F=POINT\n0 1\n1 2\n", "4 numbers, and its header calls for 6"),
        ("x,T,T\n0,1,2\n", "2 fields called T"),
        ("x,q (W/m^2)\n0,1\n", "no field of temperatures"),
        ("% Coordinates\n0\n1\n% Data (T)\n1\n", "1 values for 2 points"),
        ("NOEUD COOR_X TEMP\nN1 0.0 3.0E+02\nN2 1.0 3.0", "last line is cut off"),
        (abaqus(1, "A", "NT11", " 1 300."), "request COORD"),
        (abaqus(1, "A", "COORD.COOR1 NT11", " 1 0. 300.\n 2 1. NoValue"), "line 19.*NoValue"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "a.txt", text)
