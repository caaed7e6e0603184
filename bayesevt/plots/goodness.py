"""The fitted law against the extremes: P-P, Q-Q and density."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesevt.data.observations import Observations
from bayesevt.inference.intervals.percentiles import quantiles
from bayesevt.numerics.special import Array
from bayesevt.plots import fitted, marks, style
from bayesevt.plots.positions import Positions, thinned
from bayesevt.plots.sample import Sample
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

_SQUARE = (4.6, 4.2)


def _checked(result: Any, rank: int) -> tuple[Observations, fitted.Law, Positions, str]:
    law = fitted.Law.of(result, rank)
    sample = Sample.identical(result, int(rank))
    noun = fitted.noun_of(result._data, rank)
    return sample.data, law, Positions.of(sample), noun


def _line_and_band(ax: Axes, x: Array, limits: Any, prob: float) -> None:
    ax.plot(x[[0, -1]], x[[0, -1]], color=style.BLUE, linewidth=1.2, label="Perfect fit")
    lower, upper = np.sort(limits, axis=0)
    style.band(ax, x, lower, upper, f"{style.percent(prob)} of samples")
    style.legend(ax, "upper left")


def pp(
    result: Posterior | Estimate, *, rank: int = 1, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each extreme's fitted probability against its plotting position, i/(n + 1).

    The band holds each point in `prob` of the samples from the fitted law. For the r-largest model,
    `rank` chooses each block's largest value, second largest and so on. With covariates the points
    are the residuals.
    """
    data, law, points, noun = _checked(result, rank)
    rows = thinned(points.values.size)
    shown = points[rows]
    found = [np.median(law.chance(level), axis=0) for level in (shown.values, *shown.bounds.T)]
    chances = np.vstack([shown.chance, *found, points.limits(prob, rows)])
    x, y, low, high, *limits = 1 - chances if data.sign > 0 else chances
    ax = style.axes(ax, _SQUARE)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    marks.observations(ax, x, y, noun, shown, np.column_stack([low, high]))
    _line_and_band(ax, x, limits, prob)
    style.label(ax, "Empirical probability", "Fitted probability")
    return ax


def qq(
    result: Posterior | Estimate, *, rank: int = 1, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each extreme against the fitted quantile at its plotting position. See `pp`."""
    data, law, points, noun = _checked(result, rank)
    rows = thinned(points.values.size)
    shown = points[rows]
    chances = [shown.chance, *points.limits(prob, rows)]
    x, *limits = (data.sign * np.median(law.level(chance), axis=0) for chance in chances)
    y, bounds, ax = (
        data.sign * shown.values,
        fitted.shown(data, shown.bounds),
        style.axes(ax, _SQUARE),
    )
    log = style.is_heavy(np.append(x, y)) and not fitted.varies(result)
    style.fit_axis(ax, "x", x, log=log)
    style.fit_axis(ax, "y", np.concatenate([x, y, bounds.ravel()]), limits, log)
    marks.observations(ax, x, y, noun, shown, bounds)
    _line_and_band(ax, x, limits, prob)
    style.label(ax, style.quantity(data, "Fitted"), style.quantity(data, "Observed"))
    return ax


def bin_edges(values: Array, start: float | None = None, log: bool = False) -> Array:
    """Freedman and Diaconis's bins from `start` on, each a whole number of the data's steps."""
    scaled = np.log(values) if log else values
    low = scaled.min() if start is None else np.log(start) if log else start
    width = 2 * np.ptp(np.quantile(scaled, [0.25, 0.75])) / values.size ** (1 / 3)
    width = np.clip(width, (scaled.max() - low) / 40, (scaled.max() - low) / 5) or 1.0
    step = np.diff(np.unique(scaled)).min(initial=width)
    if not log and np.unique(scaled).size < values.size and step > width / 20:  # rounded data
        width, low = step * np.ceil(width / step), scaled.min() - step / 2
    edges = low + width * np.arange((scaled.max() - low) // width + 2)
    return np.exp(edges) if log else edges


def density(
    result: Posterior | Estimate, *, rank: int = 1, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The fitted density over a histogram of the extremes.

    A posterior's is the predictive density, with its credible band. `rank` is as for `pp`.
    """
    data, law, points, noun = _checked(result, rank)
    masses, on_limit = points.masses, np.isinf(points.bounds[:, 1]) & ~points.intervals
    kept = np.isfinite(points.values) & ~on_limit
    points, masses = points[kept], masses[kept]
    values = points.values
    start = data.censor if data.threshold is None else data.threshold
    log = data.sign > 0 and (start is None or start > 0) and style.is_heavy(values)
    edges = bin_edges(values, start, log)
    edges = np.unique(law.range.clip(edges))
    heights = np.histogram(values, edges, weights=masses)[0] / np.diff(edges)
    scaled = np.log(edges) if log else edges
    y = np.linspace(scaled[0] - 0.08 * np.ptp(scaled), scaled[-1] + 0.08 * np.ptp(scaled), 300)
    y = np.unique(np.maximum(np.exp(y) if log else y, -np.inf if start is None else start))
    y = np.unique(law.range.clip(y))
    draws = law.density(y)
    curve, ends = draws.mean(axis=0), quantiles(np.sort(draws.T), prob)

    ax, x = style.axes(ax, _SQUARE), data.sign * y
    top = max(heights.max(), min(curve.max(), 3 * heights.max()))
    if log:
        style.logarithmic(ax, "x", y[0], y[-1])
        style.logarithmic(ax, "y", heights[heights > 0].min() / 10, 3 * top)
    else:
        ax.set(xlim=(x.min(), x.max()), ylim=(0, 1.3 * top))
    bars: dict[str, Any] = {"fill": True, "color": style.GREY, "alpha": 0.4, "linewidth": 0}
    ax.stairs(heights[:: data.sign], data.sign * edges[:: data.sign], label=noun, **bars)
    rug = data.sign * values[~points.intervals]
    rug = rug[thinned(rug.size)]
    ax.plot(rug, 0 * rug + 0.015, "|", color=style.INK, transform=ax.get_xaxis_transform())
    is_posterior = len(draws) > 1
    name = (
        "Predictive"
        if is_posterior
        else "Standard law"
        if fitted.varies(result)
        else fitted.name_of(result)
    )
    ax.plot(x, curve, color=style.BLUE, linewidth=1.8, label=name)
    if is_posterior:
        style.band(ax, x, ends["lower"], ends["upper"], f"{style.percent(prob)} credible interval")
    style.label(ax, style.quantity(data), "Density")
    leans_left = log or x[curve.argmax()] < x.mean()
    style.legend(ax, "upper right" if leans_left else "upper left")
    return ax
