"""Writing the report's files: all of them whole, or none."""

import contextlib
import os
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bayesevt.errors import EVTError


def as_csv(table: pd.DataFrame) -> bytes:
    """A spreadsheet would run text that opens with =, +, - or @, so an apostrophe goes before it.

    A byte-order mark, where there is more than ASCII, tells a spreadsheet that it is UTF-8.
    """

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
        return f"'{cell}" if risky else cell

    def one_line(cell: Any) -> Any:
        return " ".join(cell.split()) if isinstance(cell, str) else cell

    text = (
        table.map(one_line)
        .map(inert)
        .rename(columns=inert)
        .to_csv(index=False, lineterminator="\n")
    )
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _path(given: Any, option: str) -> Path | None:
    if given is None:
        return None
    if not isinstance(given, str | os.PathLike) or not os.fspath(given) or "\0" in str(given):
        raise EVTError(f"{option} must be a path, not {given!r}.")
    return Path(os.path.expanduser(given))


@dataclass(frozen=True)
class Targets:
    """Where the page, the tables and the figures go, and the files that must stay as they are."""

    page: Path | None
    tables: Path | None
    figures: Path | None
    inputs: list[os.stat_result]

    @classmethod
    def checked(cls, page: Any, tables: Any, figures: Any, inputs: Iterable[str | int]) -> Self:
        """`inputs` are paths or file descriptors."""
        kept = []
        for source in inputs:
            with contextlib.suppress(OSError, ValueError):
                kept.append(os.stat(source))
        paths = (
            _path(page, "The report's path"),
            _path(tables, "tables="),
            _path(figures, "figures="),
        )
        targets = cls(*paths, kept)
        if targets.page is not None:
            targets._check(targets.page)
            if targets.page.suffix.lower() not in (".html", ".htm"):
                raise EVTError(
                    f"The report is a web page, so its name must end in .html, and {page} does "
                    "not. For a PDF, print the page from a browser."
                )
            folders = [os.path.realpath(folder) for folder in paths[1:] if folder]
            if not (
                os.path.isdir(home := targets.page.parent) or os.path.realpath(home) in folders
            ):
                raise EVTError(f"There is no folder {home} for the report. Make it first.")
        for folder in paths[1:]:
            if folder is not None and os.path.exists(folder) and not os.path.isdir(folder):
                raise EVTError(f"{folder} is a file. Give tables= and figures= a folder.")
        return targets

    def _check(self, path: Path) -> None:
        if not os.path.exists(path):
            return
        if any(os.path.samestat(path.stat(), source) for source in self.inputs):
            raise EVTError(f"Writing {path} would overwrite the data. Choose another place.")
        if not path.is_file():
            raise EVTError(f"{path} is not a plain file, so it cannot be replaced. Choose another.")

    def write(self, contents: dict[Path, bytes]) -> None:
        """Each goes beside its target first, and they are renamed once all are there."""
        staged: dict[Path, Path] = {}
        made: list[Path] = []
        try:
            for path in contents:
                self._check(path)
            for path, content in contents.items():
                target = Path(os.path.realpath(path))
                for folder in reversed([f for f in target.parents if not f.exists()]):
                    folder.mkdir()
                    made.append(folder)
                scratch = target.with_name(f".{uuid.uuid4().hex}.part")
                with scratch.open("xb") as file:
                    staged[scratch] = target
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                if target.exists():
                    scratch.chmod(target.stat().st_mode)
            for scratch, path in staged.items():
                scratch.replace(path)
        except OSError as error:
            raise EVTError(f"Cannot write {path}: {error.strerror or error}.") from error
        finally:
            for scratch in staged:
                scratch.unlink(missing_ok=True)
            for folder in reversed(made):
                with contextlib.suppress(OSError):  # it stays if it holds the files
                    folder.rmdir()
