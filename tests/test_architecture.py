import ast
import graphlib
import re
import subprocess
import sys

import pytest
from helpers import ROOT

from sigmalab.estimators import Estimator
from sigmalab.harness.compute.measures import COMPARISONS, MEASURES
from sigmalab.harness.publish.figures.plot import KINDS
from sigmalab.harness.study.config import BASES
from sigmalab.harness.study.shelf import CONF, bundled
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
        source = "".join(path.read_text("utf-8") for path in (ROOT / module.split(".")[1]).rglob("*.py"))
        assert not any(re.search(rf"(?m)^ *(from|import) {re.escape(name)}\b", source) for name in shunned)


def own_options(method):
    """Return the options that a method declares itself, and does not merely inherit."""
    return method().options.keys() & vars(method).get("__annotations__", {}).keys()


@pytest.mark.parametrize("role", BASES)
def test_each_method_has_a_yaml_option_with_its_defaults_and_is_documented(role):
    assert bundled(role).keys() == BASES[role].registry.keys()
    docs = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for name, path in bundled(role).items():
        method, options = BASES[role].registry[name], read_study_file(path)[name]
        assert options.keys() == own_options(method)
        assert method(**options) == method()
        assert [word for word in (name, *method().options) if not re.search(rf"`{word}\b", docs)] == []


def test_the_reference_names_every_key_measure_and_figure():
    keys = read_study_file(CONF / "config.yaml").keys() - {"defaults"}
    for page, words in (
        ("configuration", keys),
        ("results", MEASURES | COMPARISONS),
        ("gallery", KINDS.keys() - MEASURES.keys()),
    ):
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        assert [word for word in words if f"`{word}`" not in text] == []


#: The folders of the harness. Each may import those before it, and the modules at the top.
LAYERS = ["study", "compute", "provenance", "store", "summary", "publish", "running", "analysis", "claims", "cli"]
READS_AN_ATTRIBUTE = r"""attrs\[["'][a-z]\w+["']\](?! = )|attrs\.get\(|["'] in \S+\.attrs|\.encoding\b[.[]"""


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_each_layer_imports_only_those_before_it():
    harness = ROOT / "harness"
    assert {path.parent.name for path in harness.glob("*/__init__.py")} == set(LAYERS)
    top = [path.stem for path in harness.glob("*.py")]
    for path in set(harness.rglob("*.py")) - {harness / "__init__.py"}:
        folder = path.relative_to(harness).parts[0]
        allowed = top + (LAYERS[: LAYERS.index(folder) + 1] if folder in LAYERS else [])
        used = {name.split(".")[2] for name in imported(path) if name.startswith("sigmalab.harness.")}
        assert used <= set(allowed), path


def test_one_module_decodes_attributes_and_only_the_store_knows_old_formats():
    sources = {path.relative_to(ROOT / "harness").as_posix(): path for path in (ROOT / "harness").rglob("*.py")}
    reading = {name for name, path in sources.items() if re.search(READS_AN_ATTRIBUTE, path.read_text("utf-8"))}
    assert reading == {"store/view.py"}
    upgrading = {name for name, path in sources.items() if "sigmalab.harness.store.upgrade" in imported(path)}
    assert {name.partition("/")[0] for name in upgrading} == {"store"}


def test_each_folder_says_its_job():
    packages = [ROOT / name for name in ("conf", "estimators", "harness", "processes")]
    for folder in {path.parent for package in packages for path in package.rglob("*.py")} - {ROOT / "conf" / "claim"}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder


def test_no_modules_of_the_estimators_import_each_other():
    modules = {
        ".".join(("sigmalab", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__"): path
        for path in (ROOT / "estimators").rglob("*.py")
    }
    needs = {}
    for name, path in modules.items():
        used = {each if each in modules else each.rpartition(".")[0] for each in imported(path)}
        needs[name] = used & modules.keys()
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(modules)


@pytest.mark.parametrize("folder", ["estimators", "processes", "harness/publish", "harness/analysis"])
def test_a_folder_has_few_loose_files(folder):
    assert len([path for path in (ROOT / folder).glob("*.py") if path.name != "__init__.py"]) <= 8


@pytest.mark.parametrize("name", sorted(Estimator.registry))
def test_at_most_two_classes_lie_between_a_method_and_the_base(name):
    assert Estimator.registry[name].__mro__.index(Estimator) <= 3
