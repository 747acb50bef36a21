"""ssaref leaves the program around it as it found it, and works wherever that program calls it."""

import os
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ssaref
from examples import noise
from ssaref import toolkit
from ssaref._runtime import threads as blas
from ssaref._runtime.threads import usable_cores

pytestmark = pytest.mark.full

linux = pytest.mark.skipif(sys.platform != "linux", reason="forks")


def output(code, *arguments):
    """Run a script that may hang, with thread pools of two."""
    command = [sys.executable, "-W", "ignore", "-c", textwrap.dedent(code), *arguments]
    # A Dask cluster in an earlier test leaves all three at 1.
    environment = os.environ | {f"{name}_NUM_THREADS": "2" for name in ("OMP", "MKL", "OPENBLAS")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def sizes():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    """BLAS at two threads, with no thread as its owner."""
    limit = in_thread(lambda: threadpool_limits(2, "blas"))
    assert sizes() == {2}
    yield
    in_thread(limit.restore_original_limits)


def in_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


class Paused:
    """A call of `decompose` in a thread that stays alive, held inside its solver."""

    def __init__(self, pool):
        self.inside, self.go = threading.Event(), threading.Event()
        self.call = pool.submit(ssaref.decompose, noise(50), 20, 2, operator=self, solver="lanczos")
        assert self.inside.wait(30)

    def __call__(self, data, window):
        operator = ssaref.reference.DenseOperator(data, window)
        matvec = operator.matvec

        def held(v):
            self.inside.set()
            assert self.go.wait(60)  # Longer than the next call may take to get here.
            return matvec(v)

        operator.matvec = held
        return operator

    def finish(self):
        self.go.set()
        self.call.result()


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_calls_give_blas_back_when_the_last_ends(two_threads, order):
    with ThreadPoolExecutor(2) as pool:
        first, second = [Paused(pool), Paused(pool)][::order]
        first.finish()
        assert sizes() == {1}
        second.finish()
        assert sizes() == {2}


def test_another_thread_can_limit_blas_after_a_call(two_threads):
    def limited():
        with threadpool_limits(1):
            return sizes()

    ssaref.decompose(noise(500), 200, 2)
    assert (in_thread(limited), sizes()) == ({1}, {2})


def test_a_callers_limit_that_ends_during_a_call_is_not_put_back(two_threads):
    with ThreadPoolExecutor(1) as pool:
        with threadpool_limits(1):
            call = Paused(pool)
        call.finish()
    assert sizes() == {2}


def test_a_callers_limit_that_begins_during_a_call_leaves_no_trace(two_threads):
    with ThreadPoolExecutor(1) as pool:
        call = Paused(pool)
        with threadpool_limits(1):
            call.finish()
            ssaref.decompose(noise(500), 200, 2)
            assert sizes() == {1}
    for _ in range(3000):
        if sizes() == {2}:
            break
        time.sleep(0.01)
    assert sizes() == {2}


def test_a_blas_with_a_size_for_each_thread_gets_each_back(monkeypatch):
    class Pool(threading.local):
        internal_api, num_threads = "mkl", 4

        def set_num_threads(self, size):
            self.num_threads = size

    def seen():
        with toolkit.serial_blas():
            inside = pool.num_threads
        return inside, pool.num_threads

    pool, nothing = Pool(), SimpleNamespace(limit=nullcontext)
    controller = SimpleNamespace(lib_controllers=[pool], select=lambda user_api: nothing)
    monkeypatch.setattr(blas, "_controller", lambda: controller)
    with toolkit.serial_blas():
        assert in_thread(seen) == (1, 4)
    assert pool.num_threads == 4


@pytest.mark.skipif(not os.path.exists("/proc/self/schedstat"), reason="reads Linux's counts")
def test_fast_calls_leave_the_threads_of_blas_asleep():
    """One that is woken spins for a tenth of a second, on the core that the transforms want."""
    if usable_cores() < 2:
        pytest.skip("BLAS starts no thread")
    code = """
    import os, pathlib, time, numpy as np, scipy.linalg, ssaref
    pool = [t for t in pathlib.Path("/proc/self/task").iterdir() if t.name != str(os.getpid())]
    def turns():
        while any(") S " not in (thread / "stat").read_text() for thread in pool):
            time.sleep(0.01)
        return [(thread / "schedstat").read_text().split()[2] for thread in pool]
    x = np.sin(np.arange(30_000) / 5) + np.random.default_rng(0).normal(size=30_000)
    calls = {
        "dot": lambda: x @ x,
        "seam": lambda: ssaref.decompose(x, 2000, 3),
        "matrix": lambda: ssaref.decompose(x.reshape(200, 150), (12, 12), 3),
        "symmetric": lambda: ssaref.decompose(x, rank=2),
        "auto": lambda: ssaref.decompose(x, 2000, "auto"),
        "gaps": lambda: ssaref.fill_gaps(np.where(x > 4, np.nan, x), 500, 2),
    }
    for name, call in calls.items():
        before = turns()
        call()
        print(name if turns() != before else "")
    """
    assert output(code) == ["dot"]


@pytest.mark.skipif(sys.version_info < (3, 13), reason="PYTHON_CPU_COUNT came with Python 3.13")
@pytest.mark.parametrize("cores", ["1", "3"])
def test_the_default_threads_follow_python_cpu_count(monkeypatch, cores):
    monkeypatch.setenv("PYTHON_CPU_COUNT", cores)
    assert output("from ssaref.toolkit import thread_count; print(thread_count())") == [cores]


FORKING = """
import os, signal, sys, numpy as np
def in_child(work):
    if not (child := os.fork()):
        signal.alarm(60)
        print(work(), flush=True)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
x = np.ones(300_000)
"""


@linux
@pytest.mark.parametrize("imported", ["before", "after"])
@pytest.mark.parametrize("library", ["pyfftw", "torch"])
def test_a_child_runs_after_its_parent_used_a_librarys_threads(library, imported):
    pytest.importorskip(library)
    code = """
if sys.argv[2] == "before":
    import ssaref
if sys.argv[1] == "torch":
    import torch
    torch.fft.rfft(torch.zeros(8, 2**18))
    data = torch.ones(300_000, dtype=torch.bfloat16)
    options = {}
else:
    import pyfftw
    pyfftw.builders.rfft(x, threads=2, planner_effort="FFTW_ESTIMATE")()
    data, options = x, {"backend": "fftw", "threads": 2}
def work():
    import ssaref
    return round(float(ssaref.decompose(data, 100_000, 1, **options).reconstruct(0)[7]), 9)
in_child(work)
"""
    assert output(FORKING + code, library, imported) == ["1.0"]


@linux
def test_a_child_uses_its_parents_operator(fast_backend):
    code = """
import ssaref
with ssaref.configure(threads=2):
    operator = ssaref.get_parts(backend=sys.argv[1]).operator(x, (100_000,))
work = lambda: round(operator.rmatvec(x[:100_000])[0])
work()
in_child(work)
"""
    assert output(FORKING + code, fast_backend) == ["100000"]


@linux
def test_a_child_keeps_its_torch_threads():
    pytest.importorskip("torch")
    code = """
import ssaref, torch
torch.set_num_threads(2)
ssaref.decompose(x, 100_000, 1, "torch")
in_child(torch.get_num_threads)
in_child(lambda: ssaref.decompose(x, 100_000, 1, "torch") and torch.get_num_threads())
"""
    assert output(FORKING + code) == ["2", "2"]


@linux
@pytest.mark.parametrize(("solver", "product"), [("arpack", 3), ("lanczos", 0)])
def test_a_child_is_not_held_by_a_call_in_another_thread(solver, product):
    """The first product is part of the set-up. At a later one, ARPACK's lock is held too."""
    code = """
import threading, threadpoolctl, ssaref
inside, calls = threading.Event(), iter(range(9))
class Stuck(ssaref.reference.DenseOperator):
    def matvec(self, v):
        if next(calls) == int(sys.argv[2]):
            inside.set(), threading.Event().wait()
        return super().matvec(v)
y = np.random.default_rng(0).normal(size=99)
call = lambda **options: ssaref.decompose(y, 40, 2, solver=sys.argv[1], **options)
threading.Thread(target=lambda: call(operator=Stuck), daemon=True).start()
inside.wait()
in_child(lambda: call() and min(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))
"""
    assert output(FORKING + code, solver, str(product)) == ["2"]


@linux
def test_a_fork_waits_for_a_plan_that_another_thread_is_making():
    pytest.importorskip("pyfftw")
    code = """
import itertools, threading, time, ssaref
def plan():
    for N in itertools.count(40_000, 3000):
        ssaref.get_parts(backend="fftw").operator(x[:N], (9,))
        planning.set()
        if done.is_set():
            break
planning, done = threading.Event(), threading.Event()
os.environ["SSAREF_PLANNER"] = "measure"
(thread := threading.Thread(target=plan)).start()
planning.wait(), time.sleep(0.05), done.set()
in_child(lambda: round(ssaref.decompose(x[:19], 10, 1, "fftw").sigma[0]))
"""
    assert output(FORKING + code) == ["10"]


@linux
def test_threads_of_a_child_can_start_on_torch_together():
    pytest.importorskip("torch")
    code = """
import ssaref, torch
batch = [torch.ones(40_000)] * 2
work = lambda: len(ssaref.decompose_batch(batch, 50, 1, threads=2))
torch.fft.rfft(torch.zeros(8, 2**18)), ssaref.get_parts(backend="torch")
for _ in range(25):
    in_child(work)
"""
    assert output(FORKING + code) == ["2"] * 25


def test_a_thread_can_import_ssaref_after_the_main_script():
    code = """
    import threading
    import scipy  # From 1.18 on, SciPy itself cannot be imported that late.
    def late():
        threading.main_thread().join()
        import numpy as np, ssaref
        print(ssaref.decompose(np.arange(60_000) % 7, rank=8, threads=2).rank)
    threading.Thread(target=late).start()
    """
    assert output(code) == ["8"]


def test_a_thread_that_outlives_the_main_script(fast_backend):
    code = """
    import sys, threading, numpy as np, ssaref, ssaref_conformance
    def late():
        threading.main_thread().join()
        x = np.random.default_rng(0).normal(size=60_000) + 10
        with ssaref.configure(backend=sys.argv[1], threads=2):
            print(ssaref.decompose(x, rank=8).components().shape[0])
            print(ssaref.bootstrap(x[:3000], 1000, 0, 40).replicates)
        check = ssaref_conformance.check_part
        print(check("operator", sys.argv[1], laws=["operator.threads"]).passed)
    threading.Thread(target=late).start()
    """
    assert output(code, fast_backend) == ["8", "40", "True"]


def test_work_is_done_once_where_no_further_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    done, go = [], threading.Event()
    with toolkit.Crew(2) as crew:
        crew.submit(go.wait)
        monkeypatch.setattr(threading.Thread, "start", refuse)
        crew.submit(done.append, "once").result()
        go.set()
        crew._pool.shutdown()  # The first helper gets to the work that was queued all the same.
    assert done == ["once"]


def test_importing_and_running_a_command_inside_leave_signals_and_threads_alone():
    code = """
    import contextlib, io, runpy, signal, sys, threading
    sys.argv[:] = ["ssaref", "--version"]
    before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        runpy.run_module("ssaref", run_name="__main__")
    import ssaref_conformance
    after = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    print(before == after, signal.set_wakeup_fd(-1), threading.active_count())
    """
    assert output(code) == ["True", "-1", "1"]
