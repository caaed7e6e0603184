"""`write_report`."""

import inspect
import re
from pathlib import Path
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.api.answer import Answer
from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.api.selection import Selection
from bayesevt.data.values import as_series
from bayesevt.errors import EVTError, collected, warn
from bayesevt.model.priors.prior import Prior
from bayesevt.report.files import Targets
from bayesevt.report.study import Study, about_of

_LITERAL = str | int | float | list | tuple | dict | None


def labels(stated: str | None, notes: list[str], **given: Any) -> dict[str, str]:
    """The title, quantity and units that were given, with a warning where units are overruled."""
    for name, text in given.items():
        if text is not None and not (isinstance(text, str) and text.strip()):
            raise EVTError(f"{name}= must be text, not {text!r}.")
    given = {name: text.strip() for name, text in given.items() if text is not None}
    if stated and given.get("units", stated) != stated:
        warn(
            notes,
            f"The data state their units as {stated}, and are labelled {given['units']} as asked. "
            "Nothing was converted.",
        )
    return given


def _call(function: Any, first: str, options: dict[str, Any]) -> str:
    """Python for a call, with the options that differ from their defaults."""
    defaults, words = inspect.signature(function).parameters, [first]
    for name, value in options.items():
        value = float(value) if isinstance(value, Selection) else value
        plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if name == "historical" and value is not None:
            text = re.sub(r"-?\binf\b", "None", repr(value))
            words.append(f"{name}={text.replace('Historical(', 'evt.Historical(')}")
        elif not isinstance(plain, _LITERAL) or (isinstance(plain, list) and len(plain) > 50):
            words.append(f"{name}={name}")
        elif name not in defaults or plain != defaults[name].default:
            words.append(f"{name}={plain!r}")
    return f"evt.{function.__name__}({', '.join(words)})"


def _recipe(model: ExtremeValueModel, path: Path, options: dict[str, Any]) -> str:
    lines = ["import bayesevt as evt", ""]
    given = {
        name: value for name, value in setup_of(model).options.items() if getattr(value, "size", 1)
    }
    lines.append(f"model = {_call(type(model), 'data', given)}")
    if options["prior"] is not None:
        lines.append(f"# prior is the {options['prior']!r}")
    return "\n".join([*lines, _call(write_report, f"model, {path.name!r}", options)])


def write_report(
    model: ExtremeValueModel,
    path: Any,
    *,
    title: str | None = None,
    quantity: str | None = None,
    units: str | None = None,
    periods: Any = None,
    prob: float = 0.95,
    definition: str | None = None,
    at: Any = None,
    prior: Prior | None = None,
    draws: int | None = None,
    chains: int = 4,
    random_seed: int = 0,
    series: Any = None,
    tables: Any = None,
    figures: Any = None,
    overwrite: bool = False,
) -> Path:
    """Fit a model and write one HTML page about it, which opens offline. Returns its path.

    The page leads with the 100-year level, or with the longest of `periods` if that is not among
    them. `title`, `quantity` (what was measured) and `units` are its words, and convert nothing.
    `series` is the whole record, for a model of maxima that were taken beforehand. `tables` and
    `figures` are folders for CSV files and for PNG and SVG files. The other options are those of
    `sample` and `return_level`, with the defaults of `bayesevt fit`: 4,000 draws a chain, or 1,000
    with covariates, for which `at` is the last year and the mean of anything else. Files that
    bayesevt did not write are replaced only with `overwrite=True`, and the data's never.
    """
    from bayesevt.report.publish import publish

    if not isinstance(model, ExtremeValueModel):
        raise EVTError(
            "write_report takes a model, such as GEVModel(maxima), which it fits in several ways; "
            f"not a {type(model).__name__}."
        )
    if path is None:
        raise EVTError("The report needs a path, such as 'report.html'.")
    whole = None if series is None else as_series(series)
    abouts = [
        data.attrs.get("about") for data in (setup_of(model).series, whole) if data is not None
    ]
    inputs = [
        name for about in abouts if isinstance(about, dict) for name in about.get("files", [])
    ]
    targets = Targets.checked(path, tables, figures, inputs, overwrite)
    assert targets.page is not None
    seed = checks.whole(random_seed, "random_seed=", least=0)
    sampling: dict[str, Any] = {"draws": draws, "chains": chains, "random_seed": seed}
    words = {"title": title, "quantity": quantity, "units": units}
    asked: dict[str, Any] = {"prob": prob, "definition": definition, "at": at}
    options = words | {"periods": periods, **asked, "prior": prior, **sampling, "series": whole}

    with collected() as of_the_model:  # it gave these when it was made
        setup_of(model).changed()
    with collected() as warned:
        answer = Answer.of(model, periods=periods, prior=prior, **asked, **sampling)
        stated = model._data.units or about_of(setup_of(model).series, model._data.name).get(
            "units"
        )
        given = labels(stated, answer.notes, **words)
    for text in warned:
        warn([], text)
    recipe, warned = _recipe(model, targets.page, options), [*of_the_model, *warned]
    study = Study.on(answer, warned=warned, seed=seed, recipe=recipe, series=whole, given=given)
    publish(study, targets, [])
    return targets.page
