"""Real processes, real signals, a real limit on file size, and a real Dask cluster on loopback."""

import contextlib
import json
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, assert_same_numbers, quiet

from sigmalab.harness import load
from sigmalab.harness.errors import RunError

#: An estimator that stalls once there are more checkpoints than a gate says, so that a signal finds the run at work.
PLUGIN = """
import glob, time
from sigmalab.estimators import estimator

def checkpoints():
    return len(glob.glob("o/checkpoints/*.block"))

@estimator
def stalling(x):
    while any(checkpoints() > int(gate.removeprefix("gate-")) for gate in glob.glob("gate-*")):
        time.sleep(0.05)
    return x.var(), 9
"""
STUDY = "plugins: mine.py\nprocess: [ar1, ma1]\nestimator: [stalling, obm]\nn: 30000\nreps: 1500\nfigures: false\n"


@pytest.fixture
def study():
    """The result of an unbroken run."""
    Path("mine.py").write_text(PLUGIN)
    Path("s.yaml").write_text(STUDY)
    return quiet("s.yaml")


@pytest.fixture
def start():
    """Start a command in its own session, and leave none running."""
    started = []

    def launch(*command, **options):
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, start_new_session=True, **streams | options))
        return started[-1]

    yield launch
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def checkpoints():
    return set(Path("o/checkpoints").glob("*.block"))


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
def test_one_run_survives_every_kind_of_death_in_turn(study, start):
    def kill_a_worker(run, children):
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()

    deaths = [
        (lambda run, _: os.killpg(run.pid, signal.SIGINT), 130),  # Ctrl-C goes to the whole group
        (lambda run, _: run.terminate(), 143),
        (lambda run, _: run.kill(), -signal.SIGKILL),
        (kill_a_worker, 1),
    ]
    for strike, status in deaths:
        before = checkpoints()
        gate = Path(f"gate-{len(before)}")
        gate.touch()
        run = start(*COMMAND, "run", "s.yaml", "out=o", "jobs=2")
        wait_until(lambda: checkpoints() > before)  # noqa: B023
        children = psutil.Process(run.pid).children(recursive=True)
        with pytest.raises(ValueError, match="in use by another run"):
            quiet("s.yaml", out="o")
        strike(run, children)
        said = run.communicate(timeout=60)[1]
        assert run.returncode == status, said
        if status != -signal.SIGKILL:  # which leaves no time to say anything
            assert "resumes" in said
            assert "Traceback" not in said
        wait_until(lambda: not any(map(alive, children)), 20)  # noqa: B023
        assert checkpoints() > before
        with pytest.raises(ValueError, match="unfinished"):
            load("o")
        gate.unlink()
    assert_same_numbers(quiet("s.yaml", out="o"), study)


#: Forks a run for each rename of a file or removal of a folder in turn, and kills it outright just before that step.
KILL_AT_EVERY_STEP = """
import itertools, os, shutil, signal
from sigmalab.harness import run
from sigmalab.harness.running import runner
keys = dict(processes="ar1", estimators="bm", n=100, jobs=1, figures=False, progress=False)
run(**keys, reps=5, out="old")
for step in itertools.count():
    shutil.copytree("old", f"at{step}")
    if not (child := os.fork()):
        steps = itertools.count()
        def guarded(function):
            return lambda *a: os.kill(os.getpid(), signal.SIGKILL) if next(steps) == step else function(*a)
        os.replace, os.rmdir = map(guarded, (os.replace, os.rmdir))
        run(**keys, reps=8, out=f"at{step}")
        os._exit(0)
    if not os.waitpid(child, 0)[1]:
        break
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*unfinished run")
def test_a_kill_at_every_step_of_the_final_write():
    subprocess.run([sys.executable, "-c", KILL_AT_EVERY_STEP], check=True)
    keys = {"processes": "ar1", "estimators": "bm", "n": 100}
    old = quiet(**keys, reps=5)
    new = quiet(**keys, reps=8)
    folders = sorted(Path().glob("at*"))
    counts = set()
    assert len(folders) > 8
    for folder in folders:
        found = load(folder)
        counts.add(found.attrs["reps"])
        assert_same_numbers(found, old if found.attrs["reps"] == 5 else new)
        assert quiet(**keys, reps=8, out=folder).equals(new)
    assert counts == {5, 8}


@pytest.mark.slow
def test_a_write_that_fails_harms_no_earlier_result(start):
    keys = {"processes": "ar1", "estimators": "bm", "n": 100}
    quiet(**keys, reps=5, out="o")
    shutil.copytree("o", "before")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    run = start(*COMMAND, "run", "o/config.yaml", "reps=9000", "out=o", "jobs=1", preexec_fn=limit)
    said = run.communicate()[1]
    assert run.returncode == 1, said
    assert "Traceback" not in said
    assert all((Path("o") / path.name).read_bytes() == path.read_bytes() for path in Path("before").iterdir())
    assert_same_numbers(quiet(**keys, reps=9000, out="o"), quiet(**keys, reps=9000))


@pytest.fixture
def cluster(start):
    """A Dask scheduler with no workers, its address, and a function that starts a worker with one thread."""
    dask = [sys.executable, "-m", "dask"]
    hush = {"stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = start(*dask, "scheduler", "--port", "0", "--scheduler-file", "scheduler.json", *local, **hush)
    wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
    address = json.loads(Path("scheduler.json").read_text())["address"]
    return scheduler, address, lambda: start(*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local, **hush)


def wait_for_tasks(address, run, count=1):
    """Wait until a run has handed so many tasks to the scheduler."""
    from distributed import Client

    with Client(address, set_as_default=False) as client:

        def handed_in():
            assert run.poll() is None, run.stderr.read()
            return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) >= count

        wait_until(handed_in)


#: An estimator that notes the id of each process that runs it.
TELLING = """
import os
from sigmalab.estimators import estimator

