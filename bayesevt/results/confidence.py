"""Tables of estimates and confidence intervals, by whichever method is asked for."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.count import Count
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError, warn
from bayesevt.inference import information
from bayesevt.inference.fitting import Fit, uncensored
from bayesevt.inference.intervals import fiducial
from bayesevt.inference.intervals.likelihood import Inference
from bayesevt.inference.intervals.measures import Measure, shown
from bayesevt.inference.intervals.percentiles import offsets, quantiles
from bayesevt.numerics.special import Array, normal_bound
from bayesevt.results import resampling

_RESAMPLED = ["bootstrap", "pivotal"]
INTERVALS = ["profile", "wald", "wald-expected", "score", "tem", "fiducial", *_RESAMPLED]
#: In a sentence, where that is not the option's own word.
INTERVAL_NAMES = {"profile": "profile likelihood", "wald": "Wald", "tem": "TEM"}
#: From this many extremes on, the bootstrap is slow and gains little on Wald's interval.
_LARGE = 2000


@dataclass(frozen=True)
class Request:
    """The options of an interval, as the user gave them."""

    interval: str | None
    prob: float
    resamples: int
    random_seed: Any
    rate_known: bool = False

    @property
    def z(self) -> float:
        return normal_bound(checks.number(self.prob, "prob=", 0, 1))

    def uncertain(self, data: Observations, count: Count | None) -> Count | None:
        """`count`, where the interval is to include the uncertainty of a GPD's rate."""
        if checks.flag(self.rate_known, "rate_known=") and data.kind != "GPD":
            raise EVTError(
                f"rate_known= is for the GPD. The {data.kind} model has no separate rate."
            )
        known = self.rate_known or data.kind != "GPD" or not (count and count.log_rate_variance)
        return None if known else count


