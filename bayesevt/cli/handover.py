"""`--report`, `--tables` and `--figures`: the analysis as files to hand over."""

import os
import shlex
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from bayesevt.api.base import setup_of
from bayesevt.errors import EVTError, collected

if TYPE_CHECKING:
    from bayesevt.cli.analysis import Analysis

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


def _whole_series(analysis: "Analysis") -> Any:
    """The record behind blocks that the command took itself, if they can be found in it again."""
    from bayesevt.plots.history import located

    if "blocks" not in setup_of(analysis.model).series.attrs or setup_of(
        analysis.model
    ).options.get("pool"):
        return None
    try:
        return located(analysis.model, analysis.record.squeeze())[0].series
    except EVTError:
        return None


def deliver(analysis: "Analysis", options: Namespace, warned: list[str], words: list[str]) -> None:
    """Write what was asked for. A note on the units joins `analysis.notes`, and so the terminal."""
    if options.overwrite and all(getattr(options, name) is None for name in _OUTPUTS):
        raise EVTError("overwrite= is for report=, tables= and figures=. Give one of them.")
    if all(getattr(options, name) is None for name in _OUTPUTS + _LABELS):
        return
    from bayesevt.cli.arguments import with_flags
    from bayesevt.report.files import Targets
    from bayesevt.report.interface import labels
    from bayesevt.report.study import Study, about_of

    with collected() as overruled:
        asked = {name: getattr(options, name) for name in _LABELS}
        data = analysis.model._data
        stated = data.units or about_of(analysis.record, data.name).get("units")
        given = labels(stated, analysis.notes, **asked)
    warned += overruled
    if "units" in given and not overruled:
        analysis.notes.append(f"The values are in {given['units']}, as given.")
    if all(getattr(options, name) is None for name in _OUTPUTS):
        if unused := [name for name in ("title", "quantity") if name in given]:
            analysis.notes.append(f"{unused[0]}= has no effect without report=.")
        return
    from bayesevt.report.publish import publish

    read = _inputs(options)
    kept: list[str | int] = [*read, *[0] * ("-" in options.file)]
    targets = Targets.checked(
        options.report, options.tables, options.figures, kept, options.overwrite
    )
    study = Study.on(
        analysis,
        warned=warned,
        seed=options.seed,
        recipe=shlex.join(["bayesevt", *words]),
        comparison=analysis.comparison,
        series=_whole_series(analysis),
        given=given,
        reword=with_flags,
    )
    publish(study, targets, read)
