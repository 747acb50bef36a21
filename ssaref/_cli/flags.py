"""The flags that several commands share, and how their values are written."""

import argparse
from dataclasses import fields
from typing import Any

from ssaref._applications.resampling.draws import NOISES
from ssaref._cli.groups import parse_group
from ssaref._core.separate import OPTIONS
from ssaref._core.variants import KINDS
from ssaref._data.validation import Rank, check_level
from ssaref._factors.forecast import METHODS
from ssaref._runtime.programs import parse_window, whole
from ssaref._settings.settings import Settings, parse
from ssaref.tables import add_reader_arguments

RANK_HELP = (
    "how many components to compute, or auto for those that stand above the noise "
    "(default: 50, or all if there are fewer)"
)
GROUP_HELP = (
    "components that belong together, counted from 0, as in year=1-2 or trend=0,3; may be "
    "repeated (default: the trend and cycles are found automatically)"
)
_SETTINGS = {
    "backend": ("NAME", "auto, reference, numpy, fftw, torch, or a plug-in"),
    "operator": ("NAME", "the backend to take the trajectory operator from"),
    "solver": ("NAME", "the truncated SVD"),
    "hankelizer": ("NAME", "the backend to take the hankelizer from"),
    "dtype": ("NAME", "float64 or float32"),
    "device": ("NAME", "where torch computes"),
    "threads": ("N", "how many threads may work"),
    "planner": ("NAME", "FFTW's effort: estimate, measure, patient or exhaustive"),
    "tolerance": ("X", "the residual, over the largest singular value, at which a solver stops"),
    "krylov_dimension": ("N", "the most Lanczos vectors held"),
    "max_products": ("N", "products after which a solver gives up"),
    "memory_limit": ("SIZE", "as in 500MB or 8GiB"),
}


def parse_rank(text: str) -> Rank:
    """A count, or "auto"."""
    if text.strip().lower() == "auto":
        return "auto"
    try:
        return whole(1)(text)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(f"{error}, or auto") from None


def add_model(
    parser: argparse.ArgumentParser, *, images: bool, rank: str | None = RANK_HELP
) -> None:
    """Add --window, --group and, with the help `rank`, --rank."""
    about = "the window's length in points (default: half the series)"
    parser.add_argument(
        "--window",
        type=parse_window if images else whole(2),
        metavar="L",
        help=f"{about}; ROWSxCOLUMNS reads the file as an image, for 2D-SSA" if images else about,
    )
    if rank:
        parser.add_argument("--rank", type=parse_rank, metavar="K", help=rank)
    add_groups(parser)


def add_groups(parser: argparse.ArgumentParser, about: str = GROUP_HELP) -> None:
    """Add --group."""
    parser.add_argument(
        "--group", type=parse_group, action="append", metavar="NAME=LIST", help=about
    )


def add_period(parser: argparse.ArgumentParser) -> None:
    """Add --period."""
    about = "a season's length in rows, or 1 for none; may be repeated (default: found)"
    parser.add_argument("--period", type=float, action="append", metavar="P", help=about)


def add_forecasting(parser: argparse.ArgumentParser) -> None:
    """Add --steps, the automatic forecast's --period and the textbook one's --method."""
    add = parser.add_argument
    add("--steps", type=whole(1), required=True, metavar="N", help="how many points to forecast")
    add_period(parser)
    add("--method", choices=METHODS, help="of the textbook forecast (default: recurrent)")