class Confidence:
    """The intervals of one fit. It keeps its last seeded resamples, so that tables share them."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._kept: dict[tuple[int, int], tuple[resampling.Refits, int]] = {}

    def _method(self, interval: str | None) -> str:
        fit, has_errors = self._fit, not np.isnan(self._fit.covariance).any()
        if interval is None:
            others = "wald" if fit.data.n >= _LARGE and has_errors else "bootstrap"
            return {"mle": "profile", "pwm": "fiducial"}.get(fit.method, others)
        checks.choice(interval, "interval=", INTERVALS)
        regular = has_errors and fit.theta[2] > -0.5
        if interval == "pivotal" and fit.options.get("from_zero"):
            raise EVTError(
                "A pivotal interval cannot hold the endpoint at 0. Use interval='bootstrap'."
            )
        if interval == "fiducial" and fit.method != "pwm":
            raise EVTError("A fiducial interval is PWM's. Use fit('pwm'), or leave out interval=.")
        if interval not in ("wald", "fiducial", *_RESAMPLED) and fit.method != "mle":
            raise EVTError(
                f"A {interval} interval needs the MLE. Use fit('mle'), or interval='bootstrap'."
            )
        if interval in ("wald-expected", "score", "tem") and not regular:
            raise EVTError(
                f"A {interval} interval needs a regular maximum, and the notes say why this is "
                "none. Use interval='profile', or sample()."
            )
        return interval

    def _resampled(self, request: Request) -> tuple[resampling.Refits, int]:
        """The estimates, and a seed for the rates."""
        key = request.resamples, request.random_seed
        seeded = all(isinstance(item, numbers.Integral) for item in key)
        if seeded and key in self._kept:
            return self._kept[key]
        rng = checks.generator(request.random_seed)
        refits = resampling.refits(self._fit, lambda _, theta: theta, key[0], rng)
        found = refits, int(rng.integers(2**63))
        if seeded:
            self._kept = {key: found}
        return found

    def _by_bootstrap(
        self, measures: list[Measure], count: Count | None, method: str, request: Request
    ) -> tuple[Array, dict[str, int]]:
        refits, seed = self._resampled(request)
        thetas, failed = refits.found.T, refits.failed
        if method == "pivotal":
            thetas = resampling.reflected(self._fit, thetas)
        b: Array = np.zeros(thetas.shape[1])
        if count:
            b = resampling.log_rate_shifts(count, b.size, np.random.default_rng(seed))
        points = np.column_stack([[*self._fit.theta, 0.0], np.vstack([thetas, b])])
        values = np.array([measure(points) for measure in measures])
        # A resample that failed might have lain beyond either end, so it counts against both.
        ordered, lost = np.sort(values[:, 1:]), np.full((len(values), failed), np.inf)
        least = np.c_[[0.0 if measure.kind == "scale" else -np.inf for measure in measures]]
        ends = [
            quantiles(np.hstack([np.maximum(-lost, least), ordered]), request.prob)["lower"],
            quantiles(np.hstack([ordered, lost]), request.prob)["upper"],
        ]
        if failed > (1 - request.prob) / 2 * (b.size + failed - 1):
            refits.warn(
                f"which is more than a {100 * request.prob:g}% interval leaves beyond an end, so "
                "it has none. Prefer the MLE's profile interval or the posterior."
            )
        if ((values[:, 0] < ends[0]) | (values[:, 0] > ends[1])).any() and request.prob >= 0.8:
            warn(
                [],
                f"A {method} interval leaves out its own estimate: the estimator is strongly "
                f"biased here{', and the interval more so' * (method == 'bootstrap')}. "
                "Prefer the MLE or the posterior.",
            )
        facts = {"resamples": b.size + failed, "failed": failed}
        return np.column_stack([values[:, 0], *ends]), facts

    def _by_fiducial(self, measures: list[Measure], count: Count | None, prob: float) -> Array:
        data, (mu, sigma, xi) = self._fit.data, self._fit.theta

        def reaches(node: Array) -> Array:
            variance = count.log_rate_variance if count else 0.0
            points = fiducial.points(data.kind, data.n, int(node), variance)
            points[:2] = mu + sigma * points[0], sigma * points[1]
            return offsets(np.array([measure(points) for measure in measures]), prob)

        centres = np.array([measure(np.array([mu, sigma, xi, 0.0])) for measure in measures])
        return np.column_stack([centres, *centres + fiducial.between_nodes(np.array(xi), reaches)])

    def _by_likelihood(
        self, measures: list[Measure], count: Count | None, method: str, z: float
    ) -> Array:
        fit = self._fit.standard
        if method == "wald-expected":
            covariance = information.inverse(information.expected(fit.data, fit.theta), fit.free)
            fit, method = replace(fit, covariance=covariance), "wald"
        inference, frame = Inference(fit, count), self._fit.data.frame
        scaled = [measure.on(frame) for measure in measures]
        if method == "profile":
            rows = inference.profile(scaled, z)
        else:
            rows = np.array([getattr(inference, method)(measure, z) for measure in scaled])
        centre = np.array([*self._fit.theta, 0.0])
        for row, measure in zip(rows, measures, strict=True):
            row[:] = measure.in_units(row, frame)
            if method != "tem" or np.isinf(measure(centre)):
                row[0] = measure(centre)
            if method == "profile":  # an estimate on the boundary is an end, but for rounding
                row[1:] = min(row[:2]), max(row[::2])
            if measure.kind == "scale" and method != "wald":
                row[:] = np.maximum(row, 0.0)
        if np.isnan(rows).any() and method != "wald":
            warn(
                [],
                f"Part of a {method} interval is NaN: its statistic ceases to exist on the way, as "
                "xi leaves the regular range or the quantity is infinite. Use interval='profile'.",
            )
        return rows

    def table(
        self, measures: list[Measure], index: pd.Index, count: Count | None, request: Request
    ) -> pd.DataFrame:
        """Estimate, lower and upper, as the user sees them. `count` makes the rate uncertain."""
        data, method, facts = self._fit.data, self._method(request.interval), dict[str, int]()
        z, count = request.z, request.uncertain(data, count)
        if not measures or not (count or self._fit.free.any()):
            centre = np.array([*self._fit.theta, 0.0])
            rows = np.repeat([measure(centre) for measure in measures], 3).reshape(-1, 3)
        elif method in _RESAMPLED:
            rows, facts = self._by_bootstrap(measures, count, method, request)
        elif method == "fiducial":
            rows = self._by_fiducial(measures, count, request.prob)
        elif method == "tem" and data.censor is not None and data.inferred:
            exact = Confidence(uncensored(data, self._fit.fixed))
            rows = exact._by_likelihood(measures, count, exact._method(method), z)
        else:
            rows = self._by_likelihood(measures, count, method, z)
        rows = shown(rows, measures, data.sign)
        table = pd.DataFrame(rows, index=index, columns=["estimate", "lower", "upper"])
        table.attrs.update(interval=method, prob=request.prob, **facts)
        return table
