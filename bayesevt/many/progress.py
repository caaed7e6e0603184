"""A progress bar on a terminal or in a notebook, and none anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Advance = Callable[[int], Any]


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


@contextmanager
def _notebook_bar(total: int) -> Iterator[Advance]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import display

    done, shown = 0, -1.0
    handle = display({"text/html": "", "text/plain": ""}, raw=True, display_id=True)

    def advance(series: int) -> None:
        nonlocal done, shown
        done += series
        if time.monotonic() > shown + 0.2:
            shown, text = time.monotonic(), f"{done:,} of {total:,} series"
            html = f'<progress value="{done}" max="{total}"></progress> {text}'
            handle.update({"text/html": html, "text/plain": text}, raw=True)

    try:
        advance(0)
        yield advance
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


@contextmanager
def _terminal_bar(total: int) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as shown:
        task = shown.add_task("Fitting", total=total)
        yield lambda series: shown.advance(task, series)


@contextmanager
def bar(total: int, wanted: bool) -> Iterator[Advance]:
    """Yields a function that takes the number of series that were just finished."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if wanted and (_in_notebook() or on_terminal):
        with (_notebook_bar if _in_notebook() else _terminal_bar)(total) as advance:
            yield advance
    else:
        yield lambda series: None
