"""Print the manual's tables of errors and counts. Every random draw is seeded."""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import ssaref
from ssaref.tables import read_table
from ssaref_conformance import Answer, certify

FILES = {
    "HadCET": ("hadcet_daily.csv", {}),
    "Quebec births": ("quebec_births.csv", {}),
    "Airline passengers": ("as-published/international-airline-passengers.csv", {}),
    "Mauna Loa CO₂": ("as-published/co2_mm_mlo.txt", {"column": 3, "missing": -99.99}),
    "Sunspots": ("as-published/SN_m_tot_V2.0.csv", {"column": 3}),
}


def read(name):
    file, options = FILES[name]
    return read_table(args.data / file, allow_gaps=True, **options).data.to_numpy()


def noise(N, seed):
    return np.random.default_rng(seed).standard_normal(N)


def rms(errors):
    return f"{np.sqrt(np.mean(errors**2)):.3g}"


def gaps():
    """Remove known points, fill them, and compare with straight lines across the gaps."""
    yield "Data", "Removed, counting from 0", "Error of `fill_gaps`", "Error of straight lines"
    for name, words, removed in [
        ("Airline passengers", "months 60 to 71", slice(60, 72)),
        ("Quebec births", "days 1,000 to 1,029", slice(1000, 1030)),
        ("Quebec births", "every 20th day from 10", slice(10, None, 20)),
        ("HadCET", "days 10,000 to 10,364", slice(10_000, 10_365)),
        ("HadCET", "every 100th day from 50", slice(50, None, 100)),
    ]:
        truth = read(name)
        x, n = truth.astype(float), np.arange(len(truth))
        x[removed] = np.nan
        known = ~np.isnan(x)
        fills = ssaref.fill_gaps(x), np.interp(n, n[known], x[known])
        yield name, words, *(rms((fill - truth)[removed]) for fill in fills)


def groups():
    """What `auto_groups` finds in real series."""
    yield "Data", "Points", "Groups", "The first six"
    for name in FILES:
        x = read(name)
        found = ssaref.decompose(ssaref.fill_gaps(x) if np.isnan(x).any() else x).auto_groups()
        yield name, f"{len(x):,}", len(found), ", ".join(f"`{key}`" for key in list(found)[:6])


def certificates():
    """Certify 50 eigentriples of HadCET, then the same with one replaced by the 51st."""
    yield "Result", "Smallest σ claimed", "`standard`", "`strict`", "Missed σ that is reported"
    x = read("HadCET")
    d = ssaref.decompose(x, len(x) // 2, 51)
    for name, dropped in [
        ("The 50 leading eigentriples", 50),
        ("The 50th replaced by the 51st", 49),
        ("The 26th replaced by the 51st", 25),
    ]:
        kept = np.delete(np.arange(51), dropped)
        answer = Answer(None, d.sigma[kept], d.U[:, kept], d.V[:, kept])
        reports = [certify(x, d.window, answer, level=level) for level in ("standard", "strict")]
        verdicts = ("certified" if report.passed else "rejected" for report in reports)
        failure = reports[1]["svd.leading"].failure
        missed = f"{np.max(failure.actual):.2f}" if failure else "none"
        yield name, f"{answer.sigma[-1]:.2f}", *verdicts, missed


def red_noise():
    """How often the Monte Carlo test flags red noise, and how often it finds a cycle in it."""
    amplitudes, wave = (0.3, 0.4, 0.5), np.sin(2 * np.pi * np.arange(1000) / 8)
    yield "φ", "Noise alone is flagged", *(f"A cycle of amplitude {a} is found" for a in amplitudes)

    def tests(phi, amplitude, count):
        for i in range(count):
            red = lfilter([1], [1, -phi], noise(1500, [args.seed, round(100 * phi), i]))[500:]
            yield ssaref.monte_carlo(red + amplitude * wave, 100, seed=i)

    def is_found(test):
        return np.any(abs(test.decomposition.periods[test.significant] - 8) < 1)

    for phi in (0, 0.7, 0.95):
        alarms = np.mean([test.significant.any() for test in tests(phi, 0, args.series)])
        found = (np.mean([*map(is_found, tests(phi, a, args.series // 5))]) for a in amplitudes)
        yield phi, f"{alarms:.1%}", *(f"{share:.0%}" for share in found)


TABLES = {f.__name__: f for f in (gaps, groups, certificates, red_noise)}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("table", choices=TABLES)
parser.add_argument(
    "--data",
    type=Path,
    default=Path("data"),
    help="the public series, laid out as docs/reference/data.md says (default: %(default)s)",
)
parser.add_argument("--seed", type=int, default=0, help="for red_noise: chooses the series")
parser.add_argument("--series", type=int, default=1000, help="for red_noise: how many for each φ")
args = parser.parse_args()

try:
    for i, row in enumerate(TABLES[args.table]()):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if i == 0:
            print("|" + "---|" * len(row))
except ssaref.InputError as error:
    parser.error(str(error))
