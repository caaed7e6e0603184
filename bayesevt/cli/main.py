"""The `bayesevt` command."""

import io
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, NoReturn, TextIO

from bayesevt.cli import fit, grid
from bayesevt.cli.arguments import parser
from bayesevt.cli.words import with_flags
from bayesevt.errors import EVTError, collected, printable
from bayesevt.io.writing import on_stop_signals


def _print(lines: list[str], stream: TextIO | None) -> None:
    """All that the command prints goes through here."""
    if stream is None:
        return
    try:
        if isinstance(stream, io.TextIOWrapper):  # a column's name may not fit the terminal
            stream.reconfigure(errors="backslashreplace")
        stream.write("".join(f"{printable(line)}\n" for line in lines))
        stream.flush()
    except OSError as error:
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # or Python would complain again on exit
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):  # as under `head`
            raise EVTError(f"Cannot write the output: {error.strerror or error}.") from error


def _complain(*messages: str) -> None:
    _print([f"bayesevt: {message}" for message in messages], sys.stderr)


@contextmanager
def _foreign_warnings() -> Iterator[list[str]]:
    """Those of libraries, from any thread, as sentences. The filters are left alone."""
    found: list[str] = []

    def keep(message: Any, category: type[Warning], *place: Any, **named: Any) -> None:
        found.append(f"{category.__name__}: {message}")

    before, warnings.showwarning = warnings.showwarning, keep
    try:
        yield found
    finally:
        warnings.showwarning = before


def _parse(words: list[str]) -> Namespace:
    """The help goes the way of all output, since argparse would hide a failure to write it."""
    shown = io.StringIO()
    try:
        with redirect_stdout(shown):
            return parser().parse_args(words)
    finally:
        _print(shown.getvalue().splitlines(), sys.stdout)


def _run(options: Namespace, words: list[str]) -> None:
    with _foreign_warnings() as foreign, collected() as warned:
        text = fit.run(options, words) if options.command == "fit" else grid.run(options)
    _complain(*(with_flags(note, options) for note in warned))
    _complain(*foreign)
    _print(text.split("\n"), sys.stdout)


def _stop(number: int, frame: Any) -> NoReturn:
    """By an exception, so that unfinished files are removed."""
    raise SystemExit(128 + number)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, or 2 for bad input or a lack of room."""
    words, options = list(sys.argv[1:] if argv is None else argv), None
    try:
        with on_stop_signals(_stop):
            _run(options := _parse(words), words)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except EVTError as error:
        _complain(with_flags(str(error), options) if options else str(error))
    except MemoryError:
        _complain("There is not enough memory. Ask for fewer --draws, or fit a part of the data.")
    except OSError as error:  # as from a compiler's cache on a full disk
        _complain(f"{error}.")
    else:
        return 0
    return 2
