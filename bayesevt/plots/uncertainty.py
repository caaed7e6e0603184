"""What is known of one parameter or level: its profile likelihood, and its prior and posterior."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.errors import EVTError
from bayesevt.families.gev import GenExtreme
from bayesevt.model.priors.draws import draw_theta
from bayesevt.model.priors.expert import Expert
from bayesevt.model.priors.prior import Custom, Setting
from bayesevt.model.priors.slopes import slope_precision
from bayesevt.model.priors.spec import Described
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array, normal_bound
from bayesevt.plots import fitted, style
from bayesevt.results.comparison import estimate
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

_VAGUE = "Prior: vague, with no density to draw"
_MEANINGS = {"mu": "Location", "sigma": "Scale", "xi": "Shape"}


def axis_name(result: Any, of: Any) -> str:
    """Of a parameter, or of the level of a period."""
    data = result._data
    if not isinstance(of, str):
        level = fitted.level_name(of, fitted.timed(result)._periods.unit)
        return (
            style.quantity(data, f"{level} of")
            if data.name
            else style.with_units(level, data.units)
        )
    text = f"{_MEANINGS[of]}, {of}" if of in _MEANINGS else style.printable(of)
    return style.with_units(text, data.units if of in ("mu", "sigma", "threshold") else None)


def _wanted(of: Any, names: Any) -> Any:
    if isinstance(of, str):
        return checks.choice(of, "The parameter", list(names))
    return checks.number(of, "The return period", above=0)


def _mle(given: Any) -> Estimate:
    data = fitted.data_of(given, or_model=True)
    if isinstance(given, Estimate) and given.method == "mle":
        return given
    return (
        given.fit("mle")
        if isinstance(given, ExtremeValueModel)
        else estimate(data, given._predictors, "mle")
    )


def profile(
    result: Any,
    of: str | float = "xi",
    *,
    at: Any = None,
    prob: float = 0.95,
    definition: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The profile log likelihood of a parameter, or of the level if `of` is a return period.

    The interval of probability `prob` is where it lies above the dashed line. `result` is an MLE,
    which may hold parameters fixed. For a model or any other result, it is the MLE of its data.
    `at` gives a level its covariates, as for `return_level`.
    """
    from scipy.interpolate import PchipInterpolator
    from scipy.special import erf

    mle = fitted.timed(_mle(result))
    at = fitted.setting(mle, at)
    where = at if fitted.varies(mle) else None
    of = _wanted(of, [name for name in mle.params.index if name not in mle._fit.fixed])
    z = normal_bound(checks.number(prob, "prob=", 0, 1))

    def ends(root: float) -> pd.Series:
        options: dict[str, Any] = {"interval": "profile", "prob": erf(root / np.sqrt(2))}
        if isinstance(of, str):
            return mle.summary(**options).loc[of]
        return mle.return_level(of, definition=definition, at=where, **options).iloc[0]

    # The ends of the interval at each signed root r of the deviance lie on the profile, at -r^2/2.
    roots = z * np.array([0.2, 0.45, 0.72, 1.0, 1.18, 1.36])
    with fitted.up_to_the_threshold():
        table = pd.DataFrame([ends(root) for root in roots])
    best, (lower, upper) = table["estimate"].iloc[0], table[["lower", "upper"]].iloc[3]
    values = np.array([*table["lower"][::-1], best, *table["upper"]])
    signed = np.array([*-roots[::-1], 0, *roots])
    least = {"xi": -1}.get(of) if isinstance(of, str) else mle._data.floor
    if values[0] == least and values[-1] > least:  # the profile stops there: find how high
        first = int(np.argmax(values > least)) - 1
        far, near = -signed[first], -signed[first + 1]
        for _ in range(6 * (far > 0)):
            middle = (far + near) / 2
            far, near = (middle, near) if ends(middle)["lower"] == least else (far, middle)
        values, signed = values[first:], np.append(-far, signed[first + 1 :])
    values, signed = values[np.isfinite(values)], signed[np.isfinite(values)]
    if not np.ptp(values):
        if values[0] == least:
            raise EVTError(f"The level is {least:g}, the floor, throughout. It has no profile.")
        raise EVTError("The likelihood is too flat to have a profile. Use the posterior.")
    fine = np.union1d(np.linspace(signed[0], signed[-1], 120), signed)

    ax, log = style.axes(ax), not isinstance(of, str) and style.is_heavy(values)
    inside = np.abs(signed) <= z * (1 + 1e-9)
    style.fit_axis(ax, "x", values[inside], values, log)
    ax.set_ylim(-(roots[-1] ** 2) / 2, (0.55 if at else 0.4) * z**2)
    curve = PchipInterpolator(signed, np.log(values) if log else values)(fine)
    x = np.exp(curve) if log else curve
    ax.plot(x, -(fine**2) / 2, color=style.BLUE, linewidth=1.8)
    ax.plot(best, 0, label=f"MLE, {best:,.{_digits(best, values)}g}", **style.POINTS)
    limits = " to ".join(f"{end:,.{_digits(end, values)}g}" for end in (lower, upper))
    name = f"{style.percent(prob)} interval, {limits}"
    ax.axhline(-(z**2) / 2, color=style.RED, linestyle="--", linewidth=1.2, label=name)
    ax.axvspan(*np.clip([lower, upper], *ax.get_xlim()), **style.BAND | {"alpha": 0.08})
    style.label(ax, axis_name(mle, of), "Log likelihood less its maximum")
    title = "" if isinstance(of, str) else fitted.setting_text(mle, at)
    style.legend(ax, "upper right" if best < np.mean(ax.get_xlim()) else "upper left", title=title)
    return ax


