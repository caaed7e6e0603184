"""The space that NUTS moves in, where the regional posterior is close to a standard normal.

A point holds three values for each site, then for each pooled parameter its spread and its
coefficients. A site's parameter is m + s*z, where m and s are its mean and sd given the regional
law and a normal stand-in for the site's likelihood. As the spread falls to 0 that is the usual
non-centred form, mean + spread*z. Where the record says more than the region does, it turns into
the centred form, which is then the one without a funnel. The stand-ins come from a pilot fit. They
bear on the speed of sampling, and not on the posterior.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from bayesevt.inference.regional.transforms import (
    Chart,
    Ends,
    Index,
    Linear,
    Normal,
    Separate,
    softplus,
)
from bayesevt.model.priors.prior import XI_RANGE

_SHARPNESS = 20.0


class Nodes(NamedTuple):
    """The distinct values of all sites, with their counts as points and weights as cut-offs."""

    value: Any
    site: Any
    count: Any
    weight: Any


class Caps(NamedTuple):
    """Blocks that are known only to reach a value: a column a site, and a row for each coverage.

    A count of 0 pads a column. A region without such blocks has no rows.
    """

    value: Any
    coverage: Any
    count: Any


class Guide(NamedTuple):
    """For each site, normal stand-ins for its likelihood: of xi, x2 given xi, and x1 given both."""

    lo: Any
    hi: Any
    near: Any
    xi: Any
    xi_variance: Any
    #: The means of x2 and x1 are these intercepts, plus the slopes times what they are given.
    x2: Any
    x2_by_xi: Any
    x2_variance: Any
    x1: Any
    x1_by_xi: Any
    x1_by_x2: Any
    #: The log of the sd of x1, likewise.
    log_sd: Any
    log_sd_by_x2: Any


class Level(NamedTuple):
    """The regression of one pooled parameter, with its priors and the pilot's view of it."""

    matrix: Any
    prior_mean: Any
    prior_variance: Any
    #: The spread's prior: a half-normal of this scale, added to a floor.
    prior_spread: Any
    floor: Any
    coefficients: Any
    #: The variance of each site's own estimate.
    noise: Any
    #: The spread is floor + knee*softplus(start + step*u).
    knee: Any
    start: Any
    step: Any

    def backward(self, u: Any, w: Any, xp: Any) -> tuple[Any, Any, Any]:
        """The spread and the coefficients, and their log prior with its Jacobian."""
        x = self.start + self.step * u
        excess = self.knee * softplus(x, xp)
        spread = self.floor + excess
        weight = 1 / (spread[..., None] ** 2 + self.noise)
        precision = (weight[..., None] * self.matrix**2).sum(axis=-2) + 1 / self.prior_variance
        coefficients = self.coefficients + w * precision**-0.5
        misfit = (coefficients - self.prior_mean) ** 2 / self.prior_variance + xp.log(precision)
        total = misfit.sum(axis=-1) + (excess / self.prior_spread) ** 2
        return spread, coefficients, -0.5 * total - softplus(-x, xp)


class Values(NamedTuple):
    mu: Any
    sigma: Any
    xi: Any
    spreads: dict[str, Any]
    coefficients: dict[str, Any]
    #: With the Jacobian, and up to a constant.
    log_prior: Any


def within_range(x: Any, xp: Any) -> Any:
    """xi from its normal variable: the same, but bent close to the limits so as to stay inside."""
    below, above = _SHARPNESS * (XI_RANGE[0] - x), _SHARPNESS * (x - XI_RANGE[1])
    return x + (softplus(below, xp) - softplus(above, xp)) / _SHARPNESS


def log_terms(nodes: Nodes, mu: Any, sigma: Any, xi: Any, xp: Any) -> Any:
    """Each node's part of the log likelihood. The sites are on the parameters' last axis."""
    mu, scale, log_scale, xi = (x[..., nodes.site] for x in (mu, sigma, xp.log(sigma), xi))
    h = xp.reduced((nodes.value - mu) / scale, xi)
    return -nodes.count * (log_scale + (1 + xi) * h) - nodes.weight * xp.exp(-h)


def log_capped(caps: Caps, mu: Any, sigma: Any, xi: Any, xp: Any) -> Any:
    """Each site's sum of log(1 - F(value)^coverage) over its capped blocks."""
    mu, sigma, xi = (x[..., None, :] for x in (mu, sigma, xi))
    expected = caps.coverage * xp.exp(-xp.reduced((caps.value - mu) / sigma, xi))
    return (caps.count * xp.log(xp.expand(expected, -1.0))).sum(axis=-2)


def chart_for(pooled: Any, index_flood: bool) -> Chart:
    return Index() if index_flood else Separate() if len(pooled) == 1 else Linear()


@dataclass(frozen=True)
class Space:
    """Its arrays are numbers, or variables that stand for them in a graph."""

    index_flood: bool
    guide: Guide
    levels: dict[str, Level]

    @property
    def size(self) -> Any:
        sizes = (1 + level.matrix.shape[1] for level in self.levels.values())
        return 3 * self.guide.lo.shape[0] + sum(sizes)

    def backward(self, v: Any, xp: Any) -> Values:
        """The parameters at a point, or at points along the first axes."""
        guide, sites = self.guide, self.guide.lo.shape[0]
        z1, z2, z3 = (v[..., i * sites : (i + 1) * sites] for i in range(3))
        spreads, coefficients, laws, total, place = {}, {}, {}, 0.0, 3 * sites
        for name, level in self.levels.items():
            end = place + 1 + level.matrix.shape[1]
            spread, beta, log_prior = level.backward(v[..., place], v[..., place + 1 : end], xp)
            mean = (level.matrix * beta[..., None, :]).sum(axis=-1)
            spreads[name], coefficients[name] = spread, beta
            laws[name], total, place = Normal(mean, spread[..., None] ** 2), total + log_prior, end

        of_xi = Normal(guide.xi, guide.xi_variance).times(laws["xi"])
        if scale := laws.get("sigma"):  # the regional law of x2 bears on xi too
            slope, noise = guide.x2_by_xi, guide.x2_variance + scale.variance
            variance = 1 / (1 / of_xi.variance + slope**2 / noise)
            surprise = scale.mean - guide.x2 - slope * of_xi.mean
            of_xi = Normal(of_xi.mean + variance * slope * surprise / noise, variance)
        x3 = of_xi.mean + of_xi.variance**0.5 * z3
        of_x2 = Normal(guide.x2 + guide.x2_by_xi * x3, guide.x2_variance).times(scale)
        x2, xi = of_x2.mean + of_x2.variance**0.5 * z2, within_range(x3, xp)
        chart, at = chart_for(self.levels, self.index_flood), Ends(*guide[:3])
        if isinstance(chart, Index):
            x2, log_slope = chart.clear_of_zero(x2, of_x2.variance**0.5, xi, at, xp)
            total = total + log_slope.sum(axis=-1)
        point = chart.placed(
            z1,
            guide.x1 + guide.x1_by_xi * x3 + guide.x1_by_x2 * x2,
            xp.exp(guide.log_sd + guide.log_sd_by_x2 * x2),
            x2,
            xi,
            laws.get("mu"),
            at,
            xp,
        )
        terms = point.log_jacobian + 0.5 * xp.log(of_xi.variance * of_x2.variance)
        for name, law in laws.items():
            terms = terms + law.logpdf({"mu": point.location, "sigma": x2, "xi": x3}[name], xp)
        return Values(point.mu, point.sigma, xi, spreads, coefficients, total + terms.sum(axis=-1))
