"""What a transform is, and the one for a bounded xi."""

from dataclasses import dataclass
from typing import Any, Protocol

from bayesevt.model.likelihood import Beta, Likelihood


class Transform(Protocol):
    """Between the coefficients and as many coordinates in which no value leaves the support.

    The slopes stay as they are. The functions come from `xp`, for arrays and graphs alike.
    """

    def forward(self, likelihood: Likelihood, beta: Beta, xp: Any) -> Beta:
        """The coordinates."""

    def backward(self, likelihood: Likelihood, x: Beta, xp: Any) -> tuple[Beta, Any]:
        """The coefficients, and the log Jacobian."""


def between(lower: Any, upper: Any, x: Any, xp: Any) -> tuple[Any, Any]:
    """The value whose logit within a range is x, and the log of its derivative."""
    size = xp.abs(x)
    log_derivative = xp.log(upper - lower) - size - 2 * xp.log1p(xp.exp(-size))
    return lower + (upper - lower) / (1 + xp.exp(-x)), log_derivative


@dataclass(frozen=True)
class LogitXi:
    """xi as its logit within a range, and `rest` for mu and log sigma at that xi."""

    rest: Transform
    lower: Any
    upper: Any

    def forward(self, likelihood: Likelihood, beta: Beta, xp: Any) -> Beta:
        logit = xp.log((beta.xi - self.lower) / (self.upper - beta.xi))
        return self.rest.forward(likelihood, beta, xp)._replace(xi=logit)

    def backward(self, likelihood: Likelihood, x: Beta, xp: Any) -> tuple[Beta, Any]:
        xi, of_xi = between(self.lower, self.upper, x.xi, xp)
        beta, of_rest = self.rest.backward(likelihood, x._replace(xi=xi), xp)
        return beta, of_xi + of_rest


def within(transform: Transform, lower: float, upper: float) -> Transform:
    """The transform with xi kept in this range, which is one point where xi is fixed."""
    return transform if lower == upper else LogitXi(transform, lower, upper)
