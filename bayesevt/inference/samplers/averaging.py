"""Weights for thresholds by cross-validation, and the posterior averaged with them.

After Northrop, Attalides and Jonathan (2017). Each threshold's model predicts each value, left
out, as the highest threshold sees it: as merely below that threshold, or as so far above it.
"""

from dataclasses import replace

import numpy as np

from bayesevt.data.count import Count
from bayesevt.data.observations import Observations
from bayesevt.families.pareto import GenParetoTail
from bayesevt.inference.engine import Engine
from bayesevt.inference.samplers import direct
from bayesevt.inference.samplers.chains import Chains, Sampling
from bayesevt.inference.samplers.choice import sample_directly
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array

_DRAWS = 2000
_NODES = 64


def _posterior(
    peaks: Array, threshold: float, size: int, rng: np.random.Generator
) -> GenParetoTail:
    count = Count(peaks.size, size, None, False)
    data = Observations("GPD", peaks, 1, None, "", (), threshold=threshold, count=count)
    chains = sample_directly(Model(data), Sampling(None, "direct", (1, _DRAWS), rng))
    _, log_sigma, xi = np.moveaxis(chains.vectors, -1, 0)
    return GenParetoTail(threshold, np.exp(log_sigma), xi, chains.extras["rate"])


def _score(values: Array, threshold: float, highest: float, rng: np.random.Generator) -> float:
    """The sum of log leave-one-out predictive densities of `values`, which are sorted."""
    peaks = values[values > threshold]
    tail = _posterior(peaks, threshold, values.size, rng)
    below_highest = tail.cdf(highest)[0]
    distinct, repeats = np.unique(np.maximum(values[:-1], threshold), return_counts=True)
    # Below the highest threshold the score hardly changes with the value, so it is interpolated.
    low = distinct[distinct <= highest]
    nodes = np.append(
        low[np.linspace(0, low.size - 1, min(low.size, _NODES)).round().astype(int)],
        distinct[low.size :],
    )
    scores = []
    for part in np.array_split(nodes, 1 + nodes.size // 32):
        # Reweighting by 1/density takes a value out of the posterior.
        log_density = tail.logpdf(part[:, None])
        least = log_density.min(axis=1)
        weights = np.exp(least[:, None] - log_density)
        seen = np.where(part > highest, least + np.log(_DRAWS), np.log(weights @ below_highest))
        scores.append(seen - np.log(weights.sum(axis=1)))
    total = repeats @ np.interp(distinct, nodes, np.concatenate(scores))
    # Without the largest value an endpoint can lie below it, which no reweighting can reach.
    without = _posterior(peaks[:-1], threshold, values.size - 1, rng).logpdf(values[-1])
    with np.errstate(divide="ignore"):
        return float(total + np.logaddexp.reduce(without, axis=None) - np.log(_DRAWS))


def cross_validation(
    values: Array, thresholds: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each threshold's score, higher for a better one, and its weight."""
    ordered = np.sort(values[~np.isnan(values)])
    scores = np.array([_score(ordered, u, thresholds[-1], rng) for u in thresholds])
    if not np.isfinite(scores).any():  # no model foresaw the largest value
        return scores, np.eye(scores.size)[-1]
    weights = np.exp(scores - scores.max())
    return scores, weights / weights.sum()


def _refusal(model: Model, options: Sampling) -> str | None:
    return "There is one threshold." if model.data.candidates is None else None


def _run(model: Model, options: Sampling) -> Chains:
    """Draws in which the threshold varies by its weights, for the data above the lowest.

    They come with the data above the highest threshold drawn, where every draw's model holds.
    """
    lowest = model.data
    assert lowest.candidates is not None
    thresholds, *_, weights = lowest.candidates.T
    chosen = options.rng.choice(thresholds, options.shape, p=weights).ravel()
    vectors, rates, effective = np.empty((chosen.size, 3)), np.empty(chosen.size), 0.0
    for threshold in np.unique(chosen):
        here, above = chosen == threshold, replace(model, data=lowest.above(threshold))
        part = sample_directly(above, replace(options, shape=(1, int(here.sum()))))
        vectors[here], rates[here] = part.vectors[0], part.extras["rate"][0]
        effective += part.effective
    vectors[:, 0] = chosen - chosen.max()
    chains = Chains.of(above, options, vectors, rates, direct.NAME, effective)
    drawn = {"threshold": lowest.sign * chosen.reshape(options.shape)}
    return replace(chains, extras=chains.extras | drawn)


ENGINE = Engine(_refusal, _run)
