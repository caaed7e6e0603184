"""Summaries of each posterior, from weighted draws."""

from functools import lru_cache

import numpy as np

from bayesevt.data.batch import Batch
from bayesevt.data.timeline import Mask
from bayesevt.errors import Doubt
from bayesevt.inference.batch import proposal
from bayesevt.inference.batch.batch import Answers, Question
from bayesevt.inference.batch.frames import Frames, level, off_zero
from bayesevt.model.priors.prior import XI_RANGE, Prior, Setting
from bayesevt.model.risk import frequency
from bayesevt.numerics.roots import increasing_root
from bayesevt.numerics.special import Array, Selection

#: Weights are trusted if they are worth this share of as many equal ones,
_LEAST_EFFICIENCY = 0.45
#: and none is more than this many times their mean.
_HEAVIEST = 8.0
_SCORES = np.linspace(-5.5, 5.5, 89)


@lru_cache(maxsize=256)
def _log_counts(seed: int, draws: int, shape: float, others: float | None) -> Array:
    """At the lattice's spare coordinate, the log quantiles of Gamma(shape), or of
    Beta(shape, others + 1/2) times the number of values."""
    from scipy.special import betaincinv, gammaincinv, ndtr, ndtri

    if others is None:
        table = gammaincinv(shape, ndtr(_SCORES))
    else:
        table = betaincinv(shape, others + 0.5, ndtr(_SCORES)) * (shape - 0.5 + others)
    return np.interp(ndtri(proposal.lattice(seed, draws).spare), _SCORES, np.log(table))


def _shifts(batch: Batch, question: Question) -> Array:
    """Draws of b, a row a series. It is independent of the other two variables."""
    shapes = batch.n + (0.0 if batch.threshold is None else 0.5)
    others = [None] * shapes.size if batch.others is None else batch.others.tolist()
    pairs = zip(shapes.tolist(), others, strict=True)
    counts = [_log_counts(question.seed, question.draws, *pair) for pair in pairs]
    return np.log(batch.n)[:, None] - np.array(counts)


def _quantiles(values: Array, weights: Array, shares: list[float]) -> Array:
    """A row a share, from a row of draws for each series."""
    order = values.argsort(axis=1)
    order += values.shape[1] * np.arange(len(values))[:, None]
    weights = weights.take(order)
    middles, rows, found = weights.cumsum(axis=1) - weights / 2, np.arange(len(values)), []
    for share in shares:
        above = np.clip((middles < share).sum(axis=1), 1, values.shape[1] - 1)
        before, after = middles[rows, above - 1], middles[rows, above]
        low, high = values.take(order[rows, above - 1]), values.take(order[rows, above])
        found.append(low + np.clip((share - before) / (after - before), 0, 1) * (high - low))
    return np.array(found)


def _deviation(values: Array, weights: Array) -> Array:
    mean = (weights * values).sum(axis=1, keepdims=True)
    return np.sqrt((weights * (values - mean) ** 2).sum(axis=1))


def _predictive(draws: tuple[Array, ...], quartiles: Array, rate: float, definition: str) -> Array:
    """As `core.risk.predictive_level`. Each draw's level lies `rise` above the lowest value."""
    t, d, rise, weights = draws
    t = off_zero(t)
    stretch, decay, log_rate = np.expm1(t), -d / t, rise + np.log(rate)
    pull, target = -decay * stretch * weights, np.log(frequency(rate, definition))
    centre, spread = quartiles[1], quartiles[2] - quartiles[0]

    def gap(x: Array, some: Selection) -> tuple[Array, Array]:
        z = stretch[some] * (centre[some] + spread[some] * np.sinh(x))[:, None]
        np.maximum(z, -1.0, out=z)
        rates = np.exp(np.minimum(log_rate[some] + decay[some] * np.log1p(z), 600))
        frequencies, density = frequency(rates, definition), rates * pull[some] / (1 + z)
        if definition == "annual":
            density *= 1 - frequencies
        mean = (frequencies * weights[some]).sum(axis=1)
        slope = np.fmax(density, 0).sum(axis=1) / mean * spread[some] * np.cosh(x)
        return target - np.log(mean), slope

    zero = np.zeros(centre.size)
    return centre + spread * np.sinh(increasing_root(gap, zero + 0.3, zero - 60, zero + 60, 1e-4))


def _far_from_improper(batch: Batch, prior: Prior) -> Mask:
    """Whether ties leave the density falling fast in d at every xi: see `bayes.propriety`."""
    lower, upper = prior.xi_range
    n, m, k = batch.n, batch.ties(batch.highest), batch.ties(batch.values[:, 0])
    at_lowest = (k == 1) | (n - k - (k - 1) * upper > n / 2) | (batch.threshold is not None)
    return at_lowest & (m + (m - 1) * lower >= 1)


def fit(batch: Batch, question: Question) -> Answers:
    kind, prior = "GEV" if batch.threshold is None else "GPD", question.prior
    if prior.tilted(kind):
        return Answers.empty(batch.n.size, question.rates.size)
    frames = Frames.of(batch)
    target = proposal.Target(frames, prior, Setting(kind, question.sign, batch.threshold))
    drawn = proposal.draw(target, proposal.lattice(question.seed, question.draws))
    t, d, a, weights = (np.ascontiguousarray(part.T) for part in drawn)
    weights = np.exp(weights - weights.max(axis=1, keepdims=True))
    idle = ~(weights > 1e-30)  # so far out that their parameters may overflow
    t[idle], d[idle], a[idle], weights[idle] = 0.0, 1.0, 0.0, 0.0
    mass = weights.sum(axis=1)
    weights /= mass[:, None]
    sure = (weights * weights).sum(axis=1) * question.draws < 1 / _LEAST_EFFICIENCY
    sure &= (mass > question.draws / _HEAVIEST) & _far_from_improper(batch, prior)

    b, tail = _shifts(batch, question), (1 - question.prob) / 2
    parameters = frames.parameters(t, d, a, b)
    medians, errors = np.zeros((2, 3, batch.n.size))
    for i in range(1 if frames.conditional else 0, 3):
        medians[i] = _quantiles(parameters[i], weights, [0.5])[0]
        errors[i] = _deviation(parameters[i], weights)
    if prior.fixed_xi is not None:
        medians[2], errors[2] = prior.fixed_xi, 0.0
    table = []
    for h, rate in zip(batch.heights(question.rates), question.rates, strict=True):
        rise = h[:, None] - a - b
        found = _quantiles(level(t, d, rise), weights, [tail, 1 - tail, 0.25, 0.5, 0.75])
        predictive = _predictive((t, d, rise, weights), found[2:], rate, question.definition)
        table.append([found[3], found[0], found[1], predictive])
    levels = np.array(table).swapaxes(0, 1)
    sure &= np.isfinite(levels).all(axis=(0, 1)) & np.isfinite(medians).all(axis=0)
    pressed = (weights * (parameters[2] > XI_RANGE[1] - 0.1)).sum(axis=1) > 0.01
    pressed &= prior.xi_range[0] < prior.xi_range[1] == XI_RANGE[1]
    return Answers(*frames.in_units(medians, errors, levels), pressed * Doubt.SHAPE, sure)
