"""`bayesevt fit FILE`."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from bayesevt.cli import grid, handover
from bayesevt.cli.analysis import analyse
from bayesevt.cli.arguments import parser, with_flags
from bayesevt.cli.output import as_json, as_text
from bayesevt.errors import EVTError, EVTWarning


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, or 2 for bad input."""
    options = None
    try:
        options = parser().parse_args(argv)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EVTWarning)
            if options.command == "grid":
                grid.run(options)
            else:
                analysis = analyse(options)
            warned = [str(w.message) for w in caught if w.category is EVTWarning]
            if options.command == "fit":
                words = list(sys.argv[1:] if argv is None else argv)
                handover.deliver(analysis, options, warned, words)
    except EVTError as error:
        print(f"bayesevt: {with_flags(str(error), options)}", file=sys.stderr)
        return 2
    for other in (w for w in caught if w.category is not EVTWarning):
        print(f"bayesevt: {other.category.__name__}: {other.message}", file=sys.stderr)
    if options.command == "grid":
        for text in dict.fromkeys(warned):
            print(f"bayesevt: {with_flags(text, options)}", file=sys.stderr)
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):  # a column's name may not fit the terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print((as_json if options.json else as_text)(analysis, options, warned), flush=True)
    except BrokenPipeError:  # as under `head`; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
