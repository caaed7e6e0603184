"""Priors, for `model.sample(prior=...)`. The manual's page on priors gives their densities."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.model.priors import prior
from bayesevt.model.priors.expert import Expert, gamma_from_quantiles
from bayesevt.model.priors.prior import Prior

__all__ = [
    "custom",
    "default",
    "expert",
    "fixed_xi",
    "flat",
    "jeffreys",
    "martins_stedinger",
    "mdi",
    "penalised_complexity",
]


def default() -> Prior:
    """Flat in mu and log sigma, and Normal(0, 0.5) for xi, cut to (-1, 3)."""
    return Prior()


def flat() -> Prior:
    """Flat in mu and log sigma, and uniform for xi on (-1, 3)."""
    return prior.Flat()


def mdi() -> Prior:
    """Zellner's maximal data information prior, cut to -1 < xi < 3."""
    return prior.MaximalDataInformation()


def jeffreys() -> Prior:
    """Jeffreys' prior for the GPD or the NHPP, on -1/2 < xi < 3."""
    return prior.Jeffreys()


def martins_stedinger() -> Prior:
    """The prior of flood hydrology: Beta(9, 6) for xi on (-1/2, 1/2), with mean 0.1."""
    return prior.MartinsStedinger()


def penalised_complexity(*, rate: float = 4.0) -> Prior:
    """Shrinks xi towards 0, the more for a higher `rate`, and keeps the mean finite (xi < 1)."""
    return prior.PenalisedComplexity(checks.number(rate, "rate=", above=0))


def fixed_xi(value: float) -> Prior:
    """Holds xi at `value`: 0 gives the Gumbel, or the exponential over a threshold."""
    return custom(xi=checks.number(value, "xi"))


def custom(*, mu: Any = None, sigma: Any = None, xi: Any = None) -> Prior:
    """Continuous SciPy distributions for any of the parameters; the others keep the default.

    `mu` and `sigma` are in the data's units. A number in place of a distribution fixes that
    parameter. Where the distribution of `xi` is unbounded, it is cut at -1 or 3.
    """
    if isinstance(xi, numbers.Real):
        xi = checks.number(xi, "xi")
    elif xi is not None:
        _law(xi, "xi")
    if isinstance(mu, numbers.Real):
        mu = checks.number(mu, "mu")
    elif mu is not None:
        _law(mu, "mu")
    if isinstance(sigma, numbers.Real):
        sigma = checks.number(sigma, "sigma", above=0)
    elif sigma is not None:
        _positive(_law(sigma, "sigma"), "sigma")
    made = prior.Custom(mu, sigma, xi)
    if not isinstance(xi, float) and made.xi_range[0] >= made.xi_range[1]:
        raise EVTError("The prior for xi lies outside (-1, 3). Give it a bounded support.")
    return made


def expert(*, level: Mapping[float, Any], steps: Mapping[float, Any] | None = None) -> Prior:
    """Beliefs about return levels, after Coles and Tawn (1996).

    `level` maps one return period (annual definition) to a belief about its level. `steps` maps up
    to two longer periods to beliefs about how much further out each level lies than the one
    before. A belief is a SciPy distribution, or the pair (median, 90% quantile) of a gamma:

        expert(level={10: (59, 72)}, steps={100: (43, 70), 1000: (100, 120)})
    """
    steps = {} if steps is None else steps
    if not isinstance(level, Mapping) or len(level) != 1:
        raise EVTError("level= must map one return period to a belief, as in {10: (59, 72)}.")
    if not isinstance(steps, Mapping) or len(steps) > 2:
        raise EVTError("steps= must map one or two return periods to beliefs.")
    first = checks.number(next(iter(level)), "The return period of level=", above=1)
    later = {checks.number(p, "A return period of steps=", above=first): steps[p] for p in steps}
    laws = [_belief(next(iter(level.values())), "level=")]
    laws += [_positive(_belief(later[period], "steps="), "a step") for period in sorted(later)]
    return Expert((first, *sorted(later)), tuple(laws))


def _belief(belief: Any, name: str) -> Any:
    if isinstance(belief, tuple | list) and len(belief) == 2:
        return gamma_from_quantiles(*checks.vector(belief, f"A belief of {name}"))
    return _law(belief, name)


def _law(law: Any, name: str) -> Any:
    try:
        lower, upper = map(float, law.support())
        discrete = hasattr(getattr(law, "dist", law), "pmf") and not hasattr(law, "icdf")
        usable = lower < upper and not discrete and np.size(law.logpdf(law.median())) == 1
    except (AttributeError, TypeError):
        usable = False
    if not usable:
        raise EVTError(
            f"The prior for {name} must be one continuous SciPy distribution with valid "
            f"parameters, such as scipy.stats.norm(0, 0.3), not {law!r}."
        )
    return law


def _positive(law: Any, name: str) -> Any:
    if law.support()[1] <= 0:
        raise EVTError(f"The prior for {name} has no weight above 0, and {name} is positive.")
    return law
