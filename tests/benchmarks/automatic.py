"""Each automatic choice beside its naive rule and its best peer, on real and generated series.

The peers are statsmodels' STL and Kalman smoother, and R's Theta. One that is absent is left out.
"""

import pickle
import secrets
import subprocess
import sys
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import ssaref
from benchmarks import forecasts, kinds
from benchmarks.report import print_row, start_table
from examples import rms

HAS_STATSMODELS = find_spec("statsmodels") is not None
HIDINGS = 4  # Of each series in each way.


def covered(band, truth):
    return np.mean((np.asarray(band.lower) <= truth) & (truth <= np.asarray(band.upper)))


def table(title, rows, formats, aims=None):
    """A row for each kind, their mean, and the worst: the largest, or the furthest from its aim."""
    frame = pd.DataFrame(rows).T
    start_table(title, "Kind", *frame)
    away = (frame - pd.Series(aims or {}, dtype=float).reindex(frame.columns, fill_value=0)).abs()
    worst = {name: frame[name].iloc[away[name].fillna(-1).argmax()] for name in frame}
    for kind, row in [*frame.iterrows(), ("Mean", frame.mean()), ("Worst kind", pd.Series(worst))]:
        cells = zip(row, formats, strict=True)
        print_row(kind, *("-" if np.isnan(value) else format(value, spec) for value, spec in cells))


def timed_fills(tasks):
    found = []
    for x in tasks:
        start = time.perf_counter()
        found.append((ssaref.fill_gaps(x), time.perf_counter() - start))
    return found


