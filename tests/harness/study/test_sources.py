"""Study files that build on others, and fill in ${...}."""

import time
from pathlib import Path

import pytest
import yaml
from helpers import assert_same_numbers, quiet
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from sigmalab.harness import load
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.overrides import parse_overrides

BASE = """
process: {ar1: {phi: 0.5, unit: innovation}}
estimator: {bm: {batches: 10}, obm: }
n: [100, 200]
reps: 20
"""


def write(**files):
    for name, text in files.items():
        path = Path(*name.split("__")).with_suffix(".yaml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")


def study(name="paper.yaml", words=""):
    return compose(name, parse_overrides(words.split()))[0]


def labels(found):
    return [*found.processes, *found.estimators]


AR1 = "ar1(phi=0.5, unit=innovation)"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", [AR1, "bm(batches=10)", "obm(batches=20)"]),
        ("process: {ar1: {phi: 0.7}}", ["ar1(phi=0.7, unit=innovation)", "bm(batches=10)", "obm(batches=20)"]),
        ("estimator: {bm: , iid: }", [AR1, "bm(batches=10)", "obm(batches=20)", "iid"]),
        ("estimator: {~obm: }", [AR1, "bm(batches=10)"]),
        ("~estimator.obm:", [AR1, "bm(batches=10)"]),
        ("estimator: {bm: {~batches: }}", [AR1, "bm(batches=20)", "obm(batches=20)"]),
        ("estimator: {bm: {batch_size: 5}}", [AR1, "bm(batch_size=5)", "obm(batches=20)"]),
        ("estimator: [iid, bm]", [AR1, "iid", "bm(batches=10)"]),
        ("estimator: {batches: 5}", [AR1, "bm(batches=5)", "obm(batches=5)"]),
    ],
)
def test_mappings_merge_lists_replace_and_a_tilde_removes(text, expected):
    write(base=BASE, paper=f"defaults: [base]\nn: [300]\n{text}")
    assert (labels(study()), study().n, study().reps) == (expected, (300,), 20)


def test_self_has_its_place_and_a_shared_base_counts_once():
    write(base=BASE, long="defaults: [base]\nn: 900", many="defaults: [base]\nreps: 70")
    write(paper="defaults: [long, many]", first="defaults: [_self_, base]\nreps: 5\nseed: 4")
    assert (study().n, study().reps) == ((900,), 70)
    assert (study("first.yaml").reps, study("first.yaml").seed) == (20, 4)


def test_a_base_may_be_bundled_a_labs_or_a_group():
    write(lab__study__ours=BASE, lab__process__busy="method: mm1\nrho: 0.95", process__near="method: ma1")
    write(stress="defaults: [stress]\nreps: 7", paper="config_dir: lab\ndefaults: [ours, {process: busy}]")
    write(beside="defaults: [{process: near}, {estimator: obm}]")
    assert labels(study("stress.yaml")) == labels(study("stress"))
    assert labels(study()) == ["busy", "bm(batches=10)", "obm(batches=20)"]
    assert labels(study("beside.yaml")) == ["near", "obm(batches=20)"]


def test_a_labs_option_builds_on_another_and_sees_the_studys_vars():
    write(
        lab__process__busy="method: mm1\nrho: ${vars.load}\nvars: {load: 0.9}",
        lab__process__cold="defaults: [busy]\nstart: empty",
    )
    for words, rho in {"": 0.9, "vars.load=0.7": 0.7}.items():
        process = study(None, f"config_dir=lab process=cold {words}").processes["cold"]
        assert (process.rho, process.start) == (rho, "empty")


def test_paths_are_relative_to_the_file_that_holds_them():
    write(common__base="plugins: [mine.py]\nestimator: mine\nfigures: {a: {kind: bias, style: big.mplstyle}}")
    write(papers__paper="defaults: [../common/base]\nfigures: {a: {kind: mse}}")
    Path("common/big.mplstyle").write_text("font.size: 14")
    Path("common/mine.py").write_text("import sigmalab.estimators as e\n@e.estimator\ndef mine(x): return 1")
    found, settings = compose("papers/paper.yaml")
    assert list(found.estimators) == ["mine"]
    assert settings.figures["a"]["kind"] == "mse"
    assert Path(settings.figures["a"]["style"]).samefile("common/big.mplstyle")


