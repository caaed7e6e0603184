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


def _posterior(data: Observations, rng: np.random.Generator) -> GenParetoTail:
    chains = sample_directly(Model(data), Sampling(None, "direct", (1, _DRAWS), rng))
    _, log_sigma, xi = np.moveaxis(chains.vectors, -1, 0)
    return GenParetoTail(data.lo, np.exp(log_sigma), xi, chains.extras["rate"])


def _log_density(tail: GenParetoTail, data: Observations, values: Array) -> Array:
    """Values by draws. A peak that is known only within bounds has their probability."""
    found = tail.logpdf(values[:, None])
    if data.limits is not None:
        low, high = data.limits[np.searchsorted(data.values, values)].T
        rows = (values > data.lo) & ~np.isnan(low)
        chance = tail.sf(np.maximum(low[rows, None], data.lo)) - tail.sf(high[rows, None])
        with np.errstate(divide="ignore"):
            found[rows] = np.log(chance)
    return found


def _score(values: Array, data: Observations, highest: float, rng: np.random.Generator) -> float:
    """The sum of log leave-one-out predictive densities of `values`. They and `data` are sorted."""
    threshold, tail = data.lo, _posterior(data, rng)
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
        log_density = _log_density(tail, data, part)
        least = log_density.min(axis=1)
        weights = np.exp(least[:, None] - log_density)
        seen = np.where(part > highest, least + np.log(_DRAWS), np.log(weights @ below_highest))
        scores.append(seen - np.log(weights.sum(axis=1)))
    total = repeats @ np.interp(distinct, nodes, np.concatenate(scores))
    # Without the largest value an endpoint can lie below it, which no reweighting can reach.
    rest = data.only(slice(-1))
    rest = replace(rest, count=Count(rest.n, values.size - 1, None, False))
    without = _log_density(_posterior(rest, rng), data, values[-1:])
    with np.errstate(divide="ignore"):
        return float(total + np.logaddexp.reduce(without, axis=None) - np.log(_DRAWS))


def cross_validation(
    values: Array, thresholds: Array, rng: np.random.Generator, limits: Array | None = None
) -> tuple[Array, Array]:
    """Each threshold's score, higher for a better one, and its weight.

    `limits` are the bounds of the values above the lowest threshold, if some have them.
    """
    ordered, peaks = np.sort(values[~np.isnan(values)]), values[values > thresholds[0]]
    count = Count(peaks.size, ordered.size, None, False)
    lowest = Observations("GPD", peaks, 1, None, "", (), count=count, limits=limits)
    lowest = lowest.only(np.argsort(peaks))
    scores = np.array([_score(ordered, lowest.above(u), thresholds[-1], rng) for u in thresholds])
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
        vectors[here], rates[here] = part.vectors[0], part.extras.get("rate", [np.nan])[0]
        effective += part.effective
    if lowest.kind == "GPD":  # the NHPP's parameters do not depend on the threshold
        vectors[:, 0] = chosen - chosen.max()
    chains = Chains.of(above, options, vectors, rates, direct.NAME, effective)
    drawn = {"threshold": lowest.sign * chosen.reshape(options.shape)}
    return replace(chains, extras=chains.extras | drawn)


ENGINE = Engine(_refusal, _run)
