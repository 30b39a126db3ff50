import re
import subprocess
import sys

import numba
import pytest
from helpers import ROOT

from sigmalab.conf import jit
from sigmalab.harness.compute.measures import LEVEL_MEASURES, MEASURES
from sigmalab.harness.publish.figures.kinds import KINDS
from sigmalab.harness.study.config import BASES, CONF, bundled
from sigmalab.harness.study.study_file import read_study_file

HEAVY = {"hydra", "omegaconf", "xarray", "matplotlib", "pandas", "scipy.stats"}


@pytest.mark.parametrize(
    ("module", "shunned"),
    [
        ("sigmalab.estimators", {*HEAVY, "sigmalab.processes", "sigmalab.harness"}),
        ("sigmalab.processes", {*HEAVY, "sigmalab.estimators", "sigmalab.harness"}),
        ("sigmalab.harness.cli", {*HEAVY, "numpy"}),
    ],
)
def test_imports(module, shunned):
    loaded = subprocess.run(
        [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], capture_output=True, text=True
    )
    assert module in loaded.stdout.split()
    assert not shunned & set(loaded.stdout.split())
    if "cli" not in module:  # nor inside a function
        source = "".join(path.read_text("utf-8") for path in (ROOT / module.split(".")[1]).glob("*.py"))
        assert not any(re.search(rf"(from|import) {re.escape(name)}\b", source) for name in shunned)


@pytest.mark.parametrize("role", BASES)
def test_each_method_has_a_yaml_option_with_its_defaults_and_is_documented(role):
    assert bundled(role).keys() == BASES[role].registry.keys()
    docs = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for name, path in bundled(role).items():
        method, options = BASES[role].registry[name], read_study_file(path)[name]
        assert options.keys() == method().options.keys()
        assert method(**options) == method()
        assert [word for word in (name, *options) if not re.search(rf"`{word}\b", docs)] == []


def test_the_reference_names_every_key_measure_and_figure():
    keys = read_study_file(CONF / "config.yaml").keys() - {"defaults"}
    for page, words in (
        ("configuration", keys),
        ("results", MEASURES | LEVEL_MEASURES),
        ("figures", KINDS.keys() - MEASURES.keys() - LEVEL_MEASURES.keys()),
    ):
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        assert [word for word in words if f"`{word}`" not in text] == []


def test_kernels_compile_with_nowhere_to_cache(monkeypatch):
    njit = numba.njit

    def uncachable(cache=False, **options):
        if cache:
            raise RuntimeError("no locator available")
        return njit(**options)

    monkeypatch.setattr(numba, "njit", uncachable)
    assert jit.kernel(lambda x: x + 1)(1) == 2
