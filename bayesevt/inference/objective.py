"""Newton's method on the likelihood, with a barrier that keeps every xi within its range."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bayesevt.errors import EVTError
from bayesevt.inference.estimators import mle
from bayesevt.inference.estimators.fixed import XI_LIMIT
from bayesevt.inference.information import Mask
from bayesevt.model.derivatives import derivatives
from bayesevt.model.likelihood import Beta, Likelihood
from bayesevt.model.model import Model
from bayesevt.model.priors.slopes import slope_precision
from bayesevt.model.transforms import regression
from bayesevt.numerics.special import Array

NO_MAXIMUM = (
    "The likelihood has no maximum: the data are too few or too alike for so many coefficients, or "
    "a covariate is the data themselves. Simplify the formulas, or merge categories."
)


def _curvature(hessian: Array) -> tuple[Array, Array]:
    """Axes, and positive bends along them, that do not depend on the units."""
    scales = np.sqrt(np.abs(hessian.diagonal())) + 1e-300
    with np.errstate(all="ignore"):
        bends, axes = np.linalg.eigh(
            np.nan_to_num(hessian / scales / scales[:, None]).clip(-1e9, 1e9)
        )
    return axes / scales[:, None], np.maximum(np.abs(bends), 1e-14)


class Gaussian(NamedTuple):
    """centre + scale @ v, for standard normal v."""

    centre: Array
    scale: Array

    def draws(self, size: int, rng: np.random.Generator, width: float = 1.0) -> Array:
        return self.centre + width * rng.standard_normal((size, self.scale.shape[1])) @ self.scale.T


@dataclass(frozen=True, eq=False)
class Objective:
    """The log likelihood, plus `barrier` times the mean log distance of xi from its limits."""

    model: Model
    fixed_xi: float | None = None
    barrier: float = 0.0
    #: Whether the slopes' priors and one for xi are added, which makes every maximum a regular one.
    regular: bool = False

    @property
    def likelihood(self) -> Likelihood:
        return self.model.likelihood

    @cached_property
    def free(self) -> Mask:
        held = [self.likelihood.kind == "GPD", False, self.fixed_xi is not None]
        return ~np.append(held, np.zeros(self.likelihood.basis.shape[1], bool))

    @property
    def xi_cap(self) -> float:
        return mle.XI_CAP if self.likelihood.kind == "blocks" else XI_LIMIT

    def xi(self, vectors: Array) -> Array:
        return vectors[..., 2:3] + self.likelihood.shift(2, vectors[..., 3:])

    @cached_property
    def _precision(self) -> Array:
        return self.regular * np.append([0, 0, 8.0], slope_precision(self.likelihood))

    def height(self, vector: Array) -> float:
        xi = self.xi(vector)
        room = (1 + xi) * (self.xi_cap - xi) if self.fixed_xi is None else np.ones(1)
        if not room.min() > 0:
            return -np.inf
        penalty = self.barrier * np.log(room).mean() - (self._precision * vector) @ vector / 2
        return float(self.likelihood.loglik(vector[None])[0] + penalty)

    def slopes(self, vector: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian in the free coefficients."""
        gradient, hessian = derivatives(self.likelihood, vector)
        if self.barrier and self.fixed_xi is None:
            (places, x), xi = self.likelihood.columns[2], self.xi(vector)
            low, high, weight = 1 / (1 + xi), 1 / (self.xi_cap - xi), self.barrier / xi.size
            gradient[places] += weight * (low - high) @ x
            hessian[places[:, None], places] -= weight * (x.T * (low**2 + high**2)) @ x
        gradient, hessian = gradient - self._precision * vector, hessian - np.diag(self._precision)
        return gradient[self.free], hessian[self.free][:, self.free]

    @np.errstate(all="ignore")
    def climb(self, vector: Array) -> Array | None:
        """The summit above `vector`, or None if the climb does not end."""
        height = self.height(vector)
        for _ in range(400):
            gradient, hessian = self.slopes(vector)
            if not (np.isfinite(hessian).all() and np.isfinite(height) and self._sound(vector)):
                return None
            axes, bends = _curvature(hessian)
            step = np.zeros(vector.size)
            step[self.free] = axes @ (gradient @ axes / bends)
            gain = gradient @ step[self.free]
            step /= max(1.0, np.abs(step[1:][self._unitless]).max())
            for _ in range(40):
                if (reached := self.height(vector + step)) > height - 1e-13 * (1 + abs(height)):
                    break
                step /= 2
            else:
                return vector if gain < 1e-4 else None
            vector, height, rise = vector + step, reached, reached - height
            if gain < 1e-9 or (gain < 1e-4 and rise <= 0):
                return vector
        return None

    @cached_property
    def _unitless(self) -> Mask:
        return np.append([True, True], self.likelihood.owner[0] == 0)

    def inside(self, vector: Array, xi: float | None = None) -> Array:
        """`vector` with this xi or the fixed one, and a sigma that keeps the data well inside."""
        vector, xi = vector.copy(), xi if self.fixed_xi is None else self.fixed_xi
        if xi is not None:
            vector[2], vector[3:] = xi, vector[3:] * (1 - self.likelihood.owner[2])
        with np.errstate(all="ignore"):
            mu, log_sigma, xis = self.likelihood.parameters(Beta.of(vector))
            up, down = self.likelihood.reach(mu, np.exp(log_sigma))
            vector[1] += np.log(max(1.0, 1.01 * np.maximum(-xis * up, xis * down).max()))
        return vector

    def starts(self) -> list[Array]:
        """The stationary MLE, and a Gumbel law about the least-squares trend.

        That MLE takes values on a cap for the end of the support, so with those it is left out.
        """
        model, terms, data = self.model, self.likelihood, self.model.data
        first = data.values.reshape(model.size, -1)[:, 0]
        fitted, plain = model.fitted, np.zeros(3 + terms.basis.shape[1])
        x = np.column_stack([np.ones(first.size), fitted.rows.basis[:, terms.owner[0] > 0]])
        capped = np.isposinf(model.bounds[:, 1]) & (first == first.max())
        if data.count is None:
            line = np.linalg.lstsq(x, first)[0]
            sigma = max((first - x @ line).std(), 1e-3 * data.span)
        else:
            sigma = (first - fitted.thresholds).sum() / max(np.count_nonzero(~capped), 1)
            line = np.linalg.lstsq(x, fitted.thresholds + sigma * np.log(data.count.rate))[0]
        plain[terms.columns[0][0]], plain[1] = line * self.free[0], np.log(sigma)
        found = [self.inside(plain)]
        if data.thresholds is None and not capped.any() and (peak := mle.maximise(data.frame)):
            mu, sigma, xi = mle.parameters(data.frame, peak)
            vector = np.append([mu * self.free[0], np.log(sigma), 0], 0 * plain[3:])
            found.insert(0, self.inside(vector, float(np.clip(xi, -0.99, self.xi_cap - 0.1))))
        return found

    def _with(self, barrier: float, regular: bool = False) -> Self:
        return replace(self, barrier=barrier, regular=regular)

    @cached_property
    def rough(self) -> Gaussian:
        """A normal law about a regular maximum, for the scales of a search or of a sampler."""
        problem = self._with(1.0, regular=True)
        vector = next((top for top in map(problem.climb, self.starts()) if self._sound(top)), None)
        if vector is None:
            raise EVTError(NO_MAXIMUM)
        return Gaussian(vector, self._scale(problem.slopes(vector)[1]))

    def _scale(self, hessian: Array) -> Array:
        axes, bends = _curvature(hessian)
        return np.eye(self.free.size)[:, self.free] @ axes / np.sqrt(bends)

    def steps(self, terms: Likelihood, vector: Array) -> Array:
        """Columns of steps that change the likelihood by about a unit, near `vector`."""
        hessian = derivatives(terms, vector)[1][np.ix_(self.free, self.free)]
        return self._scale(hessian) if np.isfinite(hessian).all() else self.rough.scale

    @cached_property
    def unconstrained(self) -> Gaussian:
        """`rough` in the coordinates without a wall."""
        centre, scale = self.rough
        points = centre + 1e-4 * np.vstack([0 * centre, scale.T])
        x = self.likelihood.in_pieces(
            lambda beta: regression.forward(self.likelihood, beta).vector(), points
        )
        return Gaussian(x[0], 1e4 * (x[1:] - x[0]).T)

    def trials(self, width: float = 1.7) -> Array:
        """Coefficients spread `width` times as wide as the data allow."""
        x = self.unconstrained.draws(300, np.random.default_rng(0), width)
        return self.likelihood.in_pieces(
            lambda x: regression.backward(self.likelihood, x)[0].vector(), x
        )

    def _sound(self, vector: Array | None) -> bool:
        """Whether no part of the law has collapsed on a value."""
        if vector is None:
            return False
        log_sigma = self.likelihood.parameters(Beta.of(vector))[1]
        return bool(np.ptp(log_sigma) < 20 and log_sigma.min() > np.log(self.model.data.span) - 27)

    def edge(self, vector: Array) -> int:
        """-1 or 1 where some xi lies at its lower or upper limit, and otherwise 0."""
        xi = self.xi(vector)
        if self.fixed_xi is not None:
            return 0
        return 1 if xi.max() > self.xi_cap - 1e-4 else -1 if xi.min() < -1 + 1e-4 else 0

    def _summit(self, start: Array, passed: list[Array]) -> Array | None:
        """The barrier is lowered until a climb without it ends, or xi lies at a limit.

        None, too, where the path joins an earlier one, whose stages `passed` holds.
        """
        for barrier in (1e-1, 1e-3, 1e-5, 1e-7) if self.fixed_xi is None else ():
            if (vector := self._with(barrier).climb(start)) is None:
                return None
            start, xi = vector, self.xi(vector)
            stage = np.append(np.log(barrier), vector[1:][self._unitless])
            if any(np.abs(stage - other).max() < 1e-4 for other in passed):
                return None
            passed.append(stage)
            clear = xi.min() > -0.7 and xi.max() < self.xi_cap - 0.3
            if clear and self._sound(vector := self.climb(start)):
                return vector
        vector = start if self.edge(start) else self.climb(start)
        return vector if self._sound(vector) else None

    def maximise(self) -> Array | None:
        """The highest summit. As without covariates, one at the upper limit of xi comes last."""
        starts = self.starts()
        if self.fixed_xi is None and self.model.data.n < 200:  # the boundary may be higher
            starts.append(self.inside(starts[-1], -0.95))
        passed: list[Array] = []
        summits = [top for start in starts if (top := self._summit(start, passed)) is not None]
        return max(summits, key=lambda top: (self.edge(top) < 1, self.height(top)), default=None)
