"""The `ssaref` command. Each subcommand is a module with `add_arguments` and `execute`."""

from collections.abc import Sequence

from ssaref._runtime.programs import INTERRUPTED, run


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        # The commands load pandas, which `ssaref-check` can do without.
        from ssaref._cli.commands import build_parser
    except KeyboardInterrupt:
        return INTERRUPTED
    return run(build_parser(), argv)
