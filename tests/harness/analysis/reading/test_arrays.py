"""Formats that hold arrays."""

import json
import sys
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sigmalab.harness import limits

CUBE = np.random.default_rng(16).normal(size=(4, 200, 3)) + np.array([0, 10, 20])
FRAME = pd.DataFrame({"run": np.repeat(list("abcd"), 200), "x": CUBE[..., 0].ravel(), "y": CUBE[..., 1].ravel()})


@pytest.fixture
def records(cli):
    return lambda words: json.loads(cli(f"analyze {words} --json").out)


def assert_by_chain(found, names):
    means = CUBE.mean(axis=1)[:, : len(names)]
    assert [record["column"] for record in found] == names
    assert [record["mean"] for record in found] == pytest.approx(means.mean(axis=0))
    assert [record["standard_error"] for record in found] == pytest.approx(means.std(axis=0, ddof=1) / 2)


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_arrow(records, cli, monkeypatch, kind):
    getattr(FRAME, f"to_{kind}")("data")
    assert_by_chain(records("data --by run"), ["x", "y"])
    Path("cut").write_bytes(Path("data").read_bytes()[:500])
    assert "damaged or unfinished" in cli("analyze cut").err
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "needs the arrow extra" in cli("analyze data").err


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0)])
def test_three_axes_in_any_order(records, order):
    np.save("cube.npy", CUBE.transpose(order))
    axes = ",".join(["chain", "draw", "column"][i] for i in order)
    assert_by_chain(records(f"cube.npy --axes {axes}"), ["1", "2", "3"])


def test_npz(records, cli):
    np.savez_compressed("columns.npz", run=FRAME.run.to_numpy(str), x=FRAME.x, y=FRAME.y, seed=3)
    assert_by_chain(records("columns.npz --by run"), ["x", "y"])
    np.savez("two.npz", theta=CUBE, other=CUBE + 1)
    assert "--block" in cli("analyze two.npz").err
    assert_by_chain(records("two.npz --block theta --axes chain,draw,column"), ["theta[0]", "theta[1]", "theta[2]"])


def test_arviz_netcdf(records):
    posterior = xr.Dataset(
        {"mu": (("draw", "chain"), CUBE[..., 0].T), "theta": (("chain", "draw", "school"), CUBE[..., 1:])},
        {"school": ["north", "south"]},
    )
    (posterior + 100).to_netcdf("fit.nc", group="prior", engine="h5netcdf")
    posterior.to_netcdf("fit.nc", group="posterior", mode="a", engine="h5netcdf")
    assert_by_chain(records("fit.nc"), ["mu", "theta[north]", "theta[south]"])
    assert records("fit.nc --block prior --column mu")[0]["mean"] == pytest.approx(100 + CUBE[..., 0].mean())


def test_coda_with_several_chains(records):
    Path("CODAindex.txt").write_text("alpha 1 200\nbeta[1] 201 400\n")
    for k, chain in enumerate(CUBE, 1):
        np.savetxt(f"CODAchain{k}.txt", np.c_[np.tile(np.arange(1001, 1201), 2), chain[:, :2].T.ravel()], "%d %.17g")
    assert_by_chain(records(" ".join(sorted(path.name for path in Path().glob("CODA*")))), ["alpha", "beta[1]"])


def test_a_repeated_label_loses_no_column(records):
    posterior = xr.Dataset({"theta": (("chain", "draw", "school"), CUBE)}, {"school": ["a", "b", "a"]})
    posterior.to_netcdf("fit.nc", group="posterior", engine="h5netcdf")
    assert_by_chain(records("fit.nc"), ["theta[a#0]", "theta[b#1]", "theta[a#2]"])


def test_a_small_netcdf_file_that_claims_terabytes_is_refused(cli):
    with h5netcdf.File("fit.nc", "w") as file:
        file.dimensions = {"chain": 4, "draw": 10**11}
        file.create_variable("draw", ("draw",), float, chunks=(1000,))
        file.create_variable("mu", ("chain", "draw"), float, chunks=(1, 1000))
    assert "too large" in cli("analyze fit.nc").err


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_arrow_is_refused_before_it_is_unpacked(cli, monkeypatch, kind):
    getattr(pd.DataFrame({"x": np.zeros(200_000)}), f"to_{kind}")("data")
    monkeypatch.setattr(limits, "DATA_BYTES", 10**6)
    monkeypatch.delattr("pyarrow.parquet.ParquetFile")
    monkeypatch.delattr("pyarrow.feather.read_feather")
    assert Path("data").stat().st_size < limits.DATA_BYTES
    assert "too large" in cli("analyze data").err


@pytest.mark.parametrize("kind", ["parquet", "feather", "npz"])
def test_an_entry_of_lists_or_objects_is_skipped(records, kind):
    if kind == "npz":
        np.savez("data.npz", run=FRAME.run.to_numpy(str), x=FRAME.x, extra={"seed": 1})
    else:
        getattr(FRAME.assign(extra=[[1, 2]] * len(FRAME)), f"to_{kind}")(f"data.{kind}")
    found = records(f"data.{kind} --by run --column x")
    assert_by_chain(found, ["x"])
    assert found[0]["notes"][0] == "skipped, as they hold lists or objects: extra"


def test_parquet_keeps_a_named_index_and_missing_labels(records):
    FRAME.assign(case=["a", None] * 400).set_index("run").to_parquet("data")
    assert_by_chain(records("data --by run"), ["x", "y"])
