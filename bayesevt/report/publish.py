"""From a study to its files, step by step."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from bayesevt.errors import EVTError, collected
from bayesevt.report import answer, evidence, methods, provenance, sensitivity, verdicts
from bayesevt.report.drawing import rendered
from bayesevt.report.files import Targets, as_csv
from bayesevt.report.page import page
from bayesevt.report.parts import Part, Plot, Section, Table, Text
from bayesevt.report.study import Study


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """Yields a function of the step that begins and the share done. It shows on a terminal only."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda step, done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), "{task.description}"
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as shown:
        task = shown.add_task("Report", total=1)
        yield lambda step, done: shown.update(task, description=step, completed=done, refresh=True)


def _heading(study: Study) -> tuple[str, str]:
    what = f"{'Low return' if study.data.sign < 0 else 'Return'} levels"
    what += f" of {study.quantity}" if study.quantity else ""
    station = study.about.get("station", "")
    place = f"Station {station}" if station and " " not in station else station
    files = ", ".join(map(os.path.basename, study.about.get("files", [])[:3]))
    title = study.given.get("title")
    return title or what, " · ".join(filter(None, [title and what, place, files]))


def publish(study: Study, targets: Targets, read: list[str]) -> None:
    """`read` are the files that the data have just come from."""
    steps: dict[str, Callable[[Study], Section]] = {
        "Listing the data": evidence.section,
        "Describing the model": methods.model,
        "Comparing methods": methods.comparison,
        "Varying the prior and the data": sensitivity.section,
        "Testing the fit": verdicts.section,
        "Noting the versions": partial(provenance.section, files=read),
    }
    formats = ["svg", "png"] if targets.figures else ["svg"] if targets.page else []
    contents: dict[Path, bytes] = {}
    images: dict[str, bytes] = {}

    def finished(part: Part) -> Part:
        if isinstance(part, Table) and targets.tables:
            contents[targets.tables / f"{part.key}.csv"] = as_csv(part.numbers)
        if not (isinstance(part, Plot) and formats):
            return part
        try:
            files = rendered(part, formats)
        except EVTError as error:
            return Text(f"Not drawn: {part.caption} {study.reword(str(error))}", "small")
        images[part.key] = files["svg"]
        if targets.page and part.narrow:
            images[part.narrow.key] = rendered(part.narrow, ["svg"])["svg"]
        if targets.figures:
            contents.update({targets.figures / f"{part.key}.{k}": v for k, v in files.items()})
        return part

    # What the figures would warn of, the tables behind them have already put on the page.
    with _progress() as begin, collected():
        sections = []
        for i, (step, make) in enumerate(steps.items()):
            begin(step, i / (len(steps) + 3))
            sections.append(make(study))
        sections.insert(0, answer.section(study, sections))
        for i, section in enumerate(sections):
            begin("Drawing the figures", (len(steps) + 3 * i / len(sections)) / (len(steps) + 3))
            sections[i] = replace(section, parts=[finished(part) for part in section.parts])
    if targets.page:
        contents[targets.page] = page(*_heading(study), sections, images).encode()
    targets.write(contents)
