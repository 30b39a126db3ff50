import csv
import io
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import LABEL, ROOT, Z, composed, quiet

from sigmalab.estimators import BatchMeans, estimate, estimator
from sigmalab.harness import load, load_replications, plot, rank, table
from sigmalab.harness.store.results import STANDINGS
from sigmalab.harness.summary.ranking import BATCHES

GRID = {"processes": [{"ar1": {"phi": [0.3, 0.9], "group": "linear"}}, "mm1"], "n": [200, 600], "reps": 400}


@pytest.fixture(scope="module")
def result():
    return quiet(**GRID, estimators=["iid", "bm", {"bm": {"batch_size": "n/20"}}, "obm", "blocking", "regenerative"])


def plain_scores(result, label):
    """Return the scores by process, n and replication. With no interval, the score is that of a normal mean alone."""
    each = load_replications(result).sel(estimator=label, level=0.95).load()
    truth = result["true_mean"]
    unit = np.sqrt(result["true_sigma2"] / result["n"])
    penalty = 2 / 0.05
    ideal = 4.675606  # the mean score of ± 1.96 about a standard normal
    missed_by = (each["low"] - truth).clip(0) + (truth - each["high"]).clip(0)
    score = each["high"] - each["low"] + penalty * missed_by
    return (score / unit).fillna(penalty * np.sqrt(2 / np.pi)) / ideal


def test_the_standings_against_a_plain_loop(result):
    standings = rank(result)
    ranked = standings.dropna("estimator", subset=["rank"])
    assert ranked["rank"].values.tolist() == [1, 2, 3, 4, 5]
    assert np.all(np.diff(ranked["interval_score"]) >= 0)
    assert standings["rank"].sel(estimator="iid") == 5
    assert standings["estimator"].values[-1] == "regenerative"  # which has no score on AR(1)
    assert standings["failure_rate"].sel(estimator="blocking(rule=pyblock)") > 0.05
    for label in ranked["estimator"].values:
        ours = ranked.sel(estimator=label)
        scores = plain_scores(result, label).mean(["process", "n"])
        coverage = result["coverage"].sel(estimator=label)
        assert ours["interval_score"] == pytest.approx(scores.mean().item(), rel=1e-6)
        error = scores.std().item() / np.sqrt(GRID["reps"])
        assert ours["interval_score_mcse"] == pytest.approx(error, rel=Z / np.sqrt(2 * (BATCHES - 1)))
        assert (
            ours["worst_coverage"] == coverage.min() == coverage.sel(process=ours["worst_process"], n=ours["worst_n"])
        )
        assert ours["near_nominal"] == np.mean(abs(coverage - 0.95) < 0.0201)
        assert ours["relative_rmse"] == pytest.approx(result["relative_rmse"].sel(estimator=label).prod() ** (1 / 6))


def test_ties_are_paired_where_paths_are_shared():
    @estimator
    def slightly_wider(x):
        return 1.02 * estimate(x, "iid").sigma2, x.size - 1

    grid = {"processes": "ar1", "n": 200, "reps": 400}
    plain = quiet(**grid, estimators="iid")
    assert not rank(plain, quiet(**grid, estimators=slightly_wider))["tied"].any()
    assert rank([plain, quiet(**grid, estimators=slightly_wider, seed=2)])["tied"].values.tolist() == [True, False]


def test_only_cells_that_all_have_count(result):
    standings = rank(result, quiet(processes="mm1", estimators="ewc", n=600, reps=400))
    assert standings.attrs["cells"] == 1
    assert "5 cells" in table(standings)
    xr.testing.assert_equal(
        rank(result, where={"group": "linear", "process": "ar1"}), rank(result.isel(process=[0, 1]))
    )
    with pytest.raises(ValueError, match="nothing to rank"):
        rank(result, quiet(processes="ma1", estimators="ewc", n=600, reps=9))


@pytest.mark.slow
def test_only_levels_that_all_have_count():
    grid = {"processes": ["ar1", "mm1"], "estimators": "iid", "n": 2000, "reps": 40}
    standings = rank(quiet(**grid, level=[0.9, 0.95]), "benchmark")
    xr.testing.assert_equal(standings, rank(quiet(**grid, level=0.95), "benchmark"))
    assert standings["rank"].notnull().all()
    assert standings["estimator"].values[-1] == "iid"
    with pytest.raises(ValueError, match=r"not all run at one level, but at 0\.9 and at 0\.95"):
        rank(quiet(**grid, level=0.9), "benchmark")


