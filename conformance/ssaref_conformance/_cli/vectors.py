"""``ssaref-check vectors``: export the test vectors, and judge answers to them."""

import argparse
import os

from ssaref.toolkit import printable
from ssaref_conformance._cli import flags
from ssaref_conformance._cli.reporting import add_outputs, judging
from ssaref_conformance._subjects.vectors.exporting import (
    REACH,
    SCHEMA_FILE,
    VECTORS_FILE,
    export_vectors,
)
from ssaref_conformance._subjects.vectors.judging import judge_vectors


def add_commands(add_parser: flags.AddParser) -> None:
    """Add the command and its two actions."""
    summary = "export test vectors as JSON, or judge answers to them"
    parser = add_parser("vectors", help=summary, description="Portable test vectors.")
    add_action = parser.add_subparsers(title="actions", metavar="ACTION", required=True).add_parser

    summary = f"write {VECTORS_FILE} and {SCHEMA_FILE}"
    export = flags.add_command(add_action, "export", summary, _export)
    export.add_argument("folder", metavar="FOLDER", help="an earlier export in it is replaced")
    flags.add_level(export, "the vectors")
    flags.add_method(export)
    export.add_argument(
        "--reach", type=int, metavar="N", help=f"the longest series (default: {REACH})"
    )
    flags.add_limits(export)

    judge = flags.add_command(
        add_action, "judge", "judge a folder of answers", judging(judge_vectors)
    )
    judge.add_argument("vectors", metavar="VECTORS", help="the folder that was exported")
    judge.add_argument("answers", metavar="ANSWERS", help="a folder with ID.json for each vector")
    flags.add_laws(judge)
    add_outputs(judge)


def _export(args: argparse.Namespace) -> int:
    count = export_vectors(**flags.arguments_of(args, export_vectors))
    path = printable(os.path.join(args.folder, VECTORS_FILE))
    print(f"Wrote {count} vectors at level {args.level} to {path}")
    return 0
