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

import numpy as np

import ssaref

HERE = Path(__file__).parent
HAS_FFTW = importlib.util.find_spec("pyfftw") is not None


def measure(contender, workload, repeats, patience=None):
    """Return "seconds", "megabytes" and "result", or None if the contender cannot do it.

    It runs `repeats` times, and on until it has taken 0.3 s. After `patience` seconds it is ended.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if contender.startswith("Rssa"):
            workload.data.tofile(folder / "data")
            shapes = ("x".join(map(str, shape)) for shape in (workload.data.shape, workload.window))
            arguments = [workload.task, *shapes, workload.rank, workload.size, repeats]
            command = ["Rscript", HERE / "rssa.R", folder, contender.split()[1], *arguments]
        else:
            (folder / "job").write_bytes(pickle.dumps((contender, workload, repeats)))
            command = [sys.executable, "-m", "benchmarks.worker", folder]
        with suppress(subprocess.TimeoutExpired):
            ours = not contender.startswith("Rssa")  # One of Rssa's solvers may fail.
            subprocess.run(list(map(str, command)), cwd=HERE.parent, check=ours, timeout=patience)
        if not (folder / "figures").exists():
            return None
        figures = json.loads((folder / "figures").read_text())
        result = np.fromfile(folder / "result")  # Rssa has NA where it returned too few values.
        return figures | {"result": result} if np.isfinite(result).all() else None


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
    if w.task == "hmatrix":
        stretches = w.size, w.size
        return lambda: np.asarray(ssaref.hmatrix(w.data, *stretches, L, group, backend=contender))
    return lambda: ssaref.bootstrap(w.data, L, group, w.size, backend=contender).estimate


def forget_plans():
    if "ssaref_backends._engines.fftw" in sys.modules:
        sys.modules["ssaref_backends._engines.fftw"]._kept_plan.cache_clear()
        sys.modules["pyfftw"].forget_wisdom()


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
    contender, w, repeats = pickle.loads((folder / "job").read_bytes())
    # A tiny problem first, so that no import is timed.
    tiny = w.data[(slice(round(1000 ** (1 / w.data.ndim))),) * w.data.ndim]
    tiny = replace(w, data=tiny, window=(len(tiny) // 5,) * tiny.ndim, rank=2, size=len(tiny) // 2)
    prepare(contender, tiny)()
    seconds = []
    try:
        function = prepare(contender, w)
        while len(seconds) < repeats or sum(seconds) < 0.3:
            result = None
            forget_plans()
            start = time.perf_counter()
            result = function()
            seconds.append(time.perf_counter() - start)
    except ssaref.MemoryLimitError:
        return
    figures = {"seconds": seconds, "megabytes": peak_bytes() / 1e6, "residual": math.nan}
    if isinstance(result, ssaref.Decomposition):
        figures |= vars(result.info) | {"residual": residual(result, w)}
        result = result.sigma
    # Rssa has no last test stretch. Only the sum of the components is sure to be defined.
    result = {"hmatrix": lambda: result[:, :-1], "components": lambda: result.sum(0)}.get(
        w.task, lambda: result
    )()
    result.tofile(folder / "result")
    (folder / "figures").write_text(json.dumps(figures))


def peak_bytes():
    status = Path("/proc/self/status")  # On Linux, ru_maxrss starts from the parent's peak.
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    main(Path(sys.argv[1]))
