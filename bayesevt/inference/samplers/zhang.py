"""The posteriors behind the GPD estimators of Zhang and Stephens (2009) and Zhang (2010)."""

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.estimators.zhang import METHODS, NEGLIGIBLE, at_best_d, mean_t, theta_prior
from bayesevt.numerics.special import Array


def sample(
    data: Observations, method: str, size: int, rng: np.random.Generator
) -> tuple[dict[str, Array], str]:
    """Independent draws of sigma and xi, and their prior in words.

    With a flat prior on log sigma, the profile likelihood of theta is also its marginal likelihood,
    and given theta, n*d/(the best d) is Gamma(n). Drawing that too, and not theta alone, gives the
    return levels their whole uncertainty.
    """
    from scipy.interpolate import CubicSpline

    checks.choice(method, "sampler=", METHODS)
    if data.kind != "GPD":
        raise EVTError(f"The sampler {method!r} is for the GPD, and the model is {data.kind}.")
    frame, prior = data.frame, theta_prior(data, method)

    def t_of(v: Array) -> Array:
        return np.log(prior.gap + np.exp(v))

    def log_prior(v: Array) -> Array:
        return v - (1 + 1 / prior.shape) * np.log1p(prior.shape * np.exp(v) / prior.scale)

    words = (
        f"flat in log sigma, and xi/sigma + {(1 - prior.gap) / frame.span:.4g} is GPD with scale "
        f"{prior.scale / frame.span:.4g} and shape {prior.shape:g}, both set from the data as by "
        f"{'Zhang (2010)' if prior.gap else 'Zhang and Stephens (2009)'}"
    )
    least, tied = 1e-13, data.ties(frame.hi)
    if tied > 1 and not prior.gap:  # else the posterior is improper
        margin = (1 - frame.u[frame.u < 1 - 1e-12].max(initial=0.0)) / 2
        least = margin / (1 + margin)
        words += (
            f"; as {tied} values are tied at the most extreme, an endpoint lies at least "
            f"{margin * frame.span:.3g} beyond them"
        )
    centre = np.log(max(np.exp(mean_t(frame, prior)[0]) - prior.gap, least))
    v = np.linspace(np.log(least), max(centre, np.log(prior.scale)) + 60, 97)
    for zoom in range(12):
        heights, d = at_best_d(frame, t_of(v))
        density = heights + log_prior(v)
        if not zoom and data.ties(frame.lo):  # ties with the threshold raise a spike far out
            valley = np.where(v > centre, density, np.inf).argmin()
            density[valley + 1 :] = -np.inf
        held = np.flatnonzero(density > density.max() - NEGLIGIBLE)
        if held[-1] - held[0] > v.size // 2 and np.isfinite(density).all():
            break
        last = min(held[-1] + 1, np.flatnonzero(density > -np.inf)[-1])
        v = np.linspace(v[max(held[0] - 1, 0)], v[last], v.size)
    fine = np.linspace(v[0], v[-1], 8193)
    mass = np.exp(CubicSpline(v, density - density.max())(fine))
    cdf = np.append(0.0, np.cumsum(mass[1:] + mass[:-1]))
    drawn = np.interp(rng.random(size) * cdf[-1], cdf, fine)
    d = np.exp(CubicSpline(v, np.log(d))(drawn)) * rng.standard_gamma(frame.n, size) / frame.n
    xi = t_of(drawn) / d
    return {"sigma": frame.parameters(0.0, d, xi)[1], "xi": xi}, words
