"""Our backends beside Rssa, SciPy's `svds` and the dense reference, with accuracy and memory."""

import statistics
from dataclasses import replace

import numpy as np

from benchmarks import rssa
from benchmarks.report import duration, print_row, start_table
from benchmarks.worker import RESIDUAL, measure
from benchmarks.workloads import workloads

AGREEMENT = 1e-8
ONCE = ("SciPy", "reference")  # They are slow enough to be timed once.


def compete(entries, rounds):
    """Take turns, so that a slow spell of the machine falls on all alike."""
    found = {}
    for turn in range(rounds):
        for name, (contender, workload) in entries.items():
            if (name not in ONCE or not turn) and (
                figures := measure(contender, workload, 1 if name in ONCE else 3)
            ):
                found.setdefault(name, figures | {"all": []})["all"] += figures["seconds"]
    return {name: f | {"seconds": statistics.median(f["all"])} for name, f in found.items()}


def run(options):
    ours, racing = options.backends, options.racing
    chosen = {k: w for k, w in workloads(options.data, options.small).items() if options.only in k}
    start_table("Speed", "Workload", "Rssa's quickest", *ours, *ONCE)
    results = {}
    for w in chosen.values():
        peers = rssa.leaders(w) if racing else []
        entries = {name: (name, w) for name in (*peers, *ours, *ONCE[w.task != "decompose" :])}
        results[w.title] = found = compete(entries, options.rounds)
        if peers:
            winner = min(peers, key=lambda name, found=found: found[name]["seconds"])
            found["Rssa"] = found[winner]
        cells = [_time(found, name, name in ours) for name in ("Rssa", *ours, *ONCE)]
        if peers:
            cells[0] += f", {winner.split()[1]}"
        print_row(w.title, *cells)
    faults = _accuracy(results, ours)
    start_table(f'rank="auto" on {ours[0]}', "Workload", "Time", "Rank found", "Its time", "Ratio")
    for w in (w for w in chosen.values() if w.task == "decompose"):
        entries = {"fixed": (ours[0], w), "auto": (ours[0], replace(w, rank="auto"))}
        fixed, auto = compete(entries, options.rounds).values()
        times, ratio = (
            map(duration, (fixed["seconds"], auto["seconds"])),
            auto["seconds"] / fixed["seconds"],
        )
        print_row(w.title, next(times), len(auto["result"]), next(times), f"{ratio:.2f}")
    return faults


def _distance(theirs, mine):
    return np.abs(mine["result"] - theirs["result"]).max() / np.abs(theirs["result"]).max()


def _time(found, name, with_ratio):
    if name not in found:
        return "-"
    text = duration(found[name]["seconds"])
    if with_ratio and "Rssa" in found:
        return f"{text}, {found['Rssa']['seconds'] / found[name]['seconds']:.1f}x"
    return text


def _accuracy(results, ours):
    start_table(
        f"Accuracy and peak memory (MB); method, products and floor are those of {ours[0]}",
        *("Workload", "Method", "Products", "Floor", "Residual"),
        *("From Rssa", "From SciPy", "From reference", "Rssa", *ours),
    )
    faults = []
    for title, found in results.items():
        differences = []
        for name in ("Rssa", *ONCE):
            if name not in found:
                differences.append("-")
                continue
            worst = max(_distance(found[name], found[b]) for b in ours)
            differences.append(f"{worst:.0e}")
            if name in ONCE and not worst <= AGREEMENT:
                faults.append(f"{title}: our result is {worst:.1e} from that of {name}")
        first, residual = found[ours[0]], max(found[b]["residual"] for b in ours)
        if residual > RESIDUAL:
            faults.append(f"{title}: the residual is {residual:.1e}")
        memory = [f"{found[n]['megabytes']:.0f}" if n in found else "-" for n in ("Rssa", *ours)]
        floor = duration(first["floor"]) if first["floor"] else "-"
        about = first.get("method", "-"), first.get("products", "-"), floor
        print_row(
            title, *about, "-" if np.isnan(residual) else f"{residual:.0e}", *differences, *memory
        )
    return faults
