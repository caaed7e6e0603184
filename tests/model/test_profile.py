"""The condensed and the interpolated sums, against the plain ones in extended precision."""

import numpy as np
import pytest

from bayesevt.inference.estimators import mle
from bayesevt.model import profile
from bayesevt.model.profile import Profile
from tests.helpers import simulate
from tests.terms import Terms


def with_cutoff(y, level, weight):
    return Terms(y, np.append(y, level), np.append(np.ones(y.size), weight))


SHAPES = {
    "gev": lambda y: Terms.blocks(y[:, None], np.linspace(0.2, 1, y.size)),
    "tied": lambda y: Terms.blocks(y.round(2)[:, None]),
    "censored": lambda y: Terms.blocks(y[:, None]).censored(np.quantile(y, 0.3)),
    "r-largest": lambda y: Terms.blocks(-np.sort(-y.reshape(-1, 5))),
    "gpd": lambda y: Terms.gpd(y, y.min() - 0.01),
    "nhpp": lambda y: Terms.nhpp(y, y.min() - 0.01, 40),
    "cut-off below": lambda y: with_cutoff(y, y.min() - 0.1, 3),
    "cut-off within": lambda y: with_cutoff(y, np.quantile(y, 0.9) + 1e-9, 1e4),
    "one cut-off": lambda y: Terms(y, np.array([np.quantile(y, 0.1)]), np.array([40.0])),
}


def sample_of(shape, n, xi):
    return SHAPES[shape](simulate("gev", n, xi, np.random.default_rng(0)))


def plain_profile(likelihood, found, t, d):
    n, t, d = found.n, t.astype(np.longdouble), d.astype(np.longdouble)

    def scaled_h(y):
        u = ((y - found.lo) / found.span).astype(np.longdouble)
        return np.log(1 - u + np.exp(t)[:, None] * u) / t[:, None]

    exposure = np.exp(-d[:, None] * scaled_h(likelihood.cutoffs)) @ likelihood.weights
    a = 0 * t if found.conditional else np.log(exposure / n)
    terms = (
        n * np.log(d * np.expm1(t) / t),
        -n * a,
        -(d + t) * scaled_h(likelihood.points).sum(axis=1),
    )
    return sum(terms).astype(float), a.astype(float)


@pytest.mark.parametrize("xi", [-0.9, 0.0, 1.5])
@pytest.mark.parametrize("n", [150, 3000])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_profile_keeps_its_digits_in_the_bulk_and_far_out(shape, n, xi):
    likelihood, rng = sample_of(shape, n, xi), np.random.default_rng(1)
    found = Profile(**vars(likelihood))
    t = (xi * np.log(n) + rng.standard_t(2, 4000)).clip(-25, 200)
    d = np.exp(2 + 0.5 * rng.standard_t(2, 4000)).clip(0.01, 400)
    some = np.r_[:20, t.argmin(), t.argmax(), d.argmin(), d.argmax()]
    loglik, a = (row[some] for row in found.loglik(t, d))
    expected = plain_profile(likelihood, found, t[some], d[some])
    np.testing.assert_allclose(loglik / n, expected[0] / n, rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(a, expected[1], rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("xi", [-0.9, 0.0, 1.5])
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "one cut-off"])
def test_condensing_does_not_move_the_maximum(monkeypatch, shape, xi):
    likelihood = sample_of(shape, 2000, xi)
    found = mle.maximise(Profile(**vars(likelihood)))
    monkeypatch.setattr(profile, "_MANY_NODES", np.inf)
    assert found == pytest.approx(mle.maximise(Profile(**vars(likelihood))), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("shape", ["gev", "gpd"])
def test_a_long_record_has_few_nodes_and_keeps_its_totals(shape):
    likelihood = sample_of(shape, 100_000, 0.2)
    condensed = Profile(**vars(likelihood)).condensed
    assert condensed.u.size < 200
    assert condensed.counts.sum() == pytest.approx(100_000, rel=1e-12)
    assert condensed.weights.sum() == pytest.approx(likelihood.weights.sum(), rel=1e-12)


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "one cut-off"])
def test_newton_and_the_bracketed_search_find_the_same_zero_of_the_score(monkeypatch, shape):
    likelihood = sample_of(shape, 60, 0.1)
    found = Profile(**vars(likelihood))
    mode = mle.maximise(found)
    np.testing.assert_allclose(likelihood.score(*mle.parameters(found, mode)), 0, atol=1e-6)
    monkeypatch.setattr(mle, "_newton", lambda *arguments: None)
    assert mle.maximise(found) == pytest.approx(mode, rel=1e-8, abs=1e-8)
