"""The figures and tables that a study file lists."""

import runpy
import shutil
from pathlib import Path

import pytest
import yaml
from helpers import quiet

from sigmalab.harness import load, plot, run, table
from sigmalab.harness.publish.figures.saving import rendered
from sigmalab.harness.study.config import compose

STUDY = {"process": "ar1", "estimator": {"bm": None, "obm": None, "batch_size": [10, 20]}, "n": 200, "reps": 50}
ERRORS = {"measure": ["bias", "mse"], "looks": {"bm": {"color": "crimson"}}, "notes": False}
COVERAGE = {"measure": "coverage", "rows": "m", "columns": "estimator", "width": 470}
EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "paper"


def study_file(**keys):
    Path("paper.yaml").write_text(yaml.safe_dump(STUDY | keys, sort_keys=False))
    return "paper.yaml"


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


@pytest.mark.slow
def test_one_command_makes_them_all_and_an_edit_simulates_nothing(cli, computed):
    assert cli("run", study_file(out="o", figures={"errors": ERRORS}, tables={"cover": COVERAGE})).status == 0
    assert Path("o/figures/errors.pdf").read_bytes() == rendered(plot("o", **ERRORS), ["pdf"])["pdf"]
    assert Path("o/tables/cover.tex").read_text("utf-8") == table("o", format="latex", **COVERAGE)
    assert {"errors.png", "coverage.pdf"} <= {path.name for path in Path("o/figures").iterdir()}
    first = contents("o")
    computed.clear()
    assert cli("run paper.yaml").status == 0
    assert contents("o") == first

    assert cli("run", study_file(out="o", figures={"errors": "variance"}, tables={"more": ["mse"]})).status == 0
    assert not computed
    changed = {path.name for path, content in contents("o").items() if first.get(path) != content}
    assert changed == {"errors.pdf", "errors.png", "more.tex"}


def test_they_are_no_part_of_the_studys_hash():
    plain = compose(study_file())[0].default_folder
    assert compose(study_file(figures={"errors": ERRORS}, tables={"cover": COVERAGE}))[0].default_folder == plain


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"figures": {"a": {"colour": "red"}}}, "key of figures.a: 'colour'"),
        ({"figures": {"a": "msee"}}, "figures.a: unknown kind"),
        ({"figures": {"a": {"where": {"n": 300}}}}, "figures.a: unknown n"),
        ({"figures": {"a": {"x": "rho"}}}, "figures.a: unknown axis"),
        ({"figures": {"a": {"looks": {"area": "red"}}}}, "figures.a: .*'area'"),
        ({"figures": {"a": {"kind": "zip", "looks": {"area": "red"}}}}, "figures.a: .*'area'"),
        ({"figures": {"a": "heatmap"}}, "figures.a: a heat map needs"),
        ({"figures": {"a": "seconds"}}, "figures.a: .*timing=true"),
        ({"figures": {"a": "zip"}, "reps": 0}, "figures.a: .*needs replications"),
        ({"figures": {"a": {"kind": "ratios", "measure": "bias"}}}, "figures.a: unknown measure"),
        ({"figures": {"a": {"ax": 1}}}, "key of figures.a"),
        ({"figures": {"../a": "mse"}}, "names a file"),
        ({"figures": ["mse"]}, "must map names"),
        ({"tables": {"a": {"relative_to": "area"}}}, "tables.a: unknown baseline"),
        ({"tables": {"a": {"relative_to": "bm", "rows": "rho"}}}, "tables.a: unknown axis"),
        ({"tables": {"a": {"best": "window"}}}, "tables.a: "),
        ({"tables": {"a": {"width": "wide"}}}, "tables.a: width"),
        ({"tables": {"a": 3}}, "tables.a must map"),
    ],
)
def test_a_mistake_is_found_before_anything_is_simulated(computed, keys, message):
    with pytest.raises(ValueError, match=message):
        run(study_file(**keys), out="o", jobs=1)
    assert not computed
    assert not Path("o").exists()


@pytest.mark.slow
def test_no_sound_kind_is_refused(cli):
    kinds = ["tradeoff", "zip", "distribution", "power", "ratios", "standings", "map", "optimal_batch_size"]
    figures = {kind: kind for kind in kinds} | {"best": {"best": "batch_size"}}
    tables = {"ratios": {"relative_to": "bm", "measure": "mse"}, "best": {"best": "batch_size"}, "usual": None}
    assert cli("run", study_file(out="o", figures=figures, tables=tables)).status == 0
    assert {path.stem for path in Path("o/figures").glob("*.pdf")} >= figures.keys()
    assert {path.stem for path in Path("o/tables").glob("*.tex")} == tables.keys()


@pytest.mark.slow
def test_one_that_the_numbers_do_not_allow_loses_nothing_else(cli):
    done = cli("run", study_file(out="o", figures={"a": {"kind": "bias", "log": "y"}}, tables={"cover": COVERAGE}))
    assert (done.status, "figures.a: a logarithmic axis" in done.err) == (2, True)
    assert load("o")["coverage"].notnull().all()
    assert Path("o/tables/cover.tex").exists()


def test_a_table_that_is_no_longer_listed_is_not_left_stale_unsaid():
    quiet(study_file(tables={"cover": COVERAGE}), out="o", figures=False)
    with pytest.warns(UserWarning, match="these tables were made before this run.*cover.tex"):
        quiet(study_file(reps=60), out="o", figures=False)


def test_a_claims_figure_is_checked_in_the_same_way(cli, computed):
    claim = {"statement": "It covers.", "checks": [{"measure": "coverage", "above": 0}], "figure": {"x": "rho"}}
    done = cli("claims", study_file(claim=claim))
    assert "claim.figure: unknown axis" in done.err
    assert not computed


@pytest.mark.slow
def test_the_example_paper_gives_the_files_that_its_article_includes(cli):
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    assert cli("run paper.yaml reps=20").status == 0
    ax = runpy.run_path("rate.py")["ax"]
    slopes = [float(text.get_text().split("$")[1]) for text in ax.get_legend().get_texts()]
    assert slopes == pytest.approx([-4 / 5, -2 / 3, -2 / 3], abs=0.04)  # the grid's steps are 1.4 in m
    for name in ("figures/errors.pdf", "figures/rate.pdf", "tables/coverage.tex"):
        assert Path("results/paper", name).exists()
        assert Path(name).stem + "}" in Path("paper.tex").read_text("utf-8")
