"""Tied and nearly tied values: every estimator censors them, or says that it does not."""

import numpy as np
import pandas as pd
import pytest

import bayesevt as evt
from bayesevt.errors import Doubt, collected
from tests.helpers import build, simulate

RNG = np.random.default_rng(8)
WET = RNG.gamma(2, 30, 34)


def with_traces(size):
    return np.random.default_rng(1).permutation(np.r_[size * np.arange(1, 17) / 16, WET])


def dry(minima, **options):
    with collected():
        return evt.GEVModel(np.r_[np.zeros(6), WET], minima=minima, **options)


@pytest.mark.parametrize("minima", [False, True])
def test_inferred_censoring_is_used_or_warned_of(minima):
    model = dry(minima)
    with collected() as warned:
        fit = model.fit("pwm")
    assert warned[0].doubt == Doubt.TIES
    assert fit.to_scipy().mean() == pytest.approx(WET.sum() / 40)
    assert fit.return_level([1.01, 100]).min(axis=None) == 0
    table = model.compare_methods(resamples=20)
    assert "mps" in table.index
    assert set(table.index[table["status"] == "ok"]) <= {"posterior", "mle"}


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.fit(fixed={"sigma": 40}).params,
        lambda model: model.fit().return_level(3, interval="bootstrap", resamples=20),
        lambda model: model.fit().goodness_of_fit(resamples=20),
    ],
)
def test_inferred_censoring_is_used_as_if_it_had_been_asked_for(call):
    assert call(dry(True)).equals(call(dry(True, floor=0)))


def test_what_cannot_use_censoring_runs_unless_that_was_asked_for():
    with collected() as warned:
        dry(False).fit().return_level(10, interval="tem")
    assert any("as exact" in text for text in warned)
    with pytest.raises(evt.EVTError):
        dry(False, floor=0).fit().return_level(10, interval="tem")


@pytest.mark.parametrize("size", [1e-6, 1e-3, 0.05])
@pytest.mark.parametrize("kind", ["gev", "gpd", "nhpp"])
def test_a_fit_that_collapses_on_trace_amounts_warns(kind, size):
    with collected() as warned:
        fit = build(kind, with_traces(size)).fit()
    assert fit.params["xi"] > 2
    assert any("nearly tied" in text and text.doubt == Doubt.TIES for text in warned)


@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_so_do_other_estimators_regressions_and_grids(kind):
    values = pd.Series(with_traces(0.01), pd.RangeIndex(1971, 2021, name="year"))
    options = {"threshold": 0, "years": 50} if kind == "gpd" else {}
    model = evt.GPDModel if options else evt.GEVModel
    covariates = pd.DataFrame({"x": np.cos(np.arange(50))}, values.index)
    for fit in [
        lambda: model(values, **options).fit("mps"),
        lambda: model(values, covariates=covariates, xi="x", **options).fit(),
    ]:
        with collected() as warned:
            fit()
        assert any("nearly tied" in text for text in warned)
    found = evt.fit_many(values.to_frame(), method="mle", interval="wald", **options)
    assert found.doubts.item() & Doubt.TIES


@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_a_tail_that_is_truly_heavy_seldom_does(kind):
    values = simulate(kind, 60 * 300, 1.2, np.random.default_rng(0)).reshape(60, 300)
    options = {"threshold": 0, "years": 50} if kind == "gpd" else {}
    found = evt.fit_many(pd.DataFrame(values), method="mle", interval="wald", **options)
    assert ((found.doubts & Doubt.TIES) > 0).mean() < 0.03


def test_a_cap_is_not_taken_for_a_light_tail():
    losses = np.minimum(simulate("gpd", 300, 1.2, np.random.default_rng(0)), 10)
    assert build("gpd", losses, cap=10).fit().params["xi"] > 0.75
