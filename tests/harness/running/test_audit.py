"""Old and new code are never mixed, and unchanged code is never refused."""

import json
import random
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_numbers, contents, quiet

from sigmalab.estimators import BatchMeans, estimator
from sigmalab.harness import load_replications
from sigmalab.harness.compute.records import Failure, Records
from sigmalab.harness.errors import RunError
from sigmalab.harness.provenance.agreement import same_records
from sigmalab.harness.running import probes
from sigmalab.harness.summary import dataset
from sigmalab.processes import process

HEAD = """
import dataclasses, functools, numba, numpy as np, scipy.stats
from sigmalab.estimators import Estimator, estimator
from sigmalab.estimators.result import Fit
from sigmalab.processes import process
"""
GRID = {"processes": ["ar1", "ma1"], "estimators": ["mine", "bm"], "n": [40, 60], "reps": 6}
MORE = GRID | {"reps": 12}


def mine(expression):
    return f"@estimator\ndef mine(x):\n    return {expression} * x.var(), 9\n"


@pytest.fixture
def cell(monkeypatch):
    """Run code as a notebook's cell."""
    notebook = types.ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", notebook)
    exec(HEAD, vars(notebook))
    return lambda code: exec(code, vars(notebook))


#: The plug-in, and a cell that is run with 1 before the first run and with 9 after it.
EDITS = {
    "global": (mine("K"), "K = {}"),
    "helper": (mine("helper()"), "def helper():\n    return {}"),
    "compiled helper": (mine("helper()"), "helper = numba.njit(lambda: {})"),
    "cached helper": (mine("helper()"), "helper = functools.cache(lambda: {})"),
    "partial": (mine("helper(1)"), "helper = functools.partial(max, {})"),
    "class attribute": (mine("Settings.k"), "class Settings:\n    k = {}"),
    "frozen distribution": (mine("law.mean()"), "law = scipy.stats.norm({})"),
    "list": (mine("table[0]"), "table = [{}]"),
    "data file": (mine("np.loadtxt('k.txt')"), "np.savetxt('k.txt', [{}])"),
    "one part in a million": (mine("(1 + table[0] / 1e7)"), "table = [{}]"),
    "class": (
        "",
        "class Mine(Estimator):\n    name = 'mine'\n"
        "    def fit(self, paths):\n        return Fit(paths.mean, {} * paths.x.var(axis=1), 9, paths.n)",
    ),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.slow
def test_a_change_is_refused_and_refresh_computes_just_its_cells(cell, computed, edit):
    plugin, setting = EDITS[edit]
    cell(plugin + setting.format(1))
    quiet(**GRID, out="o")
    cell(setting.format(9))
    before = contents("o")
    for study in (GRID, MORE, GRID | {"level": [0.9, 0.95]}):
        with pytest.raises(ValueError, match=r"^the estimator mine changed .* refresh=true"):
            quiet(**study, out="o")
    assert contents("o") == before
    computed.clear()
    quiet(**GRID, out="o", refresh=True)
    assert [key.estimator for key, _ in computed] == ["mine"] * 24
    assert_same_numbers(quiet(**MORE, out="o"), quiet(**MORE))


@pytest.mark.slow
def test_an_imported_module_that_is_edited_and_reloaded(cell, module):
    module("aid", "def factor():\n    return 1\n")
    Path("mine.py").write_text(HEAD + "from aid import factor\n" + mine("factor()"))
    study = GRID | {"plugins": "mine.py", "jobs": 2}
    old = quiet(**study, out="o")
    module("aid", "def factor():\n    return 4\n")
    with pytest.raises(ValueError, match="mine changed"):
        quiet(**study, out="o")
    new = quiet(**study)  # no worker is left with the old module
    assert (new["sigma2_mean"] / old["sigma2_mean"]).sel(estimator="mine").values.ravel().tolist() == [4] * 4


@pytest.mark.slow
def test_workers_that_would_run_other_code_are_not_used(cell, module):
    aid = module("aid", "K = 1\n")
    cell("import aid\n" + mine("aid.K"))
    aid.K = 4  # which a worker, importing it, does not see
    with pytest.warns(UserWarning, match="other answers in a worker"):
        assert_same_numbers(quiet(**GRID, jobs=2), quiet(**GRID))


@pytest.mark.slow
def test_an_edit_that_a_few_replications_do_not_show(cell):
    grid = GRID | {"reps": 300, "processes": "ar1", "n": 40}
    code = "@estimator\ndef mine(x):\n    return 1, ({} if 0 < x[0] < 0.03 else 9)\n"
    cell(code.format(8))
    assert 0 < (load_replications(quiet(**grid, out="o"))["df"] == 8).sum() < 10
    cell(code.format(7))
    with pytest.raises(ValueError, match="mine changed"):
        quiet(**grid, out="o")


RULE = """
class Rule:
    def df(self, x):
        return {} if 0 < x[0] < 0.03 else 9

RULE = Rule()
"""
USES_RULE = "@estimator\ndef mine(x):\n    {}\n    return 1, RULE.df(x)\n"
RARELY = {"processes": "ar1", "estimators": "mine", "n": 40, "reps": 300, "out": "o"}


def test_an_edit_to_a_rare_branch_of_an_objects_method_in_the_plugins_file():
    Path("mine.py").write_text(HEAD + RULE.format(8) + USES_RULE.format("pass"))
    quiet(**RARELY, plugins="mine.py")
    Path("mine.py").write_text(HEAD + RULE.format(7) + USES_RULE.format("pass"))
    with pytest.raises(ValueError, match="mine changed"):
        quiet(**RARELY | {"reps": 600}, plugins="mine.py")


def test_an_edit_to_a_rare_branch_of_an_objects_method_in_a_notebook(cell):
    cell(RULE.format(8) + USES_RULE.format("pass"))
    quiet(**RARELY)
    cell(RULE.format(7))
    with pytest.raises(ValueError, match="mine changed"):
        quiet(**RARELY)


@pytest.mark.parametrize("statement", ["from rules import RULE", "from between import rules; RULE = rules.RULE"])
@pytest.mark.slow
def test_an_edit_to_a_rare_branch_of_a_module_that_the_plugin_imports_when_it_runs(module, statement):
    module("rules", RULE.format(8))
    module("between", "import rules")
    Path("mine.py").write_text(HEAD + USES_RULE.format(statement))
    quiet(**RARELY, plugins="mine.py")
    Path(sys.modules["rules"].__file__).write_text(RULE.format(7))
    quiet(**RARELY, plugins="mine.py")  # the edit is not loaded yet, so it must not be recorded as checked
    module("rules", RULE.format(7))
    with pytest.raises(ValueError, match="mine changed"):
        quiet(**RARELY, plugins="mine.py")


@pytest.mark.slow
def test_refresh_finds_a_rare_change_beside_a_plain_one_and_keeps_the_rest_of_the_file(computed):
    others = "@estimator\ndef plain(x):\n    return {}, 9\n@estimator\ndef kept(x):\n    return 1, 9\n"
    study = RARELY | {"estimators": ["mine", "plain", "kept"], "plugins": "mine.py"}
    Path("mine.py").write_text(HEAD + RULE.format(8) + USES_RULE.format("pass") + others.format(1))
    quiet(**study)
    Path("mine.py").write_text(HEAD + RULE.format(7) + USES_RULE.format("pass") + others.format(2))
    computed.clear()
    refreshed = quiet(**study, refresh=True)
    assert {key.estimator for key, _ in computed} == {"mine", "plain"}
    assert_same_numbers(refreshed, quiet(**study | {"out": None}))


@pytest.mark.parametrize(
    "edit",
    [
        "mean = 3",
        "# a comment\n\n" + mine("x.mean() ** 2"),
        "@estimator\ndef mine(x):\n    m = x.mean()\n    return m * m * x.var(), 9\n",
    ],
    ids=["an unrelated global", "a comment", "the same sum in other words"],
)
@pytest.mark.slow
def test_unchanged_answers_grow(cell, computed, edit):
    cell(mine("x.mean() ** 2"))
    quiet(**GRID, out="o")
    cell(edit)
    quiet(**MORE, out="o")
    assert len(computed) == len(set(computed)) == 8 * 12


@pytest.mark.slow
def test_a_costly_plugin_is_checked_on_one_replication(monkeypatch):
    calls = 0

    @estimator
    def costly(x):
        nonlocal calls
        if len(x) == 40:  # and not the paths of its fingerprint
            calls += 1
        return x.var(), 9

    grid = {"processes": "ar1", "estimators": costly, "n": 40, "reps": 50, "out": "o"}
    quiet(**grid)
    monkeypatch.setattr(probes, "SPARE_SECONDS", 0)
    quiet(**grid)
    assert calls == 51


def test_a_corrected_built_in_estimator(monkeypatch, computed):
    grid = GRID | {"estimators": ["obm", "bm"], "exact": True}
    with monkeypatch.context() as old:
        old.setattr(BatchMeans, "form_df", lambda self, size: size.b)
        quiet(**grid, out="o")
    with pytest.raises(ValueError, match=r"^the estimator bm changed"):
        quiet(**grid, out="o")
    computed.clear()
    refreshed = quiet(**grid, out="o", refresh=True)
    assert {key.estimator for key, _ in computed} == {"bm(batches=20)"}
    assert_same_numbers(refreshed, quiet(**grid))


@pytest.mark.slow
def test_corrected_exact_values(monkeypatch):
    grid = GRID | {"estimators": ["obm", "bm"], "reps": 0}
    with monkeypatch.context() as old:
        old.setattr(BatchMeans, "expectation", lambda *_: 1.0)
        quiet(**grid, out="o")
    with pytest.raises(ValueError, match=r"^the estimator bm changed"):
        quiet(**grid, out="o")
    assert_same_numbers(quiet(**grid, out="o", refresh=True), quiet(**grid))


@pytest.mark.slow
def test_a_changed_process_is_named_and_not_its_estimators(computed):
    scale = [1]

    @process(mean=0)
    def noise(n, rng):
        return scale[0] * rng.normal(size=n)

    grid = GRID | {"processes": [noise, "ar1"], "estimators": ["bm", "auto"]}
    quiet(**grid, out="o")
    scale[0] = 2
    with pytest.raises(ValueError, match=r"^the process noise changed"):
        quiet(**grid, out="o")
    computed.clear()
    quiet(**grid, out="o", refresh=True)
    assert {key.process for key, _ in computed} == {"noise"}


@pytest.mark.parametrize(("error", "agrees"), [(1e-13, True), (1e-6, False)])
@pytest.mark.parametrize("offset", [0, 1000])
def test_rounding_between_cpus_is_allowed_for(error, agrees, offset):
    values = {"point": offset + 0.1, "sigma2": 2, "df": 19, "low": offset - 0.2, "high": offset + 0.4}
    old = Records.blank(levels=1, reps=1)
    for field, value in (values | {"sample_size": 100}).items():
        getattr(old, field)[:] = value
    for field in values:
        new = Records(old.table.copy())
        getattr(new, field)[:] += error
        assert same_records(old, new).item() == agrees, field


@pytest.mark.parametrize("draw", ["np.random.rand()", "GLOBAL.random()", "random.choice([1, 2])"])
@pytest.mark.slow
def test_a_global_generator_cannot_be_checked_and_grows(cell, computed, draw):
    np.random.seed(1)
    random.seed(1)
    cell("import random\nGLOBAL = np.random.default_rng(1)\n" + mine(draw))
    quiet(**GRID, out="o")
    with pytest.warns(UserWarning, match="the estimator mine cannot be checked"):
        quiet(**MORE, out="o")
    assert len(computed) == len(set(computed))
    cell(mine(f"2 * {draw}"))
    with pytest.raises(ValueError, match="mine changed"):
        quiet(**MORE, out="o")


@pytest.mark.slow
def test_a_process_on_a_global_generator(cell):
    cell("G = np.random.default_rng(1)\n@process(mean=0)\ndef loose(n, rng):\n    return G.normal(size=n)\n" + mine(1))
    grid = GRID | {"processes": ["loose", "ar1"]}
    quiet(**grid, out="o")
    with pytest.warns(UserWarning, match="replications of the process loose cannot be checked"):
        quiet(**grid | {"reps": 9}, out="o")


@pytest.mark.slow
def test_checkpoints_are_checked_and_an_interrupted_refresh_resumes(cell, computed, interrupted):
    cell("table = [1]\n" + mine("table[0]"))
    interrupted(**GRID, out="o")
    cell("table = [2]")
    with pytest.raises(ValueError, match="mine changed"):
        quiet(**GRID, out="o")
    assert_same_numbers(quiet(**GRID, out="o", refresh=True), quiet(**GRID))
    cell("table = [3]")
    computed.clear()
    interrupted(**GRID, out="o", refresh=True)
    quiet(**GRID, out="o", refresh=True)
    assert len(computed) == len(set(computed)) == 24
    assert_same_numbers("o", quiet(**GRID))


@pytest.mark.slow
def test_overwrite_starts_afresh_and_resumes_only_itself(cell, computed, interrupted):
    cell("table = [1]\n" + mine("table[0]"))
    interrupted(**GRID, out="o")
    computed.clear()
    interrupted(**GRID, out="o", overwrite=True)
    quiet(**GRID, out="o", overwrite=True)
    assert len(computed) == len(set(computed)) == 48
    interrupted(**GRID, out="o", overwrite=True)
    cell("table = [2]")
    assert_same_numbers(quiet(**GRID, out="o", overwrite=True), quiet(**GRID))


@pytest.mark.parametrize("fault", ["import no_such_module", "open('/no/such/cache', 'w')", "raise MemoryError"])
def test_a_fault_of_the_machine_never_enters_a_result(cell, fault):
    cell(f"broken = [True]\n@estimator\ndef mine(x):\n    if broken[0] and x[0] > 0:\n        {fault}\n    return 1, 9")
    with pytest.raises(RunError, match=r"mine on ar1.* fault of this machine"):
        quiet(**GRID, out="o")
    cell("broken = [False]")
    assert not quiet(**MORE, out="o")["failures"].any()


@pytest.mark.filterwarnings("ignore:some replications raised")
@pytest.mark.slow
def test_a_mended_error_is_noticed_and_leaves_no_trace(cell):
    grid = GRID | {"reps": 200, "estimators": ["mine", "other"]}
    code = "@estimator\ndef {}(x):\n    assert x[0] < limits[{}]\n    return 1, 9\n"
    cell("limits = [1, 2]\n" + code.format("mine", 0) + code.format("other", 1))
    quiet(**grid, out="o")
    cell("limits[0] = 99")
    with pytest.raises(ValueError, match=r"^the estimator mine changed"):
        quiet(**grid, out="o")
    refreshed = Failure.parse(json.loads(quiet(**grid, out="o", refresh=True).attrs["first_error"]))
    fresh = Failure.parse(json.loads(quiet(**grid).attrs["first_error"]))
    assert refreshed.key == fresh.key
    assert refreshed.rep == fresh.rep


@pytest.mark.slow
def test_each_run_says_how_much_it_reused(cli):
    words = "run process=ar1 estimator=bm,auto n=100 jobs=1 figures=false exact=true out=o"
    assert "reused 0 of 20 replications (0%), and the exact values of 0 of 1" in cli(f"{words} reps=10").err
    assert "reused 20 of 80 replications (25%), and the exact values of 1 of 1" in cli(f"{words} reps=40").err


@pytest.mark.slow
def test_versions_are_those_that_made_the_numbers(monkeypatch):
    grid = GRID | {"estimators": "bm", "out": "o"}
    first = quiet(**grid).attrs["versions"]
    before = contents("o")
    monkeypatch.setattr(dataset, "current_versions", lambda: {"numpy": "99"})
    quiet(**grid)
    assert contents("o") == before
    grown = quiet(**grid | {"reps": 9}).attrs
    assert grown["earlier_versions"] == f"[{first}]"
    assert grown["versions"] == '{"numpy": "99"}'
    assert "earlier_versions" not in quiet(**grid, overwrite=True).attrs