def fills_by(python, tasks):
    code = (
        "import pickle, sys; from benchmarks.automatic import timed_fills; "
        "pickle.dump(timed_fills(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    command, folder = [python, "-W", "ignore", "-c", code], Path(__file__).parents[1]
    return pickle.loads(subprocess.check_output(command, input=pickle.dumps(tasks), cwd=folder))


def straight(x):
    known = np.flatnonzero(~np.isnan(x))
    return np.interp(np.arange(len(x)), known, x[known])


def kalman(x, period):
    """The smoothed values of a structural model, which is told the season."""
    from statsmodels.tsa.api import UnobservedComponents

    warnings.simplefilter("ignore")  # That import turns its own warnings on again.
    mean, spread = np.nanmean(x), np.nanstd(x)
    season = period if period > 1 else None
    model = UnobservedComponents((x - mean) / spread, "local linear trend", seasonal=season)
    return mean + spread * model.fit(disp=False).smoother_results.smoothed_forecasts[0]


def gaps(sets, r, options):
    rows, by_way = {}, {way: [] for way in kinds.WAYS}
    for kind, series in sets.items():
        trials = [
            (i, way, s, kinds.hidden(r, len(s.x), way))
            for i, s in enumerate(series)
            for way in kinds.WAYS
            for _ in range(HIDINGS)
        ]
        tasks = [np.where(hidden, np.nan, s.x) for *_, s, hidden in trials]
        ours, theirs = timed_fills(tasks), {}
        if options.beside:  # The others are slow, so they get the first hiding alone.
            theirs = dict(enumerate(fills_by(options.beside, tasks[::HIDINGS])))
        found = []
        for n, ((i, way, s, hidden), x, (fill, seconds)) in enumerate(
            zip(trials, tasks, ours, strict=True)
        ):
            is_first, absent = n % HIDINGS == 0, np.nan * x
            old, then = theirs[n // HIDINGS] if is_first and theirs else (absent, np.nan)
            peer = kalman(x, s.period) if is_first and HAS_STATSMODELS else absent
            errors = (rms((y - s.x)[hidden]) + 1e-12 for y in (fill, straight(x), old, peer))
            found.append((i, way, *errors, seconds if is_first else np.nan, then))
        f = pd.DataFrame(found, columns=["i", "way", "ours", "line", "old", "peer", "now", "then"])
        rows[kind] = _gap_row(f)
        for way, part in f.groupby("way"):
            by_way[way].append(_gap_row(part))
    formats = [".2f", ".2f", ".2f", ".2f", ".1%", ".1%"]
    table("Gaps: our error, or time, over the other's", rows, formats)
    means = {way: pd.DataFrame(each).mean() for way, each in by_way.items()}
    table("The same by the shape of the gaps, as means over the kinds", means, formats)


def _gap_row(f):
    def ratio(other):
        return np.exp(np.log(f.ours / f[other]).clip(-5, 5).mean())

    squares = (f[["ours", "line"]] ** 2).groupby(f.i).sum()
    return {
        "Straight line": ratio("line"),
        "Kalman smoother": ratio("peer"),
        "Other ssaref": ratio("old"),
        "Its time": f.now.sum() / f.then.sum(min_count=1),
        "Series over 1.2 lines": np.mean(squares.ours > 1.2**2 * squares.line),
        "Single trials": np.mean(f.ours > 1.2 * f.line),
    }


def trend(sets, r, options):
    rows = {}
    for kind, series in sets.items():
        if kind == "week and year":  # Its later mean would take half a year more.
            continue
        errors = []
        for s in (s for s in series if s.period > 1 and len(s.x) >= 3 * s.period):
            p, N, half = s.period, len(s.x), max(s.period // 2, 1)
            weights = np.ones(p) if p % 2 else np.r_[0.5, np.ones(p - 1), 0.5]
            due = np.convolve(np.r_[s.x, s.future], weights / p, "same")[N - half : N]
            tries = [np.asarray(ssaref.split(s.dated()).trend), np.full(N, s.x[-p:].mean())]
            if HAS_STATSMODELS:
                from statsmodels.tsa.seasonal import STL

                tries.append(STL(s.x, period=p).fit().trend)
            usual = np.abs(s.x[p:] - s.x[:-p]).mean()
            errors.append([np.abs(t[-half:] - due).mean() / usual for t in tries])
        if errors:
            ours, naive, *peer = np.mean(errors, axis=0)
            rows[kind] = {"Last season's mean": ours / naive, "STL": ours / (peer or [np.nan])[0]}
    title = (
        "The trend's last half season against the later centred mean: our error over the other's"
    )
    table(title, rows, [".2f", ".2f"])


def forecast(sets, r, options):
    rows, has_r = {}, not options.small and forecasts.has_r()
    for kind, series in sets.items():
        peers = forecasts.in_r("Theta", series) if has_r else [{"band": [np.nan]}] * len(series)
        found = []
        for s, peer in zip(series, peers, strict=True):
            f, steps = ssaref.forecast(s.dated(), len(s.future)), len(s.future)
            tries = f.estimate, s.x[-1], np.resize(s.x[-s.period :], steps), peer["band"][0]
            errors = np.abs([s.future - np.asarray(t) for t in tries])
            errors /= np.abs(s.x[s.period :] - s.x[: -s.period]).mean()
            groups = ssaref.decompose(s.x).auto_groups() or 0
            try:
                book = covered(ssaref.bootstrap_forecast(s.x, None, groups, steps), s.future)
            except ssaref.InputError:
                book = np.nan
            found.append((*errors.mean(axis=1), *errors[:3, 0], covered(f, s.future), book))
        ours, *naive, peer, first, a, b, automatic, book = pd.DataFrame(found).mean()
        rows[kind] = {
            "Better naive": ours / min(naive),
            "Theta": ours / peer,
            "First step, naive": first / min(a, b),
            "Band": automatic,
            "Textbook band": book,
        }
    title = "Forecasts: our error over the other's, and what the 95% bands hold"
    table(title, rows, [".2f"] * 3 + [".1%"] * 2, {"Band": 0.95, "Textbook band": 0.95})


def outliers(sets, r, options):
    def naive(x):
        """Hampel's rule: six deviations from the median of seven points."""
        misses = np.abs(x - pd.Series(x).rolling(7, center=True, min_periods=1).median())
        return (misses > 6 * misses.quantile(0.8) / 1.28).to_numpy()

    rows = {}
    for kind, series in sets.items():
        found = []
        for s in series:
            x, places = s.x.copy(), r.choice(len(s.x), 2, replace=False)
            move = min(np.std(np.diff(x)), np.std(x[s.period :] - x[: -s.period]))
            x[places] += move * np.array([r.choice([-10, 10]), 10 ** r.uniform(1, 5)])
            rules = (lambda y, s=s: np.asarray(ssaref.outliers(s.dated(y)))), naive
            found.append([f for rule in rules for f in (rule(s.x).any(), ~rule(x)[places].all())])
        names = "Any marked", "Missed one", "Hampel: any marked", "Hampel: missed one"
        rows[kind] = dict(zip(names, np.mean(found, axis=0), strict=True))
    table("Outliers: series as they are, and with two put in", rows, [".1%"] * 4)


NOISES = {
    "white noise": lambda r, N: r.normal(size=N),
    "red noise": lambda r, N: kinds.red(r, N, r.uniform(0.5, 0.9)),
    "random walk": kinds.walk,
}


def alarms(sets, r, options):
    def has_peak(x):
        """Fisher's test, which takes the noise for white."""
        power = np.square(np.abs(np.fft.rfft(x.reshape(len(x), -1), axis=0))).sum(axis=1)[1:]
        return len(power) * (1 - power.max() / power.sum()) ** (len(power) - 1) < 0.05

    rows = {}
    for name, draw in NOISES.items():
        for channels, count in (1, 4 * options.count), (100, options.count):
            found = []
            for _ in range(count):
                N = int(r.integers(60, 400))
                x = np.column_stack([draw(r, N) for _ in range(channels)]).squeeze()
                groups = ssaref.decompose(x, N // 2, 12).auto_groups()
                h = ssaref.hmatrix(x, N // 4, N // 4, N // 8, [0, 1])
                found.append((bool({*groups} - {"trend"}), has_peak(x), bool(h.change_points())))
            names = "A cycle", "Fisher's test: a cycle", "A change point"
            rows[f"{name}, {channels}"] = dict(zip(names, np.mean(found, axis=0), strict=True))
    table("False alarms, by the noise and the channels", rows, [".1%"] * 3)


def bands(sets, r, options):
    noises = {name: NOISES[name] for name in ("white noise", "red noise")}
    noises |= {"heavy tails": lambda r, N: r.standard_t(4, N)}
    rows = {}
    for name, draw in noises.items():
        found = []
        for seed in range(2 * options.count):
            N, period = int(r.integers(100, 500)), r.uniform(5, 20)
            signal = 10 + 4 * kinds.wave(r, N + kinds.STEPS, period)
            x, window = signal[:N] + draw(r, N) / 2, N // int(r.integers(2, 5))
            given = {"replicates": 40, "seed": seed}
            ahead = ssaref.bootstrap_forecast(
                x, window, range(3), kinds.STEPS, interval="confidence", **given
            )
            default, paper = (
                covered(ssaref.bootstrap(x, window, range(3), noise=noise, **given), signal[:N])
                for noise in ("persistent", "residuals")
            )
            found.append((default, covered(ahead, signal[N:]), paper))
        names = "Reconstruction", "Forecast", "Reconstruction, independent noise"
        rows[name] = dict(zip(names, np.mean(found, axis=0), strict=True))
    table(
        "What the bootstrap's 95% bands hold of a signal",
        rows,
        [".1%"] * 3,
        dict.fromkeys(names, 0.95),
    )


def run(options):
    seed = secrets.randbelow(10**6) if options.seed is None else options.seed
    print(f"\nThe automatic choices, with the seed {seed}")
    for number, part in enumerate([gaps, trend, forecast, outliers, alarms, bands]):
        if options.only not in part.__name__:
            continue
        options.count = 1 if options.small else {gaps: 15}.get(part, 100)
        sets = kinds.generated(seed, options.count)
        if options.small:
            sets = {"line and season": sets["line and season"]}
        else:
            sets |= kinds.real(options.data, seed, {gaps: 60}.get(part, 300))
        with warnings.catch_warnings(action="ignore"):
            part(sets, np.random.default_rng([seed, 100 + number]), options)
        sys.stdout.flush()
    return []