def _digits(value: float, among: Array) -> int:
    if not np.isfinite(value) or value == 0:
        return 3
    return int(max(3, np.log10(abs(value)) + 1, 3 + np.log10(abs(value) / np.ptp(among))))


def _smoothed(draws: Array, x: Array, limits: tuple[float, float] = (-np.inf, np.inf)) -> Array:
    """A kernel density on an even grid, by Silverman's rule, reflected at the limits."""
    from scipy.ndimage import gaussian_filter1d

    step = x[1] - x[0]
    mirrored = np.concatenate([draws, *(2 * end - draws for end in limits if np.isfinite(end))])
    edges = x[0] + step * (np.arange(-x.size, 2 * x.size + 1) - 0.5)
    width = 0.9 * np.ptp(np.quantile(draws, [0.25, 0.75])) / 1.34 * draws.size**-0.2
    counts = np.histogram(mirrored, edges)[0] / (draws.size * step)
    smooth = gaussian_filter1d(counts, np.clip(width / step, 0.5, x.size / 4), mode="constant")
    return np.where((x < limits[0]) | (x > limits[1]), 0.0, smooth[x.size : 2 * x.size])


def _levels(result: Any, tail: GenExtreme, period: float) -> Array:
    periods = fitted.timed(result)._periods
    levels = tail.level(periods.rates(period, periods.definition(None))[1][0])
    return periods.sign * periods.range.clip(levels)


def _prior_draws(result: Posterior, of: Any) -> Array | None:
    data = result._data
    try:
        named = data.named(*draw_theta(data, result.prior, np.random.default_rng(0), 8000))
    except EVTError:  # it is improper
        return None
    if isinstance(of, str):
        return named.get(of)
    return _levels(
        result, GenExtreme(*data.theta(named)).over(data.scaling * named.get("rate", 1)), of
    )


