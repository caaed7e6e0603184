"""Estimates and confidence intervals of any quantities, by whichever method is asked for."""

import numbers
from collections.abc import Sequence
from functools import cached_property, partial
from typing import get_args

import numpy as np

from bayesevt import checks
from bayesevt.data.count import Count
from bayesevt.errors import EVTError, warn
from bayesevt.inference import fitting, information
from bayesevt.inference.cubature import Shortcut
from bayesevt.inference.fitting import Fit
from bayesevt.inference.intervals import fiducial, wald
from bayesevt.inference.intervals.higher_order import Pivots
from bayesevt.inference.intervals.percentiles import offsets, quantiles
from bayesevt.inference.intervals.profile import ProfileRegion
from bayesevt.inference.intervals.quantity import Points, Quantity
from bayesevt.inference.intervals.region import ConfidenceRegion, GeneralRegion
from bayesevt.inference.objective import Objective
from bayesevt.model.likelihood import Likelihood
from bayesevt.numerics.special import Array, normal_bound
from bayesevt.results import resampling
from bayesevt.results.request import IntervalName, Request

#: In a sentence, where that is not the option's own word.
INTERVAL_NAMES = {"profile": "profile likelihood", "wald": "Wald", "tem": "TEM"}
_RESAMPLED = ("bootstrap", "pivotal")
#: These need a regular maximum of a model that has a profile.
_REGULAR = ("wald-expected", "score", "tem")
#: These take a quantity's derivatives.
SMOOTH = ("wald", *_REGULAR)
#: From this many extremes on, the bootstrap is slow and gains little on Wald's interval.
_LARGE = 2000


def _beyond_the_model(fit: Fit, method: str) -> str | None:
    """Why the model has no such interval, if it has none."""
    model, instead = fit.model, "Use interval='profile' or 'bootstrap'"
    is_censored = model.data.censor is not None or not (model.data.is_plain or model.varies)
    if method == "tem" and (is_censored or model.data.kind == "NHPP"):
        return (
            "The tangent exponential model needs values that move smoothly with the parameters, "
            f"and censored values and the NHPP's count do not. {instead}, or the GPD in place of "
            "the NHPP."
        )
    if method == "tem" and not model.has_profile:
        return (
            "The tangent exponential model is worked out for a sample of one GEV or GPD, which "
            f"this is not. {instead}."
        )
    if method in _REGULAR and (reason := information.expected_refusal(model)):
        return f"A {method} interval needs the expected information, which {reason}. {instead}."
    return None


def _refusal(fit: Fit, method: str) -> str | None:
    if method == "pivotal" and fit.options.from_zero:
        return "A pivotal interval cannot hold the endpoint at 0. Use interval='bootstrap'."
    if method == "fiducial" and fit.method != "pwm":
        return "A fiducial interval is PWM's. Use fit('pwm'), or leave out interval=."
    if method in ("profile", *_REGULAR) and fit.method != "mle":
        return f"A {method} interval needs the MLE. Use fit('mle'), or interval='bootstrap'."
    if reason := _beyond_the_model(fit, method):
        return reason
    if method in _REGULAR and not (fit.has_errors and fit.vector[2] > -0.5):
        return (
            f"A {method} interval needs a regular maximum, and the notes say why this is none. "
            "Use interval='profile', or sample()."
        )
    return None


