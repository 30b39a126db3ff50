"""The compile cache never changes an answer or ends a run. Most tests run a toy package with the real `conf`."""

import ast
import os
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

from sigmalab.conf import jit

STEPS = """
from sigmalab.conf.jit import inlined
from sigmalab.processes.constants import FACTOR

@inlined
def scale(x):
    return FACTOR * x
"""
TOY = """
from sigmalab.conf.jit import kernel
from sigmalab.processes.steps import scale

@kernel
def scaled(x):
    return scale(x)
"""
CONSTANTS = Path("sigmalab/processes/constants.py")
CACHE = Path("sigmalab/processes/__pycache__")
IMPORT = "from sigmalab.processes.toy import scaled\n"
#: Prints an answer, and whether its code came from the cache.
ASK = IMPORT + "print(scaled(1.5), bool(scaled.stats.cache_hits))"


@pytest.fixture
def python():
    """Lay out the toy package, and return a function that runs code beside it and gives what that prints."""
    shutil.copytree(ROOT / "conf", "sigmalab/conf", ignore=shutil.ignore_patterns("__pycache__", "*.yaml"))
    CONSTANTS.parent.mkdir()
    Path("sigmalab/__init__.py").touch()
    for name, text in {"__init__": "", "constants": "FACTOR = 2", "steps": STEPS, "toy": TOY}.items():
        CONSTANTS.with_stem(name).write_text(text)

    def run(code, preexec_fn=None, **variables):
        ours = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        options = {"env": ours | variables, "preexec_fn": preexec_fn, "text": True}
        return subprocess.check_output([sys.executable, "-B", "-c", code], **options).strip()

    return run


@pytest.mark.slow
def test_an_edit_to_another_file_is_compiled_and_the_old_code_is_removed(python):
    assert python(ASK) == "3.0 False"
    assert python(ASK) == "3.0 True"
    CONSTANTS.write_text("FACTOR = 4")
    assert python(ASK) == "6.0 False"
    assert len(list(CACHE.iterdir())) == 1


@pytest.mark.slow
def test_a_process_that_outlives_an_edit_does_not_store_its_old_code(python):
    assert python(f"{IMPORT}open('{CONSTANTS}', 'w').write('FACTOR = 10')\n{ASK}") == "3.0 False"
    assert python(ASK) == "15.0 False"


@pytest.mark.slow
def test_other_settings_of_the_compiler_have_their_own_code(python):
    python(ASK)
    assert python(ASK, NUMBA_LOOP_VECTORIZE="0") == "3.0 False"
    assert python(ASK, NUMBA_NUM_THREADS="1") == "3.0 True"  # as in a worker


@pytest.mark.slow
def test_two_processes_that_store_two_signatures_at_once(python):
    """Each finds the cache empty, and then their writes land in the worst order."""
    python(IMPORT + "scaled(1.5)")
    CACHE.rename("first")
    python(IMPORT + "scaled(1)")
    shutil.copytree("first", CACHE, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.nbi"))  # Numba's index
    assert python(IMPORT + "print(scaled(1), scaled(1.5), len(scaled.stats.cache_hits))") == "2 3.0 2"


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda content: content[:-99], lambda content: content.replace(b"\x7fELF", b"\0\0\0\0")],
    ids=["empty", "cut", "overwritten"],
)
def test_a_damaged_file_is_compiled_again(python, damage):
    python(ASK)
    for file in CACHE.iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert python(ASK) == "3.0 False"
    assert python(ASK) == "3.0 True"


@pytest.mark.slow
def test_a_full_disk(python):
    assert python(ASK, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))) == "3.0 False"
    assert python(ASK) == "3.0 False"


@pytest.mark.slow
def test_a_read_only_install_caches_elsewhere_or_goes_without(python):
    CACHE.touch()  # permissions do not bind root
    for home, again in [(CACHE, "3.0 False"), (Path("home"), "3.0 True")]:
        folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(home.resolve()))
        assert [python(ASK, **folders), python(ASK, **folders)] == ["3.0 False", again]


@pytest.mark.slow
def test_a_users_kernel_follows_the_data_that_it_holds(python):
    Path("mine.py").write_text(
        "from sigmalab.conf.jit import kernel\nK = int(open('k').read())\n@kernel\ndef k():\n    return K"
    )
    for value in ("1", "2"):
        Path("k").write_text(value)
        assert python("import mine; print(mine.k())") == value


@pytest.mark.slow
def test_a_kernel_runs_as_written_though_a_reduction_calls_it_first():
    @jit.kernel
    def total(x):
        running = 0.0
        for i in range(x.size):
            running += x[i]
        return running

    x = np.append(2.0**53, np.ones(999))  # added in turn, each 1 is lost in rounding
    assert jit.reduction(lambda x: total(x))(x) == total(x) == 2.0**53


def test_a_built_in_kernel_is_stored():
    from sigmalab.processes.numerics import generator

    generator.seeded(np.arange(4), range(1))
    kernel = generator._seed
    assert kernel._cache._file(kernel.signatures[0], kernel.targetctx.codegen()).is_file()


def test_no_reduction_uses_what_numba_compiles_once_for_all_its_users():
    """A whole power or a sum would give other last bits, according to which kernel was compiled first."""
    functions = [
        node
        for path in [*(ROOT / "estimators").rglob("*.py"), *(ROOT / "processes").rglob("*.py")]
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.FunctionDef) and "reduction" in map(ast.unparse, node.decorator_list)
    ]
    assert len(functions) > 20
    assert [each.name for each in functions if re.search(r"\*\* \d+(?![\d.])|\.sum\(", ast.unparse(each))] == []
