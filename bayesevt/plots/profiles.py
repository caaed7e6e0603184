"""The profile likelihood of one parameter or level."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.errors import EVTError
from bayesevt.hints import Covariates, Definition
from bayesevt.inference.fitting import fit
from bayesevt.numerics.special import Array, normal_bound
from bayesevt.plots import parameters, style
from bayesevt.plots.parameters import SHAPE
from bayesevt.plots.view import View, at_site, model_of, quiet_limits
from bayesevt.results import wording
from bayesevt.results.estimate import Estimate, fit_of
from bayesevt.results.posterior import Posterior


def _mle(given: ExtremeValueModel | Posterior | Estimate) -> Estimate:
    if isinstance(given, Estimate) and given.method == "mle":
        return given
    model = model_of(given)
    return Estimate(fit(model))


def _points(
    ends: Callable[[float], pd.Series], roots: Array, least: float | None
) -> tuple[Array, Array, pd.Series]:
    """Values on the profile, their signed roots of the deviance, and the fourth root's interval.

    The `ends` of the interval at each root r lie on the profile, at -r^2/2. It stops at `least`.
    """
    table = pd.DataFrame([ends(root) for root in roots])
    values = np.array([*table["lower"][::-1], table["estimate"].iloc[0], *table["upper"]])
    signed = np.array([*-roots[::-1], 0, *roots])
    if values[0] == least and values[-1] > least:  # find how high it is there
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
    return values, signed, table[wording.ENDS].iloc[3]


def _digits(value: float, among: Array) -> int:
    if not np.isfinite(value) or value == 0:
        return 3
    return int(max(3, np.log10(abs(value)) + 1, 3 + np.log10(abs(value) / np.ptp(among))))


def profile(
    result: Posterior | Estimate | ExtremeValueModel,
    of: str | float = SHAPE,
    *,
    at: Covariates | None = None,
    prob: float = 0.95,
    definition: Definition | None = None,
    site: Hashable | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The profile log likelihood of a parameter, or of a return level.

    Parameters
    ----------
    result : Estimate, Posterior or model
        An MLE, which may hold parameters fixed. For a model or any other result, it is the MLE of
        its data.
    of : str or float, default "xi"
        The name of a parameter, or a return period for its level. For a family without a shape,
        the default is the 100-year level.
    at : mapping, optional
        Gives a level its covariates, as for `return_level`.
    prob : float, default 0.95
        The probability of the interval, which is where the profile lies above the dashed line.
    definition : {"annual", "recurrence"}, optional
        Of the return period, as for the result's own `return_level`.
    site : label, optional
        One site of a region, whose own record is then profiled.
    ax : Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> fit = evt.GEVModel(evt.example("portpirie")).fit()
    >>> evt.plots.profile(fit).get_xlabel()
    'Shape, xi'
    """
    from scipy.interpolate import PchipInterpolator
    from scipy.special import erf

    view = View.of(mle := _mle(at_site(result, site)))
    at = view.at(at)
    of = parameters.chosen(view, of, [n for n in mle.params.index if n not in fit_of(mle).fixed])
    z = normal_bound(checks.number(prob, "prob=", 0, 1))

    def ends(root: float) -> pd.Series:
        share = erf(root / np.sqrt(2))
        if isinstance(of, str):
            return mle.summary(interval="profile", prob=share).loc[of]
        return view.return_level(of, at, share, definition, "profile").iloc[0]

    roots = z * np.array([0.2, 0.45, 0.72, 1.0, 1.18, 1.36])
    least = {"xi": -1}.get(of) if isinstance(of, str) else view.data.floor
    with quiet_limits():
        values, signed, (best, lower, upper) = _points(ends, roots, least)
    fine = np.union1d(np.linspace(signed[0], signed[-1], 120), signed)

    ax, log = style.axes(ax), not isinstance(of, str) and style.is_heavy(values)
    inside = np.abs(signed) <= z * (1 + 1e-9)
    style.fit_axis(ax, "x", values[inside], values, log)
    ax.set_ylim(-(roots[-1] ** 2) / 2, (0.55 if at else 0.4) * z**2)
    curve = PchipInterpolator(signed, np.log(values) if log else values)(fine)
    x = np.exp(curve) if log else curve
    ax.plot(x, -(fine**2) / 2, **style.CURVE)
    ax.plot(best, 0, label=f"MLE, {best:,.{_digits(best, values)}g}", **style.POINTS)
    limits = " to ".join(f"{end:,.{_digits(end, values)}g}" for end in (lower, upper))
    name = f"{wording.percent(prob)} interval, {limits}"
    ax.axhline(-(z**2) / 2, color=style.RED, linestyle="--", linewidth=1.2, label=name)
    ax.axvspan(*np.clip([lower, upper], *ax.get_xlim()), **style.BAND | {"alpha": 0.08})
    style.label(ax, parameters.axis_name(view, of), "Log likelihood less its maximum")
    title = "" if isinstance(of, str) else view.caption(at)
    style.legend(ax, "upper right" if best < np.mean(ax.get_xlim()) else "upper left", title=title)
    return ax
