"""Time one contender on one workload, in a fresh process whose peak memory is its own."""

import importlib.util
import json
import math
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import ssaref

HERE = Path(__file__).parent
LEAST_SECONDS = 0.6
RESIDUAL = 1e-13  # Ours must be under this. The convolution that measures it rounds too.
VARIANTS = {
    "toeplitz": {"kind": "toeplitz"},
    "complex": {},
    "shaped": {"gaps": "skip"},
    "projection": {"project": (1, 1)},
}
HAS_FFTW = importlib.util.find_spec("pyfftw") is not None


def measure(contender, workload, repeats, patience=None, python=None):
    """Return "seconds", "megabytes" and "result", or None if the contender cannot do it.

    It runs `repeats` times, and on until it has taken a while. `patience` seconds end it. Another
    `python` may have another ssaref.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if contender.startswith("Rssa"):
            workload.data.tofile(folder / "data")
            shapes = ("x".join(map(str, shape)) for shape in (workload.data.shape, workload.window))
            arguments = [
                workload.task,
                *shapes,
                workload.rank,
                workload.size,
                repeats,
                LEAST_SECONDS,
            ]
            command = ["Rscript", HERE / "rssa.R", folder, contender.split()[1], *arguments]
        else:
            (folder / "job").write_bytes(
                pickle.dumps((contender, workload, repeats, LEAST_SECONDS))
            )
            command = [python or sys.executable, "-m", "benchmarks.worker", folder]
        with suppress(subprocess.TimeoutExpired):
            ours = not contender.startswith("Rssa")  # One of Rssa's solvers may fail.
            options = {"check": ours, "capture_output": not ours, "timeout": patience}
            subprocess.run(list(map(str, command)), cwd=HERE.parent, **options)
        if not (folder / "figures").exists():
            return None
        figures = json.loads((folder / "figures").read_text())
        result = np.fromfile(folder / "result")  # Rssa has NA where it returned too few values.
        return figures | {"result": result} if np.isfinite(result).all() else None


def disc(radius):
    return np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius


def prepare(contender, w):
    """The function to time."""
    if contender == "SciPy":
        from scipy.sparse.linalg import aslinearoperator, svds

        build = ssaref.get_parts(backend="fftw" if HAS_FFTW else "numpy").operator
        options = {"solver": "propack", "maxiter": 10 * w.rank + 100, "rng": 0}
        return lambda: svds(aslinearoperator(build(w.data, w.window)), w.rank, **options)[1][::-1]
    if w.task == "decompose":
        return lambda: ssaref.decompose(w.data, w.window, w.rank, contender)
    if w.task == "components":
        return ssaref.decompose(w.data, w.window, w.rank, contender).components
    L, group = w.window[0], range(w.rank)
    if w.task == "cadzow":
        return lambda: ssaref.cadzow(w.data, L, w.rank, w.size, backend=contender)
    if w.task == "oblique":

        def separated():
            d = ssaref.decompose(w.data, L, w.rank, contender)
            d = d.separate(np.reshape(group, (-1, 2)), iterations=w.size)
            return d.reconstruct(d.groups["part_0"])

        return separated
    if w.task in VARIANTS:
        window = disc(L // 2) if w.data.ndim == 2 else L
        return lambda: ssaref.decompose(w.data, window, w.rank, contender, **VARIANTS[w.task]).sigma
    if w.task == "hmatrix":
        stretches = w.size, w.size
        return lambda: np.asarray(ssaref.hmatrix(w.data, *stretches, L, group, backend=contender))
    given = {"noise": "residuals", "backend": contender}  # The paper's bootstrap, as Rssa has it.
    return lambda: ssaref.bootstrap(w.data, L, group, w.size, **given).estimate


def floor(function):
    """The time during which one more run has FFTW at work, in any thread."""
    fftw, spells = sys.modules["ssaref_backends._engines.fftw"], []

    def planned(*arguments, make=fftw._planned):
        plan = make(*arguments)

        def timed():
            start = time.perf_counter()
            plan.execute()
            spells.append((start, time.perf_counter()))

        return SimpleNamespace(execute=timed, update_arrays=plan.update_arrays)

    fftw._planned = planned
    fftw._kept_plan.cache_clear()
    function()
    total = busy_until = 0
    for start, end in sorted(spells):
        total, busy_until = total + max(0, end - max(start, busy_until)), max(busy_until, end)
    return total


def residual(d, w):
    """The largest ‖X v - σ u‖ / σ₁ or its transpose's, by SciPy's own convolution."""
    from scipy.signal import correlate

    sides = w.window, tuple(np.subtract(w.data.shape, w.window) + 1)
    misfits = (
        correlate(w.data, pair[side].reshape(sides[side]), "valid", "fft").ravel()
        - s * pair[1 - side]
        for s, *pair in zip(d.sigma, d.U.T, d.V.T, strict=True)
        for side in (0, 1)
    )
    return max(map(np.linalg.norm, misfits)) / d.sigma[0]


def main(folder):
    contender, w, repeats, least = pickle.loads((folder / "job").read_bytes())
    # A tiny problem first, so that no import is timed.
    tiny = replace(
        w,
        data=np.random.default_rng(0).normal(size=1000),
        window=(300,),
        rank=4,
        size=min(w.size, 400),
    )
    prepare(contender, tiny)()
    seconds = []
    try:
        function = prepare(contender, w)
        while len(seconds) < repeats or sum(seconds) < least:
            result = None
            start = time.perf_counter()
            result = function()
            seconds.append(time.perf_counter() - start)
    except ssaref.MemoryLimitError:
        return
    figures = {"seconds": seconds, "megabytes": peak_bytes() / 1e6, "residual": math.nan}
    figures["floor"] = floor(function) if contender == "fftw" else None
    if isinstance(result, ssaref.Decomposition):
        figures |= vars(result.info) | {"residual": residual(result, w)}
        result = result.sigma
    # Rssa has no last test stretch. Only the sum of the components is sure to be defined.
    result = {"hmatrix": lambda: result[:, :-1], "components": lambda: result.sum(0)}.get(
        w.task, lambda: result
    )()
    np.asarray(result).tofile(folder / "result")
    (folder / "figures").write_text(json.dumps(figures))


def peak_bytes():
    status = Path("/proc/self/status")  # On Linux, ru_maxrss starts from the parent's peak.
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    main(Path(sys.argv[1]))
