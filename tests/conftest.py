import gc
import importlib
import itertools
import os
import sys
import tempfile
from types import SimpleNamespace

import pytest
from helpers import quiet
from hypothesis import HealthCheck, settings

from sigmalab.estimators import Estimator
from sigmalab.harness.cli import main
from sigmalab.harness.compute.records import Replicated
from sigmalab.harness.running import runner, schedule
from sigmalab.harness.store.checkpoints import Checkpoints
from sigmalab.harness.study.plugins import forget_files
from sigmalab.processes import Process

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# The compiler leaves millions of objects behind, and looking through them again and again slows the whole suite.
gc.set_threshold(100_000, 50, 100)


@pytest.fixture(autouse=True)
def _isolated(tmp_path_factory, monkeypatch):
    """Each test works in its own folder, and takes its plug-ins away with it."""
    monkeypatch.chdir(tempfile.mkdtemp(dir=tmp_path_factory.getbasetemp()))  # tmp_path lists all those before it
    for name in [name for name in os.environ if name.startswith(("SLURM_", "DASK_"))]:
        monkeypatch.delenv(name)
    before = {base: dict(base.registry) for base in (Estimator, Process)}
    yield
    forget_files()
    for base, registry in before.items():
        base.registry.clear()
        base.registry.update(registry)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. A string is split at its spaces; further arguments are not."""

    def call(words, *more):
        try:
            status = main([*words.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def computed(monkeypatch):
    """Every (cell, replication) that is simulated for a result, and every (cell, "exact") that is solved."""
    seen, keep = [], runner._Run._keep

    def spy(self, outcome):
        reps = range(outcome.start, outcome.start + outcome.count) if isinstance(outcome, Replicated) else ["exact"]
        seen.extend((key, rep) for key in outcome.cells for rep in reps)
        keep(self, outcome)

    monkeypatch.setattr(runner._Run, "_keep", spy)
    return seen


@pytest.fixture
def interrupted(monkeypatch):
    """Run a study in small blocks, as far as a Ctrl-C after its third checkpoint."""

    def run(**keys):
        save, calls = Checkpoints.save, itertools.count(1)

        def save_and_stop(self, outcome):
            save(self, outcome)
            if next(calls) == 3:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(schedule, "BLOCK_BYTES", 400)
            patch.setattr(schedule, "WORTH_STORING", 1)
            patch.setattr(Checkpoints, "save", save_and_stop)
            quiet(**keys)

    return run


@pytest.fixture
def module(monkeypatch, tmp_path):
    """Write a module of the user's, and import it or reload it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # two edits within a second would look alike
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    names = set()

    def write(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        names.add(name)
        return importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)

    yield write
    for name in names:
        del sys.modules[name]
