"""Methods or sites side by side."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.errors import EVTError
from bayesevt.hints import Covariates, Definition
from bayesevt.model.model import Model
from bayesevt.model.prediction import refuse_covariates
from bayesevt.plots import style
from bayesevt.plots.view import View, model_of
from bayesevt.results import wording
from bayesevt.results.model_result import ModelResult
from bayesevt.results.result import Result
from bayesevt.results.ungauged import SiteDraws, gauged_sites_of
from bayesevt.results.wording import ENDS


def _of_methods(table: pd.DataFrame, period: float | None) -> pd.DataFrame:
    if period is not None and period != table.attrs.get("period", period):
        raise EVTError(f"The table is for the period {table.attrs['period']:g}. Leave out period=.")
    if "unit" not in table.attrs and table["return_level"].isna().all():
        raise EVTError("The table has no levels. Give the model per_year= or years=.")
    rows = table[["return_level", "lower", "upper"]].set_axis(ENDS, axis=1)
    failed = rows["estimate"].isna()
    return rows.set_axis(
        [wording.method_name(n) + " (failed)" * bool(f) for n, f in failed.items()]
    )


def _series_model(fit: Any) -> Model | None:
    """That of a model or a result for one series."""
    is_series = isinstance(fit, ExtremeValueModel | ModelResult) and not isinstance(fit, SiteDraws)
    return model_of(fit) if is_series else None


def _varies(fit: Any) -> bool:
    model = _series_model(fit)
    return model is not None and model.varies


def _levels(result: Any, period: float, at: Any, **options: Any) -> pd.DataFrame:
    if not isinstance(result, Result):
        raise EVTError(
            "side_by_side takes a mapping of names to results, a result with several sites, a "
            f"model, or what compare_methods returned, not a {type(result).__name__}."
        )
    timed = View.of(result).result if _series_model(result) else result  # type: ignore[arg-type]
    return timed.return_level(period, at=at if _varies(result) else None, **options)


def _of_results(
    results: Mapping[Any, Any], period: float, at: Any, prob: float, definition: Definition | None
) -> pd.DataFrame:
    tables: list[pd.DataFrame] = []
    for result in results.values():  # the first one's definition holds for them all
        tables.append(_levels(result, period, at, prob=prob, definition=definition))
        definition = tables[0].attrs["definition"]
    if not tables or any(len(table) != 1 for table in tables):
        raise EVTError("The mapping must hold one or more results, each of one site.")
    if len(units := {table.attrs["unit"] for table in tables}) > 1:
        raise EVTError(f"The fits count their periods in {' and in '.join(sorted(units))}.")
    rows = pd.DataFrame([table[ENDS].iloc[0] for table in tables]).set_axis([*map(str, results)])
    rows.attrs = dict(tables[0].attrs)
    return rows


def _measured(fit: Any) -> style.Measured:
    if isinstance(fit, pd.DataFrame):
        return style.Measured(fit.attrs.get("name"), fit.attrs.get("units"))
    if isinstance(fit, SiteDraws):
        data = gauged_sites_of(fit).samples[0]
    elif model := _series_model(fit):
        data = model.data
    else:
        return style.Measured(None, None)
    return style.Measured(data.name, data.units)


def _shared(fits: list[Any]) -> style.Measured:
    """The name and the units that they all have."""
    names, units = map(set, zip(*map(_measured, fits), strict=True))
    if len(stated := sorted(units - {None})) > 1:
        raise EVTError(f"The fits are in different units: {', '.join(stated)}.")
    return style.Measured(*(found.pop() if len(found) == 1 else None for found in (names, units)))


def draw_rows(rows: pd.DataFrame, along: str, ax: Axes | None, marked: int | None = None) -> Axes:
    """Estimates with their intervals, from the top down. An arrow ends one that runs off."""
    ax = style.axes(ax, (6.4, min(1.1 + 0.3 * len(rows), 40)))
    (estimate, lower, upper), y = rows[ENDS].to_numpy(dtype=float).T, np.arange(len(rows))
    if not np.isfinite(estimate).any():
        raise EVTError("No row has an estimate to show.")
    reach = np.abs(np.array([lower, upper]) - estimate)
    usual = 2 * np.median(reach[np.isfinite(reach)]) if np.isfinite(reach).any() else 0.0
    needed = np.array(
        [estimate, np.fmax(lower, estimate - usual), np.fmin(upper, estimate + usual)]
    )
    style.fit_axis(ax, "x", needed, [lower, upper], style.is_heavy(needed))
    left, right = ax.get_xlim()
    ax.hlines(y, np.maximum(lower, left), np.minimum(upper, right), color=style.BLUE, linewidth=1.8)
    ax.plot(estimate, y, "o", color=style.BLUE, markersize=5.5, label="Estimate")
    for beyond, edge, arrow in ((lower < left, left, "<"), (upper > right, right, ">")):
        if beyond.any():
            ax.plot(np.full(beyond.sum(), edge), y[beyond], arrow, color=style.BLUE, clip_on=False)
    if marked is not None:
        ax.axvline(estimate[marked], color=style.INK, linestyle=":", linewidth=1, zorder=1)
    names = [style.one_line(name, 36) for name in rows.index]
    ax.set_yticks(y, names, **style.LITERAL)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.grid(False, axis="y")
    style.label(ax, along, "", max(0, max(map(len, names)) / 14 - 0.6))
    return ax


def side_by_side(
    results: Mapping[Hashable, Result] | Result | ExtremeValueModel | pd.DataFrame,
    *,
    period: float | None = None,
    at: Covariates | None = None,
    prob: float = 0.95,
    definition: Definition | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A forest plot: the level of one period with its interval, a row for each method or site.

    Parameters
    ----------
    results : mapping, result, model or DataFrame
        A mapping of names to results; a result with several sites; a model, whose every method is
        then fitted; or the table that its `compare_methods` returned.
    period : float, optional
        The return period: by default 100, or that of the table.
    at : mapping, optional
        One value of each covariate, for the fits that have some.
    prob : float, default 0.95
        The probability of the intervals.
    definition : {"annual", "recurrence"}, optional
        Of the return period. By default the first result's holds for them all.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> model = evt.GEVModel(evt.example("portpirie"))
    >>> ax = evt.plots.side_by_side({"MLE": model.fit(), "Bayes": model.sample(random_seed=1)})
    >>> [tick.get_text() for tick in ax.get_yticklabels()]
    ['MLE', 'Bayes']
    """
    fits = [*results.values()] if isinstance(results, Mapping) else [results]
    asked = None if period is None else checks.number(period, "period=", above=0)
    period, marked = asked or 100.0, None
    if not any(map(_varies, fits)):
        refuse_covariates(at)
    if isinstance(results, ExtremeValueModel):
        results = results.compare_methods(period, prob=prob, definition=definition, at=at)
    if isinstance(results, pd.DataFrame) and "return_level" in results:
        rows, marked = _of_methods(results, asked), 0
        rows.attrs, period = results.attrs, results.attrs.get("period", period)
    elif isinstance(results, Mapping):
        rows = _of_results(results, period, at, prob, definition)
    else:
        rows = _levels(results, period, at, prob=prob, definition=definition)
        if rows.index.nlevels == 1:
            raise EVTError("This result has one site. Give a mapping of names to results.")
        sites = rows.index.droplevel("period")
        rows = rows.set_axis([", ".join(map(str, s)) if sites.nlevels > 1 else s for s in sites])
    name, units = _shared(fits)
    level = wording.level_name(period, rows.attrs.get("unit", "years"))
    along = style.with_units(f"{level} of {style.one_line(name)}" if name else level, units)
    if at is not None and not isinstance(at, pd.DataFrame):
        along += f" {style.one_line(wording.at_text(dict(at)), 63)}"
    return draw_rows(
        rows, f"{along}, with {wording.percent(rows.attrs.get('prob', prob))} intervals", ax, marked
    )
