import gc
import os
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from sigmalab.estimators import Estimator
from sigmalab.harness.cli import main
from sigmalab.processes import Process

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# The compiler leaves millions of objects behind, and looking through them again and again slows the whole suite.
gc.set_threshold(100_000, 50, 100)


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """Each test works in its own folder, and takes its plug-ins away with it."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("SLURM_", "DASK_"))]:
        monkeypatch.delenv(name)
    before = {base: dict(base.registry) for base in (Estimator, Process)}
    yield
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
