import json
import os
import shutil
import sys
from pathlib import Path

import pytest
from helpers import output_and_imports

from sigmalab.harness.cli.completer import completions
from sigmalab.harness.cli.vocabulary import vocabulary


@pytest.fixture(scope="module")
def words():
    return vocabulary()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("r", ["run ", "rank "]),
        ("run stre", ["stress "]),
        ("run rep", ["reps="]),
        ("run proc", ["process=", "process."]),
        ("run estimator=ob", ["obm"]),
        ("run estimator=bm,b", ["bm,blocking", "bm,bootstrap"]),
        ("run process.ar1.ph", ["process.ar1.phi="]),
        ("run process.ar1.off", ["process.ar1.offset="]),
        ("run estimator=bm,obm estimator.b", ["estimator.bm.", "estimator.batches=", "estimator.batch_size="]),
        ("run estimator.spectral.window=p", ["parzen "]),
        ("run estimator.batch_size=sq", ["sqrt "]),
        ("run exact=t", ["true "]),
        ("run '~estimator.ii", ["'~estimator.iid"]),
        ("run --c", ["--cfg ", "--config-dir ", "--config-name "]),
        ("run out=res", []),
        ("claims obm_t", ["obm_two_thirds "]),
        ("plot cov", []),
        ("plot results/a trade", ["tradeoff "]),
        ("table a --measure coverage,ms", ["coverage,mse"]),
        ("table a --format=l", ["latex"]),
        ("analyze f.csv --method obm sc", ["scaling="]),
        ("rum ", []),
    ],
)
def test_what_tab_offers(words, line, expected):
    assert completions(words, f"sigmalab {line}", breaks="=") == expected


def test_tab_offers_a_labs_names(words):
    Path("lab/process").mkdir(parents=True)
    Path("lab/process/busy.yaml").touch()
    assert completions(words, "sigmalab run --config-dir lab process=bu", breaks="") == ["process=busy"]


def test_an_answer_imports_nothing_that_is_slow_to_load(words):
    printed, imported = output_and_imports("completion", "--line=sigmalab ru", stdin=json.dumps(words))
    assert printed == "run \n"
    assert "argparse" in imported
    assert not imported & {"numpy", "hydra", "yaml", "numba"}


@pytest.mark.slow
@pytest.mark.parametrize(("shell", "flags"), [("bash", ["--norc", "-i"]), ("zsh", ["-f", "-i"])])
def test_in_a_real_shell(cli, shell, flags):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    import pexpect

    Path("script").write_text(cli(f"completion {shell}").out)
    Path("my_study.yaml").touch()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"
    terminal = pexpect.spawn(shell, flags, env={"PATH": path, "HOME": os.getcwd(), "TERM": "dumb"}, encoding="utf-8")
    terminal.sendline("source ./script; echo ready$((1+1))")
    terminal.expect("ready2")
    # Ctrl-A goes to the start of the line, where echo is put to show what the line has become.
    terminal.send("sigmalab ru\tmy_s\testimator=bm,ob\t estimator.obm.sca\tpl\t--dry\t\x01echo got: \n")
    terminal.expect(r"\ngot: (sigmalab [^\r\n]*)\r")
    assert terminal.match[1] == "sigmalab run my_study.yaml estimator=bm,obm estimator.obm.scaling=plain --dry-run"
    terminal.close(force=True)
