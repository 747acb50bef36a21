"""The flags that several commands share, and the arguments that they become."""

import argparse
from collections.abc import Callable
from inspect import signature
from typing import Any, TypeAlias

from ssaref_conformance._bounds import LEVELS
from ssaref_conformance._cases.limits import Limits
from ssaref_conformance._cases.options import Fields
from ssaref_conformance._laws.methods import DECOMPOSITION, METHODS
from ssaref_conformance._subjects.run_check import CheckOptions

AddParser: TypeAlias = Callable[..., argparse.ArgumentParser]


def add_command(
    add_parser: AddParser, name: str, summary: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    """A subcommand, whose summary serves both in the list and on its own page of help."""
    parser = add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    parser.set_defaults(run=run)
    return parser


def add_level(parser: argparse.ArgumentParser, seeded: str) -> None:
    """--level, and --seed, which chooses what `seeded` names."""
    parser.add_argument(
        "--level",
        choices=LEVELS,
        default="standard",
        help="standard (the default) is what any sound method meets on ordinary magnitudes; "
        "strict asks for LAPACK's accuracy at every scale",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help=f"chooses {seeded}")


def add_method(parser: argparse.ArgumentParser) -> None:
    """--method."""
    parser.add_argument(
        "--method",
        default=DECOMPOSITION,
        metavar="NAME",
        help=f"what it computes: {DECOMPOSITION} (the default), {', '.join(METHODS)}",
    )


def add_precision(add: Callable[..., object]) -> None:
    """The two limits from which the bounds follow."""
    add("--dtype", choices=("float64", "float32"), help="the working precision (default: float64)")
    add(
        "--tolerance",
        type=float,
        metavar="T",
        help="the residual, over the largest singular value, at which its solver stops",
    )


def add_limits(parser: argparse.ArgumentParser, *, max_ndim: bool = False) -> None:
    """A flag for each field of `Limits`."""
    add = parser.add_argument_group(
        "declared limits", "The subject gets no case outside them, and the report shows them."
    ).add_argument
    add_precision(add)
    add("--min-length", type=int, metavar="N", help="the shortest series")
    add("--max-length", type=int, metavar="N", help="the longest series")
    add("--min-window", type=int, metavar="L", help="the shortest window")
    add("--max-window-fraction", type=float, metavar="F", help="0.5 declares L <= N/2")
    add("--max-rank", type=int, metavar="K", help="the most components")
    if max_ndim:
        add("--max-ndim", type=int, choices=(1, 2), help="2 if it also takes channels and images")
        add(
            "--no-images",
            action="store_false",
            dest="images",
            help="its 2-D data are channels alone",
        )


def arguments_of(args: argparse.Namespace, function: Callable[..., object]) -> Fields:
    """What the flags give to a function: each is stored under the name of its argument."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    given["limits"] = Limits(**{name: given[name] for name in given.keys() & vars(Limits())})
    names = [*signature(function).parameters]
    names += CheckOptions.__annotations__ if "options" in names else ()
    return {name: given[name] for name in given.keys() & names}


def add_laws(parser: argparse.ArgumentParser) -> None:
    """The flags that choose laws and excuse them."""
    parser.add_argument(
        "--law",
        dest="laws",
        action="append",
        metavar="NAME",
        help="only this law, such as svd.values or 'svd.*'; may be repeated",
    )
    parser.add_argument(
        "--expect-failure",
        dest="expected_failures",
        action=Pairs,
        metavar="LAW=REASON",
        help="a known failure, which is an error once it passes; may be repeated",
    )


class Pairs(argparse.Action):
    """Gathers each NAME=VALUE of a flag into one dict."""

    def __call__(self, parser: Any, args: Any, text: Any, flag: Any = None) -> None:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise argparse.ArgumentError(self, f"{text!r:.60} is not of the form {self.metavar}")
        setattr(args, self.dest, (getattr(args, self.dest) or {}) | {name: value})
