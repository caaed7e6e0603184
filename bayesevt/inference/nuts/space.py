"""The space that NUTS moves in: a chart and the logit of xi, standardised by a pilot fit.

The parameters, `theta`, are (first, sigma, xi), where `first` is mu or a GPD's rate.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.samplers import direct
from bayesevt.inference.samplers.diagnostics import ALL_FIXED
from bayesevt.inference.samplers.narrow import Ends, Narrow
from bayesevt.model.priors.prior import Prior, Setting
from bayesevt.model.transforms import stationary
from bayesevt.model.transforms.sharkey_tawn import chosen_m
from bayesevt.model.transforms.stationary import Anchors, Chart
from bayesevt.numerics.arrays import NUMPY

_FOR_ALL = ["wall-free", "plain"]
_FOR_THE_NHPP = ["sharkey-tawn", "orthogonal", *_FOR_ALL]


@dataclass(frozen=True)
class Space:
    """`anchors`, `centre` and `scale` are numbers, or variables that stand for them in a graph.

    A point v stands for centre + scale @ v in the chart.
    """

    kind: str
    sign: int
    prior: Prior
    parameterization: str
    anchors: Anchors
    centre: Any = 0.0
    scale: Any = 1.0
    #: Under a narrow prior, what stands for the chart and the logit.
    narrow: Narrow | None = None

    @classmethod
    def of(cls, data: Observations, prior: Prior, parameterization: str | None, m: Any) -> Self:
        offered = _FOR_THE_NHPP if data.kind == "NHPP" else _FOR_ALL
        is_open = parameterization == "plain" or (parameterization is None and m is None)
        narrow = direct.narrow_transform(data, prior) if is_open else None
        default = "plain" if narrow else offered[0]
        name = default if parameterization is None else parameterization
        checks.choice(name, f"parameterization= for the {data.kind} model", offered)
        if m is not None and name != "sharkey-tawn":
            raise EVTError("m= belongs to the NHPP's 'sharkey-tawn' parameterization.")
        if name == "orthogonal" and (prior.xi_range[0] < -1 or prior.xi_range[1] <= -1):
            raise EVTError("The orthogonal parameterization needs a prior with xi > -1.")
        if not narrow and prior.fixed.keys() - {"xi"}:
            raise EVTError(
                f"The {name!r} parameterization mixes mu and sigma, so it cannot keep one of them "
                "fixed. Leave out parameterization= and m=."
            )
        if len(prior.fixed) == 3:
            raise EVTError(ALL_FIXED)
        pilot = direct.pilot(data, prior)
        anchors, count = Anchors(data.lo, data.hi), data.count
        if count and name == "sharkey-tawn":
            if m is None:
                m = chosen_m(count.n, float(np.median(pilot[2])))
            anchors = anchors._replace(block=count.exposure / checks.number(m, "m=", above=0))
        if count and data.kind == "GPD" and not count.poisson:
            anchors = anchors._replace(most=count.values / count.exposure)
        space = cls(data.kind, data.sign, prior, name, anchors, narrow=narrow)
        with np.errstate(all="ignore"):
            x = np.array(space.forward(pilot, NUMPY))
        x = x[:, np.isfinite(x).all(axis=0)]
        covariance = np.cov(x) + 1e-20 * np.eye(len(x))
        # The other parameterizations are there for what they do to the correlations.
        share = 0.999 if narrow or name == "wall-free" else 0
        kept = np.eye(len(x)) + share * (1 - np.eye(len(x)))
        return replace(
            space, centre=np.median(x, axis=1), scale=np.linalg.cholesky(covariance * kept)
        )

    @property
    def size(self) -> int:
        return 3 - len(self.prior.fixed)

    @property
    def length(self) -> int:
        """That of theta in a PyMC model, which leaves out a fixed xi."""
        return 3 if self.prior.fixed_xi is None else 2

    @property
    def chart(self) -> Chart:
        if self.kind == "GPD":
            return stationary.Excess(plain=self.parameterization == "plain")
        special: dict[str, Chart] = {
            "wall-free": stationary.WallFree(),
            "orthogonal": stationary.Orthogonal(),
        }
        return special.get(self.parameterization, stationary.Block())

    def forward(self, theta: Any, xp: Any) -> list[Any]:
        first, sigma, xi = theta
        if self.narrow is not None:
            at, is_gpd = self.anchors, self.kind == "GPD"
            x = self.narrow.forward(
                [at.lo if is_gpd else first, xp.log(sigma), xi], Ends(*at[:2]), xp
            )
            return [stationary.from_rate(first, at, xp), *x] if is_gpd else x
        x = [*self.chart.forward(first, sigma, xi, self.anchors, xp)]
        if self.size == 3:
            lower, upper = self.prior.xi_range
            x.append(xp.log((xi - lower) / (upper - xi)))
        return x

    def backward(self, v: Any, xp: Any) -> tuple[tuple[Any, Any, Any], Any]:
        """theta at a standardised point, and the log Jacobian up to a constant."""
        x = self.centre + (self.scale * v[..., None, :]).sum(axis=-1)
        if self.narrow is not None:
            return self._from_narrow(self.narrow, x, xp)
        xi, of_xi = self.prior.fixed_xi, 0.0
        if self.size == 3:
            xi, of_xi = stationary.between(*self.prior.xi_range, x[..., 2], xp)
        first, sigma, of_rest = self.chart.backward(x[..., 0], x[..., 1], xi, self.anchors, xp)
        return (first, sigma, xi), of_xi + of_rest

    def _from_narrow(self, narrow: Narrow, x: Any, xp: Any) -> tuple[tuple[Any, Any, Any], Any]:
        at, zero = self.anchors, 0 * x[..., 0]
        given = {i: x[..., place] for place, i in enumerate(narrow.free, self.kind == "GPD")}
        three = [given.get(i, zero) for i in range(3)]
        (first, log_sigma, xi), total = narrow.backward(three, Ends(*at[:2]), xp)
        if self.kind == "GPD":
            first, of_rate = stationary.to_rate(x[..., 0], at, xp)
            total = total + of_rate
        sigma = xp.exp(log_sigma) if 1 in given else np.float64(self.prior.fixed["sigma"]) + zero
        return (first, sigma, xi), total + log_sigma

    def log_prior(self, theta: Any, xp: Any) -> Any:
        """The prior's log density in theta, up to a constant."""
        first, sigma, xi = theta
        prior, (lo, _, _, most) = self.prior, self.anchors
        setting, mu = Setting(self.kind, self.sign, lo), first
        total = -xp.log(sigma)
        if self.kind == "GPD" and prior.covers_rate:
            total = -xp.log(first)
            mu, sigma = lo + sigma * xp.expand(xp.log(first), xi), sigma * first**xi
        elif self.kind == "GPD":
            mu, total = lo, total - xp.log(first if most is None else first * (most - first)) / 2
        if prior.fixed_xi is None:
            total = total + prior.log_xi(xi, setting, xp)
        return (
            total + prior.log_tilt(mu, sigma, xi, setting, xp) if prior.tilted(self.kind) else total
        )