def _of_a_slope(result: Posterior, of: Any, x: Array) -> tuple[Array | None, str]:
    """A slope in the user's units is a sum of the independent normal ones that were fitted."""
    predictors = fitted.predictors_of(result)
    shown = predictors.coefficients
    if (
        of not in shown.labels
        or np.abs((row := shown.matrix[shown.labels.index(of)])[:3]).max() > 1e-9
    ):
        informed = result.prior.tilted(predictors.data.kind) or str(of).startswith("xi")
        return None, "Prior: set at the mean covariates" if informed else _VAGUE
    used, precision = row[3:] != 0, slope_precision(predictors.likelihood)
    if not precision[used].all():
        return None, _VAGUE
    variance = np.sum(row[3:][used] ** 2 / precision[used])
    return np.exp(-(x**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance), "Prior"


def _prior_density(result: Posterior, of: Any, x: Array) -> tuple[Array | None, str]:
    """On the grid, and its name. One that is improper has no height to draw."""
    prior, data = result.prior, result._data
    if isinstance(prior, Described):
        return None, "Prior: known only by its description"
    if of == "xi" and not (isinstance(prior, Expert) and len(prior.beliefs) == 3):
        setting, (low, high) = Setting(data.kind, data.sign, data.threshold), prior.xi_range
        # The substitution tames a density that is infinite at an end, as Jeffreys' is.
        angle = np.pi * (np.arange(4000) + 0.5) / 4000
        nodes = low + (high - low) * (1 - np.cos(angle)) / 2
        with np.errstate(all="ignore"):
            heights, shown = (np.exp(prior.log_xi(at, setting, NUMPY)) for at in (nodes, x))
        total = np.mean(heights * np.sin(angle)) * np.pi * (high - low) / 2
        return np.where((x > low) & (x < high), shown / total, 0.0), "Prior"
    if of in ("mu", "sigma") and isinstance(prior, Custom) and (law := getattr(prior, of)):
        return law.pdf(x) * (1 if of == "mu" else (x > 0) / (1 - law.cdf(0))), "Prior"
    if fitted.varies(result):
        return _of_a_slope(result, of, x)
    if (draws := _prior_draws(result, of)) is not None and np.ptp(draws):
        return _smoothed(draws, x), "Prior"
    return None, _VAGUE


def prior_posterior(
    result: Posterior, of: str | float = "xi", *, at: Any = None, ax: Axes | None = None
) -> Axes:
    """The prior and posterior densities of a parameter, or of the level if `of` is a period.

    The more alike they are, the less the data have said. An improper prior is named, not drawn.
    `at` gives a level its covariates, as for `return_level`.
    """
    fitted.data_of(result)
    if not isinstance(result, Posterior):
        raise EVTError("An estimate has no prior. Use model.sample(), or plot its profile.")
    of, at = _wanted(of, result._draws), fitted.setting(result, at)
    draws = (
        result._draws[of].ravel()
        if isinstance(of, str)
        else _levels(result, fitted.annual(result, at), of)
    )
    if not np.ptp(draws):
        raise EVTError(f"{of} is fixed at {draws[0]:g}, so it has no density. Choose another.")
    low, first, third, high = np.quantile(draws, [0.002, 0.25, 0.75, 0.998])
    low, high = max(low, first - 6 * (third - first)), min(high, third + 6 * (third - first))
    low, high = low - (high - low) / 6, high + (high - low) / 6
    limits = result.prior.xi_range if of == "xi" else (-np.inf, np.inf)
    if not isinstance(of, str) and (floor := result._data.floor) is not None:
        low, limits = max(low, floor), (floor, np.inf)
        high = high if high > low else draws.max()
    if of == "xi":
        low, high = max(min(low, -0.8), limits[0] - 0.05), min(max(high, 0.8), limits[1] + 0.05)
    x = np.linspace(low, high, 600)
    posterior, (prior, name) = _smoothed(draws, x, limits), _prior_density(result, of, x)

    ax = style.axes(ax)
    top = max(posterior.max(), 0 if prior is None else min(prior.max(), 2 * posterior.max()))
    ax.set(xlim=(low, high), ylim=(0, 1.3 * top))
    ax.plot(x, posterior, color=style.BLUE, linewidth=1.8, label="Posterior")
    ax.fill_between(x, posterior, **style.BAND)
    if prior is None:
        ax.plot([], [], " ", label=name)
    else:
        ax.plot(x, prior, "--", color=style.RED, label=name)
    style.label(ax, axis_name(result, of), "Density")
    title = "" if isinstance(of, str) else fitted.setting_text(result, at)
    style.legend(
        ax, "upper right" if posterior.argmax() < x.size / 2 else "upper left", title=title
    )
    return ax
