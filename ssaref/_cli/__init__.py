"""The `ssaref` command."""

from collections.abc import Sequence

from ssaref._cli.commands import add_commands
from ssaref._runtime.programs import run_program


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    return run_program("ssaref", add_commands, argv)