@pytest.mark.parametrize("ar1", ["ar1", {"ar1": {"group": "mine"}}], ids=["no group", "another group"])
@pytest.mark.slow
def test_a_group_has_the_same_processes_in_either_order(ar1):
    mine = quiet(processes=[ar1, "mm1", "ear1"], estimators="iid", n=2000, reps=40)
    for group, process in (("queues", "mm1(rho=0.8)"), ("gaussian", "ar1(phi=0.9)")):
        standings = rank(mine, "benchmark", where={"group": group})
        xr.testing.assert_identical(standings, rank("benchmark", mine, where={"group": group}))
        assert standings.attrs["cells"] == 1
        assert set(standings["worst_process"].values) == {process}


@pytest.mark.filterwarnings("ignore::sigmalab.conf.common.component.NameClashWarning")
@pytest.mark.slow
def test_the_users_own_estimators_are_marked_and_never_taken_for_built_in_ones():
    @estimator
    def auto(x):
        return x.var(), 9

    mine = quiet(processes="ar1", estimators=[auto, "bm", "iid"], n=2000, reps=40, out="mine")
    standings = rank(mine, "benchmark")
    assert set(standings["estimator"].values[standings["own"]]) == {"auto [mine]", "iid"}
    assert "auto [benchmark] was developed on" in standings.attrs["remarks"]
    assert "auto [mine]" not in standings.attrs["remarks"]
    alone = rank(mine)
    assert alone["estimator"].values[alone["own"]].tolist() == ["auto"]


@pytest.mark.slow
def test_every_format_and_figure():
    result = quiet(processes="ar1", estimators={LABEL: BatchMeans(), "iid": None}, n=100, reps=10, timing=True)
    standings = rank(result)
    rows = list(csv.DictReader(io.StringIO(table(standings, format="csv"))))
    assert rows[0]["estimator"] == f"'{LABEL}"
    assert float(rows[0]["cost"]) > 0
    assert "| AR(1), φ = 0.9, n = 100 |" in table(standings, format="markdown")
    for kind in ("standings", "map"):
        plot(result, kind).savefig("figure.png")
    body = table(standings, format="latex", caption="Ours", label="tab:ours")
    assert body.count("&") == 3 * 8 + 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_table_compiles():
    result = quiet(processes="ar1", estimators={LABEL: BatchMeans(), "iid": None}, n=100, reps=10, timing=True)
    body = table(rank(result), format="latex", caption="Ours", label="tab:ours")
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    Path("t.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    subprocess.run(["pdflatex", "-interaction=batchmode", "t.tex"], check=True, capture_output=True)


@pytest.mark.slow
def test_a_newcomer_finds_a_place_in_the_shipped_standings(cli):
    plugin = ROOT / "docs" / "examples" / "halves.py"
    words = "run benchmark estimator=halves,bm process=garch,inventory n=2000 jobs=1 out=o"
    assert cli(words, f"plugins={plugin}").status == 0
    out = cli("rank o benchmark --where group=cycles --out report").out
    assert "over one cell" in out
    for part in ("halves(parts=2)", "coda", "auto was developed on"):
        assert part in out
    assert out.count(" bm(batches=20) ") == 1
    assert {path.name for path in Path("report").glob("[!.]*")} >= {
        "README.md",
        "map.png",
        "standings.pdf",
        "standings.tex",
    }


@pytest.mark.slow
def test_the_shipped_standings_are_what_the_code_gives():
    """If this fails after a deliberate change, run `make standings`."""
    shipped = load("benchmark")
    witnesses = xr.load_dataset(STANDINGS / "scores.nc")
    study = composed(study="benchmark")
    config = json.loads(shipped.attrs["config"])
    assert all(config[key] == study.config[key] for key in ("n", "reps", "level", "seed"))
    assert shipped["group"].values.tolist() == list(study.groups.values())
    now = quiet("benchmark", reps=witnesses.sizes["rep"], timing=False)
    for dim, methods in (("process", study.processes), ("estimator", study.estimators)):
        assert shipped[dim].values.tolist() == list(methods)
        assert witnesses[dim].values.tolist() == [method.label for method in methods.values()]
    np.testing.assert_allclose(now["true_sigma2"], shipped["true_sigma2"], rtol=1e-8)
    for end in ("low", "high"):
        np.testing.assert_allclose(load_replications(now)[end], witnesses[end], rtol=1e-6, atol=1e-7)
    committed = rank(shipped, by=["worst_coverage", "relative_length"])
    assert table(committed, format="markdown") in (ROOT / "results" / "benchmark" / "README.md").read_text("utf-8")