def test_interpolation_follows_the_overrides_and_the_result_needs_neither_base_nor_environment(cli, monkeypatch):
    monkeypatch.setenv("PAPER_REPS", "30")
    write(
        base=BASE + "vars: {sizes: [50, 60], b: 5}\nout: res/${seed}",
        paper="""
defaults: [base]
n: ${vars.sizes}
reps: ${oc.decode:${oc.env:PAPER_REPS}}
estimator: {bm: {batches: "${vars.b}"}}
figures: false
""",
    )
    shown = yaml.safe_load(cli("run paper.yaml seed=3 vars.b=4 --cfg job").out)
    assert (shown["n"], shown["reps"], shown["out"]) == ([50, 60], 30, "res/3")
    assert cli("run paper.yaml seed=3 vars.b=4").status == 0
    assert "bm(batches=4)" in load("res/3")["estimator"]
    monkeypatch.delenv("PAPER_REPS")
    Path("base.yaml").unlink()
    assert_same_numbers(quiet("res/3/config.yaml"), "res/3")


def test_a_file_with_neither_defaults_nor_vars_is_taken_as_written():
    write(paper=BASE + "out: res/${seed}\nname: ${}^2$")
    with pytest.warns(UserWarning, match="taken as it is written"):
        found, settings = compose("paper.yaml")
    assert (found.name, settings.out) == ("${}^2$", Path("res/${seed}"))


def test_an_escaped_brace_survives_in_the_stored_config():
    write(paper=BASE + "vars: {}\nname: a\\${b}")
    quiet("paper.yaml", out="o")
    assert study().name == study("o/config.yaml").name == "a${b}"


LAUGHS = "vars:\n  v0: ha\n" + "".join(f"  v{i + 1}: {f'${{vars.v{i}}}' * 10}\n" for i in range(30))


@pytest.mark.parametrize(
    ("base", "message"),
    [
        ("defaults: [paper]", "cycle, paper.yaml → base.yaml → paper.yaml"),
        ("defaults: [nowhere]", "no such file"),
        ("defaults: nowhere", "must be a list"),
        ("defaults: [{model: big}]", "the config groups are"),
        ("vars: {a: '${vars.b}', b: '${vars.a}'}", "cycle, vars.a → vars.b → vars.a"),
        ("vars: {size: 5}\nn: ${size}", "no key size. Did you mean vars.size"),
        ("vars: {}\nn: ${process.ar1.phi}", "give that value a name in vars"),
        ("vars: {}\nn: ${oc.env:NOT_SET_ANYWHERE}", "NOT_SET_ANYWHERE"),
        ("vars: {}\nn: ${eval:1+1}", "the resolvers of a study file are"),
        ("vars: {}\nn: ???", "needs a value"),
        ("vars: {}\nn: ${", "cannot be read"),
        ("vars: [1]", "give each value a name"),
        ("rep: 5", "Did you mean reps"),
        ("estimator: {~area: }", "area"),
        (LAUGHS, "expand past the limit"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_in_a_base_names_that_file(cli, base, message):
    write(base=base, paper="defaults: [base]")
    done = cli("run paper.yaml")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "base.yaml" in done.err
    assert message in done.err


def test_a_misspelt_variable_is_refused():
    write(paper="vars: {size: 50}\nn: ${vars.size}")
    with pytest.raises(ValueError, match=r"vars.sise is set, but .* Did you mean size"):
        study(words="vars.sise=60")


def test_now_gives_the_date():
    write(paper="vars: {}\nname: ${now:%Y}-${now:%Y}")
    assert study().name == time.strftime("%Y-%Y")


KEYS = st.sampled_from("abc")
TREES = st.dictionaries(KEYS, st.dictionaries(KEYS, st.integers(10, 99) | st.lists(st.integers(10, 99), min_size=1)))


@given(TREES, TREES, KEYS, KEYS)
def test_vars_merge_and_fill_in_as_omegaconf_has_them(under, over, outer, inner):
    texts = [{"vars": under}, {"vars": over, "name": f"is ${{oc.select:vars.{outer}.{inner},none}}"}]
    write(base=yaml.safe_dump(texts[0]), paper=yaml.safe_dump(texts[1] | {"defaults": ["base"]}))
    assert study().name == OmegaConf.merge(*texts).name
