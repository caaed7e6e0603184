"""Simulated records, each kept in another way. The truth is mu = 10, sigma = 2 and xi = 0.1."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as evt

TRUTH = stats.genextreme(-0.1, 10, 2)
LEVEL = TRUTH.isf(0.01)
#: The covariates at which the others are true.
AT = {"trend": {"year": 2000}, "NHPP trend": {"t": 0.0}, "GPD rate": {"t": 0.0}}
WAYS = [
    *["trend", "history", "intervals", "rounded", "capped", "floored minima"],
    *["r-largest rounded", "GPD capped", "NHPP trend", "GPD rate"],
]


def _peaks(way, n, rng):
    """From 20 years of days, over the level that is exceeded n times in them at t = 0."""
    t = pd.Series(np.linspace(-1, 1, 7305).round(1), pd.date_range("2000-01-01", periods=7305))
    threshold = TRUTH.ppf(np.exp(-n / 20))
    with np.errstate(divide="ignore"):
        rates = 365.25 * rng.random(t.size) * np.exp(-0.7 * t * (way == "GPD rate"))
    series = pd.Series(TRUTH.ppf(np.exp(-rates)), t.index) + (way == "NHPP trend") * t
    if way == "GPD capped":
        return evt.GPDModel(series.clip(upper=16), threshold=threshold, cap=16)
    options = {"threshold": threshold, "covariates": t.to_frame("t")}
    if way == "GPD rate":
        return evt.GPDModel(series, rate="t", **options)
    return evt.NHPPModel(series, mu="t", **options)


def record(way, n, rng):
    if way.startswith(("GPD", "NHPP")):
        return _peaks(way, 2 * n, rng)
    y = pd.Series(TRUTH.rvs(n, random_state=rng), pd.RangeIndex(2000 - n, 2000, name="year"))
    if way == "trend":
        return evt.GEVModel(y + 2 / n * (y.index - 2000), mu="year")
    if way == "history":
        old = TRUTH.rvs(3 * n, random_state=rng)
        floods = [(x // 1, x // 1 + 1) if i % 2 else x for i, x in enumerate(old[old > 17])]
        return evt.GEVModel(y, historical=evt.Historical(floods, threshold=17, years=3 * n))
    if way == "intervals":  # the early years have a perception threshold, and the gauge overtops
        low, high = (y < 12) & (y.index < 2000 - n // 2), y > 17
        bounds = dict.fromkeys(y.index[low], (None, 12)) | dict.fromkeys(y.index[high], (17, None))
        return evt.GEVModel(y.mask(low | high), intervals=bounds)
    if way == "rounded":
        return evt.GEVModel((y / 2).round() * 2, resolution=2)
    if way == "capped":
        return evt.GEVModel(y.clip(upper=15), cap=15)
    if way == "floored minima":
        return evt.GEVModel((16 - y).clip(lower=0), minima=True, floor=0)
    table = TRUTH.ppf(np.exp(-rng.exponential(size=(n, 3)).cumsum(axis=1)))
    return evt.RLargestModel(table.round().clip(max=18), resolution=1, cap=18)