class Confidence:
    """The intervals of one fit. It keeps its last seeded resamples, so that tables share them."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._centre = fit, np.append(fit.vector, 0.0)
        self._kept: dict[tuple[object, ...], tuple[resampling.Refits, int]] = {}

    def method(self, request: Request) -> str:
        """The one that was asked for, or the estimator's own."""
        if request.interval is not None:
            return checks.choice(request.interval, "interval=", get_args(IntervalName))
        is_large = self._fit.model.data.n >= _LARGE and self._fit.has_errors
        own = {"mle": "profile", "pwm": "fiducial"}
        return own.get(self._fit.method, "wald" if is_large else "bootstrap")

    def _uncertain(self, count: Count | None, request: Request) -> Count | None:
        """`count`, where the interval is to include the uncertainty of a GPD's rate."""
        model = self._fit.model
        if checks.flag(request.rate_known, "rate_known=") and model.data.kind != "GPD":
            raise EVTError(
                f"rate_known= is for the GPD. The {model.title} model has no separate rate."
            )
        is_known = request.rate_known or model.data.kind != "GPD"
        return None if is_known or not (count and count.log_rate_variance) else count

    def intervals(
        self, quantities: Sequence[Quantity], count: Count | None, request: Request
    ) -> tuple[Array, dict[str, object]]:
        """Rows of estimate, lower and upper, and how they were made.

        `count` is the one behind a GPD's rate, if the quantities depend on that.
        """
        fit, method = self._fit, self.method(request)
        if fit.method == "mle" and fit.model.data.may_be_exact and _beyond_the_model(fit, method):
            exact = fitting.fit(fitting.as_exact(fit.model, "This use of the MLE"), fit.options)
            return Confidence(exact).intervals(quantities, count, request)
        if reason := _refusal(fit, method):
            raise EVTError(reason)
        z = normal_bound(checks.number(request.prob, "prob=", 0, 1))
        count = self._uncertain(count, request)
        facts: dict[str, object] = {"interval": method, "prob": request.prob}
        if not quantities or not (count or fit.free.any()):
            rows = np.repeat([one.at(self._centre) for one in quantities], 3).reshape(-1, 3)
        elif method in _RESAMPLED:
            rows = self._by_bootstrap(quantities, count, request, facts)
        elif method == "fiducial":
            rows = np.array([self._by_fiducial(one, count, request.prob) for one in quantities])
        elif method == "profile":
            rows = self._by_profile(quantities, count, z)
        else:
            rows = np.array([self._by_derivatives(one, count, method, z) for one in quantities])
            if np.isnan(rows).any() and not method.startswith("wald"):
                warn(
                    [],
                    f"Part of a {method} interval is NaN: its statistic ceases to exist on the "
                    "way, as xi leaves the regular range or the quantity is infinite. Use "
                    "interval='profile'.",
                )
        return rows, facts

    @cached_property
    def _objective(self) -> Objective:
        return Objective(self._fit.model, self._fit.fixed)

    @cached_property
    def _shortcut(self) -> Shortcut:
        return Shortcut(self._fit.model.likelihood, lambda: self._objective.trials())

    def _region(self, count: Count | None, terms: Likelihood, z: float) -> ConfidenceRegion:
        if self._fit.mode is not None:
            return ProfileRegion(self._fit, count, z, self._fit.mode)
        return GeneralRegion(self._fit, count, z, self._objective, terms)

    def _by_profile(self, quantities: Sequence[Quantity], count: Count | None, z: float) -> Array:
        def ends(terms: Likelihood) -> tuple[Array, Array]:
            region = self._region(count, terms, z)
            found = [region.end(quantity, side) for quantity in quantities for side in (-1, 1)]
            points = np.array([self._centre, *(end.point for end in found)])
            used = points[~np.isnan(points[:, 0]), :-1]
            return np.reshape([end.value for end in found], (-1, 2)).T, used

        lower, upper = self._shortcut.run(ends)
        centres = np.array([quantity.at(self._centre) for quantity in quantities])
        # An estimate on the boundary is an end, but for rounding.
        lower, upper = (
            np.where(lower > centres, centres, lower),
            np.where(upper < centres, centres, upper),
        )
        return np.column_stack([centres, lower, upper])

    def _by_derivatives(
        self, quantity: Quantity, count: Count | None, method: str, z: float
    ) -> Array:
        fit = self._fit
        if method == "wald":
            return wald.interval(quantity, fit.vector, fit.covariance, count, z)
        if method == "wald-expected":
            covariance = information.inverse(information.expected(fit.model, fit.vector), fit.free)
            return wald.interval(quantity, fit.vector, covariance, count, z)
        region = partial(self._region, count, fit.model.likelihood)
        row = Pivots(fit, count).interval(method, quantity, z, region)
        return np.maximum(row, 0.0) if quantity.kind == "scale" else row

    def _by_fiducial(self, quantity: Quantity, count: Count | None, prob: float) -> Array:
        data, vector, centre = self._fit.model.data, self._fit.vector, quantity.at(self._centre)

        def ends(node: Array) -> Array:
            variance = count.log_rate_variance if count else 0.0
            mu, sigma, xi, b = fiducial.points(data.kind, data.n, int(node), variance)
            if quantity.kind == "extended":  # its distance from the estimate may be infinite
                xi = xi + vector[2] - xi[0]
            rows = vector[0] + np.exp(vector[1]) * mu, vector[1] + np.log(sigma), xi
            values = quantity(Points(np.column_stack(rows), b))[None]
            if quantity.kind == "extended":
                return np.ravel([*quantiles(np.sort(values[:, 1:]), prob).values()][1:])
            return centre + offsets(values, prob)[:, 0]

        return np.append(centre, fiducial.between_nodes(np.array(vector[2]), ends))

    def _resampled(self, request: Request) -> tuple[resampling.Refits, int]:
        """The estimated vectors, and a seed for the rates."""
        key = request.resamples, request.random_seed
        seeded = all(isinstance(item, numbers.Integral) for item in key)
        if seeded and key in self._kept:
            return self._kept[key]
        rng = checks.generator(request.random_seed)
        refits = resampling.refits(self._fit, lambda _, vector: vector, request.resamples, rng)
        found = refits, int(rng.integers(2**63))
        if seeded:
            self._kept = {key: found}
        return found

    def _by_bootstrap(
        self,
        quantities: Sequence[Quantity],
        count: Count | None,
        request: Request,
        facts: dict[str, object],
    ) -> Array:
        """It adds the numbers of resamples to `facts`."""
        (refits, seed), method = self._resampled(request), self.method(request)
        vectors, failed = refits.found, refits.failed
        if method == "pivotal":
            vectors = resampling.reflected(self._fit, vectors)
        b: Array = np.zeros(len(vectors))
        if count:
            b = resampling.log_rate_shifts(count, b.size, np.random.default_rng(seed))
        centres = np.array([quantity.at(self._centre) for quantity in quantities])
        values = np.array([quantity(Points(vectors, b)) for quantity in quantities])
        values = np.hstack([values, np.full((len(values), failed), np.nan)])
        # A resample without a value might have lain beyond either end, so it counts against both.
        least = np.c_[[0.0 if quantity.kind == "scale" else -np.inf for quantity in quantities]]
        lower, upper = (
            quantiles(np.sort(np.where(np.isnan(values), worst, values)), request.prob)[end]
            for end, worst in [("lower", least), ("upper", np.inf)]
        )
        if failed > (1 - request.prob) / 2 * (b.size + failed - 1):
            refits.warn(
                f"which is more than a {100 * request.prob:g}% interval leaves beyond an end, so "
                "it has none. Prefer the MLE's profile interval or the posterior."
            )
        margin = 1e-12 * np.abs(np.nan_to_num(centres, posinf=0, neginf=0))
        if ((centres + margin < lower) | (centres - margin > upper)).any() and request.prob >= 0.8:
            warn(
                [],
                f"A {method} interval leaves out its own estimate: the estimator is strongly "
                f"biased here{', and the interval more so' * (method == 'bootstrap')}. "
                "Prefer the MLE or the posterior.",
            )
        facts.update(resamples=b.size + failed, failed=failed)
        return np.column_stack([centres, lower, upper])