@estimator
def telling(x):
    open(f"ran-in-{os.getpid()}", "w").close()
    return x.var(), 9
"""


@pytest.mark.slow
@pytest.mark.parametrize("late", [True, False])
def test_dask_with_one_thread_that_may_come_late(cluster, start, late):
    from distributed import Client

    _, address, start_worker = cluster
    Path("mine.py").write_text(TELLING)
    Path("s.yaml").write_text(STUDY.replace("stalling", "telling"))
    if not late:
        worker = start_worker()
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=90)
    run = start(*COMMAND, "run", "s.yaml", "out=o", "backend=dask", f"scheduler={address}")
    if late:
        wait_for_tasks(address, run, count=5)  # joblib's own way is to hand in four, however many workers then come
        worker = start_worker()
    said = run.communicate(timeout=120)[1]
    assert run.returncode == 0, said
    assert ("waiting for some" in said) == late
    assert [path.name for path in Path().glob("ran-in-*")] == [f"ran-in-{worker.pid}"]
    assert_same_numbers("o", quiet("s.yaml"))


@pytest.mark.slow
def test_the_wait_for_dask_workers_ends_on_ctrl_c_or_with_the_scheduler(cluster, start):
    scheduler, address, _ = cluster
    ends = [(lambda run: run.send_signal(signal.SIGINT), 130), (lambda _: scheduler.kill(), 1)]
    for end, status in ends:
        run = start(*COMMAND, "run", "process=ar1", "estimator=bm", "out=o", "backend=dask", f"scheduler={address}")
        wait_for_tasks(address, run)
        end(run)
        said = run.communicate(timeout=90)[1]
        assert run.returncode == status, said
        assert "resumes" in said
        assert "Traceback" not in said


@pytest.mark.slow
def test_dask_with_no_shared_disk_and_a_worker_killed(study, start, cluster):
    _, address, start_worker = cluster
    workers = [start_worker(), start_worker()]
    Path("gate-1").touch()
    run = start(*COMMAND, "run", "s.yaml", "out=o", "backend=dask", f"scheduler={address}")
    wait_until(Path("o/checkpoints/study.json").exists)
    Path("mine.py").unlink()  # the workers can have its code only from us
    wait_until(lambda: len(checkpoints()) >= 2)
    workers[0].kill()
    assert not Path("o/results.nc").exists()
    Path("gate-1").unlink()
    said = run.communicate(timeout=120)[1]
    assert run.returncode == 0, said
    assert_same_numbers("o", study)


@pytest.mark.slow
def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr("sigmalab.harness.running.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound, so no one else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(RunError, match="no Dask scheduler answered"):
            quiet(backend="dask", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}", out="o")
    assert not Path("o").exists()


def test_a_worker_ends_with_its_parent_though_the_parents_id_lives_on_as_on_windows():
    code = """
import multiprocessing, os, time
from sigmalab.harness.forks import watch_parent
lifeline, parents_end = multiprocessing.Pipe(duplex=False)
watch_parent(os.getppid(), lifeline, 0)
time.sleep(0.5)
print("alive", flush=True)
parents_end.close()
time.sleep(60)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=40)
    assert done.returncode == 1
    assert done.stdout == "alive\n"
    assert done.stderr == ""
