"""The `bayesevt` command."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from bayesevt.cli import grid, handover
from bayesevt.cli.analysis import analyse
from bayesevt.cli.arguments import parser, with_flags
from bayesevt.cli.output import as_json, as_text
from bayesevt.errors import EVTError, collected


def _run(options: Namespace, words: list[str]) -> str | None:
    """Do the work, and return what is to be printed."""
    with collected() as warned:
        if options.command == "fit":
            analysis = analyse(options)
            handover.deliver(analysis, options, warned, words)
            return (as_json if options.json else as_text)(analysis, options, warned)
        grid.run(options)
    for text in warned:
        print(f"bayesevt: {with_flags(text, options)}", file=sys.stderr)
    return None


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, or 2 for bad input."""
    words, options = list(sys.argv[1:] if argv is None else argv), None
    try:
        options = parser().parse_args(words)
        with warnings.catch_warnings(record=True) as foreign:
            text = _run(options, words)
    except EVTError as error:
        print(f"bayesevt: {with_flags(str(error), options)}", file=sys.stderr)
        return 2
    for other in foreign:
        print(f"bayesevt: {other.category.__name__}: {other.message}", file=sys.stderr)
    if text is None:
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):  # a column's name may not fit the terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(text, flush=True)
    except BrokenPipeError:  # as under `head`; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
