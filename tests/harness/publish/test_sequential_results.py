"""Tables and figures of sequential procedures."""

import csv
import io

import pytest
from helpers import ROOT, quiet

from sigmalab.estimators import Stopping
from sigmalab.harness import compare, plot, table
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.names import full_names
from sigmalab.harness.publish.report.outputs import usual_kinds
from sigmalab.processes import MM1

KEYS = {"processes": MM1(rho=0.3), "n": 50_000, "reps": 30}
RULES = {"stopping": {"rule": ["obm", "bm"], "relative": ["30%", "15%"]}}


@pytest.fixture(scope="module")
def two_levels():
    return quiet(estimators=RULES, level=[0.9, 0.95], **KEYS)


def value(result, measure, label, level):
    return result[measure].broadcast_like(result["level"]).sel(estimator=label, level=level).item()


def rows_of(text):
    return [line.split() for line in text.splitlines() if line.lstrip().startswith("stopping")]


@pytest.mark.parametrize("measure", ["half_length", "total_sample_size"])
def test_a_table_has_each_rule_at_its_own_level_alone(two_levels, measure):
    for level, suffix in ((0.9, ", level=0.9)"), (0.95, ")")):
        text = table(two_levels, measure, where={"level": level}, digits=6, mcse=False)
        rows = rows_of(text)
        assert f"at level {level}" in text
        assert len(rows) == 4
        for *words, number in rows:
            expected = value(two_levels, measure, " ".join(words).removesuffix(")") + suffix, level)
            assert float(number) == pytest.approx(expected, abs=1e-6)
    assert len(rows_of(table(two_levels, measure))) == 8


def test_a_figure_has_each_rule_at_its_own_level_against_the_precision(two_levels):
    figure = plot(two_levels, "total_sample_size")
    assert [ax.get_title()[-9:].strip() for ax in figure.axes] == ["level 0.9", "evel 0.95"]
    for ax, suffix in zip(figure.axes, (", level=0.9", ""), strict=True):
        drawn = {
            tuple(point)
            for line in ax.lines
            if line.get_marker() not in ("None", "", "_")
            for point in line.get_xydata()
        }
        assert drawn == {
            (share, value(two_levels, "total_sample_size", f"stopping(rule={rule}, relative={share}{suffix})", 0.9))
            for rule in ("obm", "bm")
            for share in (0.3, 0.15)
        }


def test_a_level_set_by_hand_is_named_and_scored_at_every_level():
    result = quiet(estimators=[Stopping("obm", level=0.95), Stopping("bm")], level=[0.9, 0.95], **KEYS)
    for level in (0.9, 0.95):
        rows = rows_of(table(result, "coverage", where={"level": level}))
        assert rows[0][:3] == ["stopping(rule=obm,", "half_width=0.1,", "level=0.95)"]
        assert len(rows) == 2


def test_joined_results_keep_their_rules_at_their_levels(two_levels):
    other = quiet(estimators=RULES, level=0.8, **KEYS)
    assert len(rows_of(table([two_levels, other], "coverage"))) == 12


def test_a_rule_is_compared_with_the_baseline_of_its_own_level(two_levels):
    ratios = compare(two_levels, "stopping(rule=obm, relative=0.15)")
    assert value(ratios, "half_length_ratio", "stopping(rule=obm, relative=0.15, level=0.9)", 0.9) == 1


def test_figures_of_replications_find_each_rule(two_levels):
    figure = plot(two_levels, "zip", where={"rule": "obm", "relative": 0.3})
    widths = [sum(end[0] - start[0] for start, end in ax.collections[0].get_segments()) for ax in figure.axes]
    labels = {0.9: "stopping(rule=obm, relative=0.3, level=0.9)", 0.95: "stopping(rule=obm, relative=0.3)"}
    assert widths == pytest.approx([60 * value(two_levels, "half_length", labels[level], level) for level in labels])


def test_the_default_table_and_figures_are_those_of_the_papers(two_levels):
    measures = ["coverage", "total_sample_size", "half_length", "half_length_variance", "budget_exhausted"]
    assert usual_kinds(two_levels) == measures
    text = table(two_levels, format="markdown", where={"level": 0.9})
    assert text.index("±30%") < text.index("Sequential OBM") < text.index("±15%") < text.rindex("Sequential NBM")
    assert "budget n = 50,000" in text
    assert text.count("Sequential") == 4
    assert len(list(csv.reader(io.StringIO(table(two_levels, format="csv"))))) > 8


def test_a_study_with_a_method_of_fixed_size_keeps_the_usual_measures():
    result = quiet(estimators=["obm", Stopping("obm")], **KEYS)
    assert {"bias", "total_sample_size"} <= set(usual_kinds(result))
    assert "Bias of the σ² estimate" in table(result)


def test_a_users_option_called_rule_is_not_read_as_a_method():
    labels = ["mine(rule=obm)", "stopping(rule=obm(batches=10), relative=0.075)"]
    mine, ours = full_names(Method.typed("estimator", label) for label in labels).values()
    assert mine == "mine, rule = obm"
    assert ours.startswith("Sequential OBM (")
    assert ours.endswith("10), precision ±7.5%")


@pytest.mark.slow
def test_the_example_gives_a_latex_table_that_fits(pdflatex):
    result = quiet(ROOT / "docs" / "examples" / "sequential.yaml", reps=4)
    assert "Overfull" not in pdflatex(table(result, format="latex"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:some replications raised errors")
def test_it_still_fits_when_a_procedure_always_fails(pdflatex, monkeypatch):
    monkeypatch.setattr("sigmalab.estimators.NSkart.fit", lambda *_: 1 / 0)
    latex = table(quiet(ROOT / "docs" / "examples" / "sequential.yaml", reps=4, jobs=1), format="latex")
    assert r"\mbox{failed}" in latex
    assert "Overfull" not in pdflatex(latex)
