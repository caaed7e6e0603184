"""Probability paper: axes on which one family of laws is a straight line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.api.blocks import GEVModel
from bayesevt.errors import EVTError
from bayesevt.numerics.special import Array
from bayesevt.plots import fitted, marks, style
from bayesevt.plots.positions import Positions, thinned
from bayesevt.plots.sample import Sample
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

_TICKS = np.array([0.5, 0.9, 0.1, 0.99, 0.01, 0.999, 0.001, 0.9999, 0.0001, 0.98, 0.95, 0.8, 0.05])


def _variate(law: str, below: Array, sign: int) -> Array:
    """The paper's scale, for the probability of falling below a value."""
    from scipy.special import ndtri

    if law == "lognormal":
        return ndtri(below)
    if law == "gumbel" and sign > 0:
        return -np.log(-np.log(below))
    return np.log(-np.log1p(-below))


def paper(
    fit: Any, law: str = "gumbel", *, positions: str = "gringorten", ax: Axes | None = None
) -> Axes:
    """The extremes on "gumbel", "weibull" or "lognormal" paper, with the least-squares line.

    They are straight if they follow that law. `fit` is a result, whose own curve is added, a
    model, or what `GEVModel` takes. For minima, Gumbel paper is that of Gumbel's law of minima.
    A result with covariates shows its residuals.
    """
    checks.choice(law, "The paper", ["gumbel", "weibull", "lognormal"])
    if not isinstance(fit, Posterior | Estimate | ExtremeValueModel):
        fit = GEVModel(fit)
    noun, log = fitted.noun_of(fitted.data_of(fit, or_model=True)), law != "gumbel"
    sample = Sample.of(fit) if isinstance(fit, ExtremeValueModel) else Sample.identical(fit)
    data, points = sample.data, Positions.of(sample, positions)
    values = data.sign * points.values
    if log and values.min() <= 0:
        raise EVTError(
            f"{law.capitalize()} paper takes logarithms, and the data reach {values.min():g}. "
            "Use Gumbel paper, or censor= for zeros."
        )

    def variate(chance: Array) -> Array:
        return _variate(law, 1 - chance if data.sign > 0 else chance, data.sign)

    x, rows = variate(points.chance), thinned(values.size)
    exact = ~points.intervals & np.isfinite(points.bounds[:, 1])
    exact |= exact.sum() < 2
    line = np.polynomial.Polynomial.fit(x[exact], (np.log(values) if log else values)[exact], 1)
    ax, ends = style.axes(ax), np.linspace(x[0], x[-1], 2 if data.floor is None else 80)
    straight = np.exp(line(ends)) if log else line(ends).clip(data.floor, np.inf)
    style.fit_axis(ax, "x", x)
    style.fit_axis(ax, "y", values, straight, log)
    bounds = fitted.shown(data, points.bounds[rows])
    marks.observations(ax, x[rows], values[rows], noun, points[rows], bounds)
    ax.plot(ends, straight, "--", color=style.RED, label=f"{law.capitalize()}, least squares")
    if not isinstance(fit, ExtremeValueModel):
        odds = 1 / points.chance - 1
        chance = 1 / (1 + np.geomspace(odds[0], odds[-1], 80))
        curve = data.sign * np.median(fitted.Law.of(fit).level(chance), axis=0)
        name = f"{data.kind}: {fitted.name_of(fit)}"
        ax.plot(variate(chance), curve, color=style.BLUE, linewidth=1.8, label=name)

    ticks, apart = dict[float, str](), 0.5 * np.ptp(x) / style.inches(ax)[0]
    for below, at in zip(_TICKS, _variate(law, _TICKS, data.sign), strict=True):
        if x.min() <= at <= x.max() and all(abs(at - other) > apart for other in ticks):
            ticks[at] = f"{below:g}"
    ax.set_xticks([*ticks], [*ticks.values()])
    style.label(ax, f"Probability below ({law.capitalize()} paper)", style.quantity(data))
    style.legend(ax, "upper left")
    return ax
