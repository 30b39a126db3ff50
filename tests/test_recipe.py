"""The recipes in docs/CONTRIBUTING.md, followed in a copy of the project."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import COMMAND, ROOT, quiet

from sigmalab.harness import load_replications

#: The tests that hold every registered estimator to something.
OF_EVERY_METHOD = ["tests/estimators", "tests/test_interface.py", "tests/test_references.py"]


def steps(heading):
    """Return the text of each block in the recipe, by the file that its first line names."""
    page = (ROOT / "docs" / "CONTRIBUTING.md").read_text("utf-8")
    recipe = page.partition(f"## Adding {heading}")[2].partition("\n## ")[0]
    return dict(re.findall(r"(?s)```\w+\n(?:#|<!--) ([\w/.]+)[^\n]*\n(.*?)```", recipe))


def followed(tmp_path, *headings):
    """Return a copy of the project in which these recipes have been followed."""
    project = tmp_path / "sigmalab"
    for folder in ("conf", "docs", "estimators", "harness", "processes", "tests"):
        shutil.copytree(ROOT / folder, project / folder)
    shutil.copy(ROOT / "pyproject.toml", project)
    for heading in headings:
        for name, text in steps(heading).items():
            with (project / name).open("a", encoding="utf-8") as file:
                file.write(text)
    return project


@pytest.mark.slow
def test_a_measure_and_a_kind_of_figure_each_take_one_file(tmp_path):
    assert len(steps("a measure")) == len(steps("a kind of figure")) == 1
    followed(tmp_path, "a measure", "a kind of figure")

    def sigmalab(words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        done = subprocess.run([*COMMAND, *words.split()], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    old = quiet(process="ar1", estimator={"bm": {"batches": [5, 6]}}, n=[100, 200], reps=99, out="old")
    share = (load_replications(old)["sigma2"] < 19).mean("rep").values[0, :, 0].min()
    best = sigmalab("table old --best batches --by underestimates --digits 4 --where n=100")
    assert f"{share:.4f}" in best
    assert "not paired" not in best
    assert "misses against" in sigmalab("plot --help")
    assert sigmalab("plot old underestimates misses --format png").count(".png") == 2


@pytest.mark.slow
def test_the_recipe_gives_a_method_that_passes_the_tests(tmp_path):
    assert len(steps("a method")) == 4
    project = followed(tmp_path, "a method")
    chosen = "tapered or Tapered or every_method or yaml_option"
    words = [sys.executable, "-m", "pytest", "-q", "-k", chosen, *OF_EVERY_METHOD, "tests/test_architecture.py"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(words, cwd=project, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) > 100
