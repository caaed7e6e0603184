"""The models behind the entries of ../shared/reference.json."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as evt
from tests.helpers import assert_mean, draws_of

POSTERIORS = [
    ("portpirie", "posterior", "default"),
    ("portpirie", "posterior", "flat"),
    ("rain_gpd", "posterior", "default"),
    ("rain_gpd", "posterior", "flat"),
    ("rain_nhpp", "posterior", "default"),
    ("rain_nhpp", "posterior", "flat"),
    ("fort_collins_nhpp", "posterior", "default"),
    ("venice", "posterior_r5", "default"),
    ("venice", "posterior_r5", "flat"),
    ("venice", "posterior_r10", "default"),
]


def model_of(shared, name, entry=""):
    def load(stem):
        return pd.read_csv(shared / "data" / f"{stem}.csv")

    if name == "hard":
        return evt.GEVModel(load(f"hard/{entry}")["value"])
    if name == "venice":
        return evt.RLargestModel(load("venice"), r=int(entry.rpartition("_r")[2]))
    if name.startswith("maiquetia"):
        rain = evt.read(shared / "data" / "maiquetia.csv")[:"1998"]
        return evt.GPDModel(rain, threshold=20) if name.endswith("gpd") else evt.GEVModel(rain)
    return {
        "portpirie": lambda: evt.GEVModel(load("portpirie")["sea_level"]),
        "glass": lambda: evt.GEVModel(-load("glass")["strength"]),
        "atlantic": lambda: evt.GEVModel(load("atlantic")["hs"]),
        "atlantic_gpd": lambda: evt.GPDModel(load("atlantic")["hs"], threshold=7),
        "hurricane_damage": lambda: evt.GPDModel(
            load("hurricane_damage")["damage"], threshold=6, per_year=2
        ),
        "rain_gpd": lambda: evt.GPDModel(load("rain")["rain"], threshold=30, per_year=365.25),
        "rain_nhpp": lambda: evt.NHPPModel(evt.read(shared / "data" / "rain.csv"), threshold=30),
        "fort_collins_nhpp": lambda: evt.NHPPModel(
            load("fort_collins")["precip"], threshold=0.395, per_year=365.25
        ),
    }[name]()


def assert_posterior(posterior, expected):
    """Every figure of an entry, within the Monte Carlo error of our draws and of R's."""
    draws, theirs = draws_of(posterior), 100_000
    if "rate" in draws:
        law = stats.genpareto(draws["xi"], 30, draws["sigma"])
        draws["level_100"] = law.isf(0.01 / draws["rate"])
        frequency = draws["rate"] * law.sf(expected["predictive_100"])
    else:
        law = stats.genextreme(-draws["xi"], draws["mu"], draws["sigma"])
        draws["level_100"], frequency = law.isf(0.01), law.sf(expected["predictive_100"])
    assert_mean(frequency, 0.01, theirs)
    for name in expected.keys() - {"predictive_100"}:
        values, figures = draws[name], expected[name]
        for key, p in [("q025", 0.025), ("q50", 0.5), ("q975", 0.975)]:
            assert_mean(1.0 * (values < figures[key]), p, theirs)
        if "mean" in figures:
            assert_mean(values, figures["mean"], theirs)
            assert_mean((values - figures["mean"]) ** 2, figures["sd"] ** 2, theirs)
    row = posterior.return_level(100).loc[100]
    quantiles = np.quantile(draws["level_100"], [0.5, 0.025, 0.975])
    np.testing.assert_allclose(row[["estimate", "lower", "upper"]], quantiles, rtol=1e-10)
    at_ours = (
        draws["rate"] * law.sf(row["predictive"]) if "rate" in draws else law.sf(row["predictive"])
    )
    np.testing.assert_allclose(at_ours.mean(), 0.01)
