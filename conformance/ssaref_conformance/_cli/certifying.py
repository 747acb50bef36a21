"""``ssaref-check certify``: one finished result, from files."""

import argparse
import sys
from dataclasses import replace

from ssaref.errors import InputError
from ssaref.protocols import Array
from ssaref.tables import add_reader_arguments, read_arguments, read_matrix
from ssaref.toolkit import parse_window, printable
from ssaref_conformance._cases.case import Answer, Case
from ssaref_conformance._cli import flags
from ssaref_conformance._cli.reporting import add_outputs, deliver
from ssaref_conformance._reports.report import Report
from ssaref_conformance._subjects.result import ALGORITHMS, certify

_PIECES = {
    "components": "one for each column, or each row",
    "sigma": "the singular values",
    "U": "the left singular vectors, L x k or its transpose",
    "V": "the right singular vectors, K x k or its transpose",
}


def add_commands(add_parser: flags.AddParser) -> None:
    """Add the command."""
    parser = flags.add_command(add_parser, "certify", "judge one result on your own data", _run)
    parser.add_argument(
        "--window",
        required=True,
        type=parse_window,
        metavar="L",
        help="the window of the result; ROWSxCOLUMNS takes FILE as an image",
    )
    add = parser.add_argument_group(
        "the result", "Blocks of numbers, as .npy, text or xlsx. Write text with 17 digits."
    ).add_argument
    for name, meaning in _PIECES.items():
        add(f"--{name.lower()}", dest=name, metavar="FILE", help=meaning)
    flags.add_precision(add)
    flags.add_level(parser, "the start of the search for a missed triple")
    parser.add_argument(
        "--algorithm",
        choices=ALGORITHMS,
        default="auto",
        help="auto (the default) is matrix-free for large data, if it has sigma, U and V",
    )
    add_outputs(parser)
    add_reader_arguments(parser)


def _run(args: argparse.Namespace) -> int:
    paths = {name: path for name in _PIECES if (path := getattr(args, name)) is not None}
    if not paths:
        raise InputError(
            "there is no result to certify: give --components, or --sigma, --u and --v"
        )
    if [args.file, *paths.values()].count("-") > 1:
        raise InputError("standard input can serve one file only: give the others by name")
    return deliver(args, lambda: _certify(args, paths))


def _certify(args: argparse.Namespace, paths: dict[str, str]) -> Report:
    # Gaps get past the reader, whose advice is a flag that we lack, and `Case` refuses them.
    table = read_arguments(args, allow_gaps=True, image=isinstance(args.window, tuple))
    for warning in table.warnings:
        print(f"ssaref-check: warning: {printable(warning)}", file=sys.stderr)
    case = Case(table.data, args.window, 1)
    pieces = {name: _read_piece(name, path, case) for name, path in paths.items()}
    ranks = {name: x.shape[-1 if name in "UV" else 0] for name, x in pieces.items()}
    if len(set(ranks.values())) > 1:
        counts = ", ".join(f"--{name.lower()} has {rank}" for name, rank in ranks.items())
        raise InputError(f"the files differ in their number of triples ({counts}): cut them alike")
    found = certify(case.data, result=Answer(**pieces), **flags.arguments_of(args, certify))
    # The verdict holds for this reading of the file.
    return replace(found, notes=(table.summary, *found.notes))


def _read_piece(name: str, path: str, case: Case) -> Array:
    """Read one array, and turn it to the axes of an `Answer`."""
    where = f"--{name.lower()} {path!r}"
    try:
        block = read_matrix(path)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    (L, K), shape = case.matrix_shape, case.data.shape
    if name == "sigma":
        if block.size and block.size in (*block.shape, 1):
            return block.ravel()
        raise InputError(f"{where} has shape {block.shape}: give one row or one column")
    size = {"U": L, "V": K, "components": case.data.size}[name]
    single = block.shape == (size,) or (name == "components" and block.shape == shape)
    columns = block.reshape(size, 1) if single else block
    # A square U or V is taken to hold columns.
    columns = columns if len(columns) == size else columns.T
    if columns.ndim != 2 or len(columns) != size:
        raise InputError(
            f"{where} has shape {block.shape}, where each column or each row must have {size} "
            "numbers: check the file, the data and --window"
        )
    return columns.T.reshape(-1, *shape) if name == "components" else columns
