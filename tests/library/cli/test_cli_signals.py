"""A signal ends a command with one line, and leaves no process and no unfinished file.

Each command here would run for far longer than the wait, so these tests time nothing.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from ssaref._cli import workers

pytestmark = pytest.mark.full

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

WAIT = 30
BOOTSTRAP = "-m ssaref bootstrap x.npy --group 0-9 --rank 10 --replicates 20000 --workers 2"
SUBJECTS = """
import ctypes, multiprocessing, pathlib, time
from ssaref.toolkit import replacing
from ssaref_conformance import SubjectLostError

def deaf(*_):
    with replacing("out.csv"):
        while True:
            try:
                pathlib.Path("ready").touch()
                time.sleep(1000)
            except KeyboardInterrupt:
                pass

def inside_a_library(*_, loader=ctypes.CDLL):
    libc, lock = loader(None), ctypes.create_string_buffer(128)
    libc.pthread_mutex_lock(lock)
    pathlib.Path("ready").touch()
    libc.pthread_mutex_lock(lock)

def keeping_the_global_lock(*_):
    inside_a_library(loader=ctypes.PyDLL)

def ends_its_own_child(*_):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(1000,))
    child.start(), child.terminate(), child.join(), time.sleep(1.5)
    raise SubjectLostError
"""


@pytest.fixture
def start():
    np.save("x.npy", np.random.default_rng(0).normal(size=5000))
    Path("subjects.py").write_text(SUBJECTS)
    started = []

    def start(words, ready):
        process = psutil.Popen(
            [sys.executable, *words.split()],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A test run in the background has Ctrl-C ignored, and would pass that on.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        while not ready(process):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        return process

    yield start
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.stderr.close()
        process.wait()


def ending(process):
    """Standard error closes only once every child has ended too."""
    said = process.communicate(timeout=WAIT)[1]
    return process.returncode, said


def busy(seconds):
    def ready(process):
        return sum(p.cpu_times().user for p in (process, *process.children())) > seconds

    return ready


def has_children(process):
    return len(process.children()) > 2  # The guard, the tracker of locks, and a worker.


def is_ready(process):
    return Path("ready").exists()


def interrupted_batch(start, shape, flags):
    np.save("many.npy", np.random.default_rng(0).normal(size=shape))
    process = start(f"-m ssaref batch many.npy --threads 2 {flags}", busy(4))
    process.send_signal(signal.SIGINT)
    return ending(process)


@pytest.mark.parametrize(
    ("shape", "flags"),
    [((150_000, 4), "--rank 200 --solver lanczos"), ((4000, 1000), "--rank 30 --solver propack")],
    ids=["lanczos", "propack"],
)
def test_ctrl_c_ends_threads_in_the_middle_of_their_solves(start, shape, flags):
    assert interrupted_batch(start, shape, flags) == (130, "ssaref: interrupted\n")


def test_ctrl_c_ends_a_large_propack_solve_one_way_or_the_other(start):
    """It forms its vectors under the global lock, so the machine's speed decides who ends it."""
    status, said = interrupted_batch(start, (150_000, 4), "--rank 200 --solver propack")
    assert status in {130, -signal.SIGKILL}
    assert set(said.splitlines()) == {"ssaref: interrupted"}


@pytest.mark.parametrize("ready", [has_children, busy(5)], ids=["starting", "working"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_repeated_signals_end_the_workers(start, ready, number):
    process = start(BOOTSTRAP, ready)
    for _ in range(10):
        os.killpg(process.pid, number) if number == signal.SIGINT else os.kill(process.pid, number)
        time.sleep(0.02)
    assert ending(process) == (128 + number, "ssaref: interrupted\n")


def test_workers_end_with_a_parent_that_was_killed(start):
    process = start(BOOTSTRAP, busy(5))
    process.kill()
    assert ending(process) == (-signal.SIGKILL, "")


@pytest.mark.parametrize("subject", ["deaf", "inside_a_library"])
def test_ctrl_c_ends_code_that_does_not_answer_it(start, subject):
    process = start(f"-m ssaref_conformance python subjects:{subject}", is_ready)
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    assert ending(process) == (130, "ssaref-check: interrupted\n")
    assert not [*Path().glob(".ssaref*"), *Path().glob("out.csv")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_code_that_lets_no_thread_run(start, number):
    process = start("-m ssaref_conformance python subjects:keeping_the_global_lock", is_ready)
    time.sleep(0.5)
    os.killpg(process.pid, number)
    assert ending(process) == (-signal.SIGKILL, "ssaref-check: interrupted\n")


@pytest.mark.parametrize("words", ["-m ssaref demo", "-m ssaref decompose absent.csv"])
def test_a_command_that_ends_by_itself_leaves_no_process(start, words):
    process = start(words, psutil.Popen.children)
    process.wait(WAIT)
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("-m ssaref demo", "ssaref"),
        ("-X utf8 -u -m ssaref_conformance laws", "ssaref-check"),
        (f"{Path(sys.executable).with_name('ssaref')} demo", "ssaref"),
        (f"{Path(sys.executable).with_name('ssaref-check')} laws", "ssaref-check"),
    ],
    ids=["module", "check module", "script", "check script"],
)
def test_ctrl_c_during_the_imports(start, words, name, monkeypatch):
    Path("numpy.py").write_text("import time; open('ready', 'w').close(); time.sleep(1000)")
    monkeypatch.setenv("PYTHONPATH", os.getcwd())
    process = start(words, is_ready)
    process.send_signal(signal.SIGINT)
    assert ending(process) == (130, f"{name}: interrupted\n")


def test_ctrl_c_raises_nothing_inside_a_late_import(start):
    Path("fragile.py").write_text(
        "import os, time\ntry: open('ready', 'w').close(); time.sleep(1000)\nfinally: os.abort()"
    )
    process = start("-m ssaref_conformance python fragile:f", is_ready)
    process.send_signal(signal.SIGINT)
    assert ending(process) == (130, "ssaref-check: interrupted\n")


def test_a_signal_to_a_subjects_own_child_is_not_ours(start):
    process = start("-m ssaref_conformance python subjects:ends_its_own_child", bool)
    assert ending(process) == (1, "")


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    def refuse(count, *_):
        raise LookupError(count)

    monkeypatch.setattr(workers, "usable_cores", lambda: 128)
    monkeypatch.setattr(workers, "ProcessPoolExecutor", refuse)
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(LookupError, match="61"), workers.pool(100):
        pass
