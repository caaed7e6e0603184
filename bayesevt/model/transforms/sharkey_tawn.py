"""The block counts at which the Poisson process's parameters are least correlated.

Sharkey and Tawn (2017) sample the parameters of the maximum of one m-th of the record, for an m
between m1 and m2, in place of the annual ones.
"""

import math

from bayesevt import checks


def _checked(r: float, xi: float) -> tuple[float, float]:
    return checks.number(r, "The count r", above=0), checks.number(xi, "xi", above=-0.5)


def sharkey_tawn_m1(r: float, xi: float) -> float:
    """The number of blocks at which sigma and xi are uncorrelated.

    Parameters
    ----------
    r : float
        The number of exceedances.
    xi : float
        The shape, above -1/2.

    Returns
    -------
    float
        For ``m=`` of `NHPPModel.sample`.

    References
    ----------
    Sharkey, P. and Tawn, J. A. (2017). A Poisson process reparameterisation for Bayesian
    inference for extremes. Extremes 20, 239-263.

    Examples
    --------
    >>> round(evt.sharkey_tawn_m1(100, 0.1))
    40
    """
    r, xi = _checked(r, xi)
    return r * math.exp(-1 / (1 + xi))


def sharkey_tawn_m2(r: float, xi: float) -> float:
    """The number of blocks at which mu and sigma are nearly uncorrelated.

    Parameters
    ----------
    r : float
        The number of exceedances.
    xi : float
        The shape, above -1/2.

    Returns
    -------
    float
        For ``m=`` of `NHPPModel.sample`.

    References
    ----------
    Sharkey, P. and Tawn, J. A. (2017). A Poisson process reparameterisation for Bayesian
    inference for extremes. Extremes 20, 239-263.

    Examples
    --------
    >>> round(evt.sharkey_tawn_m2(100, 0.1))
    104
    """
    r, xi = _checked(r, xi)
    return r * (2 * xi**2 + 13 * xi + 8) / (2 * xi**2 + 9 * xi + 8)


def chosen_m(r: int, xi: float) -> float:
    """r, at which mu and xi are uncorrelated, unless that is above m2."""
    return min(r, sharkey_tawn_m2(r, max(xi, -0.45)))
