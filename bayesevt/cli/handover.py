"""`--report`, `--tables` and `--figures`: the analysis as files to hand over."""

import os
import shlex
from argparse import ArgumentParser, Namespace

import pandas as pd

from bayesevt.cli.output import Outcome
from bayesevt.errors import EVTError

_OUTPUTS = ["report", "tables", "figures"]
_LABELS = ["title", "quantity", "units"]
_EXAMPLES = """
  bayesevt fit flow.csv --report flow.html           one page to hand over
  bayesevt fit flow.csv --report flow.html --units m3/s --tables out --figures out"""


def add_options(fit: ArgumentParser) -> None:
    add = fit.add_argument_group("report").add_argument
    add("--report", metavar="FILE.html", help="write one page that opens offline and prints well")
    add("--tables", metavar="FOLDER", help="write the report's tables there, as CSV")
    add("--figures", metavar="FOLDER", help="write its figures there, as PNG and SVG")
    add("--overwrite", action="store_true", help="replace files that bayesevt did not write")
    add("--title", metavar="TEXT", help="the page's heading, such as the river and the gauge")
    add("--quantity", metavar="TEXT", help="what was measured, in place of the column's name")
    add("--units", metavar="TEXT", help="where the file does not state them; converts nothing")
    fit.epilog = (fit.epilog or "") + _EXAMPLES


def _inputs(options: Namespace) -> list[str]:
    """Every file that an option names, but for those to be written."""
    values = [value for name, value in vars(options).items() if name not in _OUTPUTS + _LABELS]
    words = [word for value in values for word in (value if isinstance(value, list) else [value])]
    paths = (os.path.expanduser(word) for word in words if isinstance(word, str))
    return [path for path in dict.fromkeys(paths) if os.path.isfile(path)]


def _whole_series(outcome: Outcome) -> pd.Series | None:
    """The record behind blocks that the command took itself, if they can be found in it again."""
    from bayesevt.plots.records import Placement

    model, setup = outcome.analysis.model, outcome.analysis.setup
    if "blocks" not in setup.series.attrs or setup.options.get("pool"):
        return None
    try:
        return Placement.of(model, outcome.record.squeeze()).axis.series
    except EVTError:
        return None


def _labels(outcome: Outcome) -> dict[str, str]:
    """Those that were given. A note on the units joins the analysis's, and so the terminal."""
    from bayesevt.report.labels import given_labels

    analysis, asked = outcome.analysis, {name: vars(outcome.options)[name] for name in _LABELS}
    overruled: list[str] = []
    given = given_labels(outcome.record, analysis.data, overruled, **asked)
    if "units" in given:
        analysis.notes.extend(overruled or [f"The values are in {given['units']}, as given."])
    return given


def _write(outcome: Outcome, given: dict[str, str], words: list[str]) -> None:
    from bayesevt.report.files import Targets
    from bayesevt.report.outline import outline
    from bayesevt.report.publish import publish
    from bayesevt.report.study import Study

    options, read = outcome.options, _inputs(outcome.options)
    kept: list[str | int] = [*read, *[0] * ("-" in options.file)]
    targets = Targets.checked(
        options.report, options.tables, options.figures, kept, options.overwrite
    )
    study = Study(
        **vars(outcome.analysis),
        warned=[*outcome.warned],
        recipe=shlex.join(["bayesevt", *words]),
        comparison=outcome.comparison,
        series=_whole_series(outcome),
        files=read,
        given=given,
        reword=outcome.reword,
    )
    publish(outline(study), targets)


def deliver(outcome: Outcome, words: list[str]) -> None:
    """Write what was asked for."""
    asked = {name for name, value in vars(outcome.options).items() if value is not None}
    if outcome.options.overwrite and asked.isdisjoint(_OUTPUTS):
        raise EVTError("overwrite= is for report=, tables= and figures=. Give one of them.")
    given = {} if asked.isdisjoint(_LABELS) else _labels(outcome)
    if not asked.isdisjoint(_OUTPUTS):
        _write(outcome, given, words)
    elif unused := [name for name in ("title", "quantity") if name in given]:
        outcome.analysis.notes.append(f"{unused[0]}= has no effect without report=.")
