"""The whole thesis, in one run."""

import json

import pytest


@pytest.mark.slow
def test_thesis(cli, tmp_path):
    code, out, err = cli("thesis", "--out", "out")
    assert code == 0, out + err
    names = {path.name for path in (tmp_path / "out" / "figures").iterdir()}
    assert names == {f"fig-4-{n:02d}.png" for n in range(1, 69)}
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    assert {"table-4-2", "table-4-3", "table-4-4", "table-4-9"} <= {
        row["table"] for row in record["rows"]
    }
    for row in record["rows"]:
        assert row["singular"] == (row["quantity"] == "largest flux")
        limit = {"abs": 0.01} if row["unit"] == "K" else {"rel": 1e-3}
        assert row["singular"] or row["fem"] == pytest.approx(row["reference"], **limit), row
    first = record["rows"][0]
    assert (first["series"], first["reference"]) == (442.68, pytest.approx(869.289693, abs=1e-5))
    shares = {row["t"]: round(row["share_of_rise"], 2) for row in record["frozen_diffusivity"]}
    assert (shares[42], shares[4200]) == (0.17, 0.27)
