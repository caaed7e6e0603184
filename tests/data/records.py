"""Seeded records, and what a model made of them."""

import warnings

import numpy as np
import pandas as pd

import bayesevt as evt


def flows(seed=0, years=20, start=1991, freq="D"):
    times = pd.date_range(str(start), f"{start + years}", freq=freq, inclusive="left")
    return pd.Series(np.random.default_rng(seed).gamma(2, 3, len(times)), times, name="flow")


def said(call):
    """The result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, " ".join(str(w.message) for w in caught if w.category is evt.EVTWarning)


def rate(model):
    """Peaks a year."""
    return model._model.data.count.rate


def grid_fit(data, **options):
    return evt.fit_many(data, method="mle", interval="wald", **options)


def doubts(cell):
    flags = zip(cell.doubts.flag_masks, cell.doubts.flag_meanings.split(), strict=True)
    return {name for mask, name in flags if int(cell.doubts) & mask}
