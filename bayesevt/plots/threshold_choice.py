"""Figures for choosing a threshold."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.api.peaks import ThresholdModel
from bayesevt.api.setup import Setup
from bayesevt.api.stability import threshold_table
from bayesevt.data.observations import Observations
from bayesevt.data.peaks.candidates import candidates
from bayesevt.data.peaks.declustering import Declustering
from bayesevt.data.peaks.exceedances import Exceedances
from bayesevt.data.peaks.record import Record
from bayesevt.data.values import as_series, naming
from bayesevt.errors import EVTError
from bayesevt.plots import style
from bayesevt.plots.view import model_of
from bayesevt.results import wording
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior, weights_table

ThresholdSource: TypeAlias = ThresholdModel | pd.Series | pd.DataFrame | ArrayLike

_SHARED = ["per_year", "years", "separation", "minima", "months", "where", "pool"]
_FEWEST = 10


def _around(setup: Setup) -> list[float]:
    """The default candidates, the model's own threshold, and more where those leave its range."""
    options, data = setup.options, setup.data
    if data.candidates is not None:
        return list(data.sign * data.candidates[:, 0])
    record = Record.of(
        setup.given, **{name: options[name] for name in _SHARED if name != "separation"}
    )
    declustering = Declustering(_run(options), options["separation"])
    try:
        usual = np.array([each.threshold for each in candidates(record, None, declustering)])
    except EVTError:  # too few values
        usual = np.empty(0)
    distinct = np.unique(data.values)
    more = ((distinct[1:] + distinct[:-1]) / 2)[distinct.size // 8 :: distinct.size // 8 + 1]
    outside = (more < usual.min(initial=np.inf)) | (more > usual.max(initial=-np.inf))
    levels = np.unique([*usual, data.lo, *more[outside]])
    peaks = declustering.applied(Exceedances(record, levels[0])).peaks
    levels = levels[[np.unique(peaks[peaks > u]).size >= _FEWEST for u in levels]]
    if levels.size < 2:
        raise EVTError("There are too few peaks to compare thresholds. Use a longer record.")
    return [data.sign * level for level in levels]


def _run(options: Mapping[str, Any]) -> Any:
    """The tables have no extremal index, so they decluster in its place."""
    return "auto" if options["extremal_index"] and options["run"] is None else options["run"]


def table_of(source: Any, **options: Any) -> pd.DataFrame:
    """`threshold_table` for a model or a series, with the names and the threshold in `attrs`."""
    if isinstance(source, pd.DataFrame) and "mean_excess" in source:
        return source
    if isinstance(source, ThresholdModel):
        setup = setup_of(source)
        given, data = setup.options, setup.data
        if setup.thresholds is not None:
            raise EVTError("This model's threshold varies. Give the series, for constant ones.")
        shared = {name: given[name] for name in (*_SHARED, "floor", "cap")} | {"run": _run(given)}
        levels = (
            None if data.candidates is not None and given["thresholds"] is None else _around(setup)
        )
        table = threshold_table(setup.given, thresholds=levels, **shared, **options)
        table.attrs.update(name=data.name, units=data.units)
        if data.candidates is None:
            table.attrs["threshold"] = source.threshold
        return table
    if isinstance(source, ExtremeValueModel | Posterior | Estimate):
        raise EVTError(
            "This plot needs the values on both sides of the threshold. Give it a GPDModel or an "
            f"NHPPModel, the series, or its threshold_table, not a {type(source).__name__}."
        )
    table = threshold_table(source, **options)
    table.attrs.update(naming(as_series(source)))
    return table


def _about(table: pd.DataFrame) -> style.Measured:
    return style.Measured(table.attrs.get("name"), table.attrs.get("units"))


def _threshold_label(data: style.Measured | Observations) -> str:
    return (
        style.quantity(data, "Threshold of")
        if data.name
        else style.with_units("Threshold", data.units)
    )


def _draw(table: pd.DataFrame, column: str, names: tuple[str, str], ax: Axes | None) -> Axes:
    if column not in table:
        raise EVTError(
            "This plot needs a time scale. Give a dated series, or per_year= (values a year)."
        )
    x, (estimate, lower, upper) = table.index.to_numpy(), table[column].to_numpy().T
    if np.isnan(estimate).all():
        raise EVTError("The record is too short for this plot: it has no value at any threshold.")
    ax = style.axes(ax)
    widths = (upper - lower)[np.isfinite(upper - lower)]
    usual = np.median(widths) / 2 if widths.size else 0.0
    needed = [*np.fmax(lower, estimate - usual), *np.fmin(upper, estimate + usual)]
    style.fit_axis(ax, "y", np.append(needed, [1.0] * (column == "dispersion")), [lower, upper])
    ax.plot(x, estimate, "o-", color=style.BLUE, markersize=3.2, label=names[0])
    style.band(ax, x, lower, upper, f"{wording.percent(table.attrs.get('prob', 0.95))} {names[1]}")
    return ax


def _finish(ax: Axes, table: pd.DataFrame, name: str) -> Axes:
    if "threshold" in table.attrs:
        chosen = table.attrs["threshold"]
        ax.axvline(chosen, color=style.RED, linewidth=1.2, label=f"Threshold, {chosen:,.10g}")
    style.label(ax, _threshold_label(_about(table)), name)
    style.legend(ax)
    return ax


def mean_residual_life(source: ThresholdSource, *, ax: Axes | None = None) -> Axes:
    """The mean excess over each threshold: a straight line from where the GPD holds.

    Parameters
    ----------
    source : GPDModel, NHPPModel, array_like or DataFrame
        A threshold model, whose own threshold is marked; a series; or what `threshold_table`
        returned, which spares several figures the same work.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    References
    ----------
    Davison and Smith (1990), Models for exceedances over high thresholds. Journal of the Royal
    Statistical Society B 52, 393-442.

    Examples
    --------
    >>> table = evt.threshold_table(evt.example("rain"), thresholds=[20, 30])
    >>> ax = evt.plots.mean_residual_life(table)
    """
    table = table_of(source)
    ax = _draw(table, "mean_excess", ("Mean excess", "interval"), ax)
    return _finish(ax, table, style.with_units("Mean excess", _about(table).units))


def stability(
    source: ThresholdSource,
    of: Literal["xi", "modified_scale", "return_level"] = "xi",
    *,
    ax: Axes | None = None,
) -> Axes:
    """The fit at each threshold: level from where the GPD holds.

    Parameters
    ----------
    source : GPDModel, NHPPModel, array_like or DataFrame
        A threshold model, whose own threshold is marked; a series; or what `threshold_table`
        returned, which spares several figures the same work.
    of : {"xi", "modified_scale", "return_level"}, default "xi"
        The quantity to follow. The modified scale is sigma less xi times the threshold.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> table = evt.threshold_table(evt.example("rain"), thresholds=[20, 30])
    >>> evt.plots.stability(table).get_ylabel()
    'Shape, xi'
    """
    checks.choice(of, "The quantity", ["xi", "modified_scale", "return_level"])
    table = table_of(source)
    column = of if of == "return_level" else f"{of}_posterior"
    ax = _draw(table, column, ("Posterior median", "credible interval"), ax)
    if of == "return_level":
        name = wording.level_name(table.attrs.get("period", 100), "years")
    else:
        name = "Shape, xi" if of == "xi" else "Modified scale"
        ax.plot(table.index, table[f"{of}_mle"]["estimate"], "-.", color=style.GREEN, label="MLE")
    return _finish(ax, table, style.with_units(name, None if of == "xi" else _about(table).units))


def dispersion(source: ThresholdSource, *, ax: Axes | None = None) -> Axes:
    """The variance over the mean of the yearly counts: near 1 for independent events.

    Parameters
    ----------
    source : GPDModel, NHPPModel, array_like or DataFrame
        A threshold model, whose own threshold is marked; a series; or what `threshold_table`
        returned, which spares several figures the same work.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> table = evt.threshold_table(evt.example("rain"), thresholds=[20, 30])
    >>> evt.plots.dispersion(table).get_ylabel()
    'Yearly counts: variance/mean'
    """
    table = table_of(source)
    ax = _draw(table, "dispersion", ("Dispersion index", "interval"), ax)
    ax.axhline(1, label="Poisson", **style.DASHED)
    return _finish(ax, table, "Yearly counts: variance/mean")


def threshold_weights(
    fit: ThresholdModel | Posterior | Estimate, *, ax: Axes | None = None
) -> Axes:
    """The weight of each threshold in the average over thresholds.

    Parameters
    ----------
    fit : GPDModel, NHPPModel, Posterior or Estimate
        A model with ``threshold="auto"``, or a result of one.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    References
    ----------
    Northrop, Attalides and Jonathan (2017), Cross-validatory extreme value threshold selection and
    uncertainty with application to ocean storm severity. Journal of the Royal Statistical Society C
    66, 93-120.

    Examples
    --------
    >>> model = evt.GPDModel(evt.example("rain"), threshold="auto", thresholds=[25, 30, 35])
    >>> ax = evt.plots.threshold_weights(model)
    """
    data = model_of(fit).data
    if data.candidates is None:
        raise EVTError("This fit has no weights. They belong to threshold='auto'.")
    (table,) = weights_table(data).values()
    ax, weights = style.axes(ax), table["weight"]
    ax.vlines(table.index, 0, weights, color=style.BLUE, linewidth=1.4)
    ax.plot(table.index, weights, "o", color=style.BLUE, markersize=4, label="Weight")
    ax.set_ylim(0, 1.1 * weights.max())
    style.label(ax, _threshold_label(data), "Weight, by cross-validation")
    return ax