def add_variants(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose another member of the SSA family."""
    group = parser.add_argument_group("variants of SSA")
    about = "; ".join(f"{name}: {kind.summary}" for name, kind in KINDS.items())
    about += " (default: basic)"
    group.add_argument("--kind", choices=KINDS, default="basic", help=about)
    add = group.add_mutually_exclusive_group().add_argument
    about = "take the mean of each row of the matrix as component 0; the same as --project 1,0"
    add("--center", "--centre", dest="project", action="store_const", const=(1, 0), help=about)
    about = "take so many polynomial terms from the rows and columns first; 1,1 takes a line"
    add("--project", type=_parse_pair, metavar="ROWS,COLUMNS", help=about)
    about = "split the sum of the groups afresh, where their components are mixed"
    group.add_argument("--separate", choices=list(OPTIONS), help=about)


def given_variants(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `decompose` that those flags and --skip-gaps ask for, if any."""
    kind = {"kind": args.kind} if args.kind != "basic" else {}
    return kind | given(args, ["project"]) | ({"gaps": "skip"} if args.skip_gaps else {})


def _parse_pair(text: str) -> tuple[int, ...]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not two counts: for a line give 1,1")
    return tuple(map(whole(0), text.split(",")))


def add_outputs(
    parser: argparse.ArgumentParser, table: str, picture: str, *, npy: bool = False
) -> None:
    """Add --output and --plot, with what each holds. With `npy`, the table may be an array."""
    add, formats = parser.add_argument, "CSV or .npy" if npy else "CSV"
    parser.set_defaults(writes_npy=npy)
    add("--output", metavar="FILE", help=f"write {table} as {formats}; - for standard output")
    add("--plot", metavar="FILE", help=f"draw {picture}, as .png, .svg or .pdf")


def add_input(parser: argparse.ArgumentParser, *, skipping: bool = False) -> None:
    """Add FILE, the flags for gaps and those for reading."""
    group = parser.add_argument_group("gaps")
    either, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    about = "estimate missing values, and mark them as filled"
    either("--fill-gaps", action="store_true", help=about)
    if skipping:
        either("--skip-gaps", action="store_true", help="leave out the windows that meet a gap")
    about = "the window for filling (default: chosen from the data)"
    add("--fill-window", type=parse_window, metavar="L", help=about)
    about = "fill by iterated SSA at this rank (default: by the conditional mean)"
    add("--fill-rank", type=whole(1), metavar="K", help=about)
    add_reader_arguments(parser)


def add_resampling(group: argparse._ActionsContainer) -> None:
    """Add the flags of the bootstrap. One that is not given leaves the library's default."""
    add = group.add_argument
    add("--replicates", type=whole(2), metavar="N", help="how many (default: 100)")
    add_level(group)
    add("--seed", type=whole(0), metavar="N", help="of the random noise (default: 0)")
    add(
        "--noise",
        choices=NOISES,
        help="noise with the spectrum of the data's own (the default); or independent draws from "
        "the residuals, or from a normal law",
    )
    add_workers(group)


def add_level(group: argparse._ActionsContainer, about: str = "the band's coverage") -> None:
    """Add --level."""
    group.add_argument("--level", type=parse_level, metavar="P", help=f"{about} (default: 0.95)")


def given_resampling(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that the flags of `add_resampling` ask for."""
    return given(args, ["replicates", "level", "seed", "noise"])


def add_workers(group: argparse._ActionsContainer) -> None:
    """Add --workers."""
    group.add_argument(
        "--workers",
        type=whole(1),
        metavar="N",
        help="work in N processes, one a core at most (default: threads in this process)",
    )


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each setting."""
    add = parser.add_argument_group(
        "settings", "These overrule SSAREF_* variables and ssaref.toml. See: ssaref backends."
    ).add_argument
    for name, (metavar, about) in _SETTINGS.items():
        add(spelled(name), metavar=metavar, help=about)
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="draw progress bars (default: on a terminal)",
    )


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The checked settings that were given as flags."""
    typed = given(args, [field.name for field in fields(Settings)])
    return {name: parse(name, value, spelled(name)) for name, value in typed.items()}


def spelled(name: str) -> str:
    """The flag for an argument or a setting."""
    return "--" + name.replace("_", "-")


def given(args: argparse.Namespace, names: list[str]) -> dict[str, Any]:
    """The values of those of these flags that were given."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def parse_level(text: str) -> float:
    """A share between 0 and 1."""
    try:
        return check_level(float(text))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r:.40} is not between 0 and 1: for 95% give 0.95"
        ) from None
