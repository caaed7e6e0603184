import mpmath as mp
import numpy as np
import pytest

from bayesevt.model.profile import Profile
from bayesevt.model.stationary import StationaryLikelihood
from tests.helpers import KINDS, build, scipy_loglik, simulate

PEAKS = np.array([0.7, 1.1, 1.1, 1.9, 2.6, 3.4])
TABLE = np.array([[3.4, 1.1, 0.2], [2.6, np.nan, np.nan], [1.9, 0.7, np.nan]])
CASES = {
    "gev": StationaryLikelihood.blocks(PEAKS[:, None], np.array([1, 1, 0.6, 1, 0.8, 1])),
    "censored": StationaryLikelihood.blocks(PEAKS[:, None]).censored(1.2),
    "rlargest": StationaryLikelihood.blocks(TABLE),
    "gpd": StationaryLikelihood.gpd(PEAKS, 0.5),
    "nhpp": StationaryLikelihood.nhpp(PEAKS, 0.5, 2.5),
}


@pytest.mark.parametrize("xi", [0, 1e-16, -1e-16, 1e-8, -1e-8, 1e-4, -1e-4, 0.05, -0.4, 1.5])
@pytest.mark.parametrize("name", CASES)
def test_value_score_and_information_match_mpmath(name, xi):
    case, theta = CASES[name], (0.5, 1.7, xi)

    def loglik(mu, sigma, xi):
        def h(y):
            return mp.log1p(xi * (y - mu) / sigma) / xi if xi else (y - mu) / sigma

        watched = sum(w * mp.exp(-h(c)) for c, w in zip(case.cutoffs, case.weights, strict=True))
        return -sum(mp.log(sigma) + (1 + xi) * h(y) for y in case.points) - watched

    axes = np.eye(3, dtype=int)[case.free]
    with mp.workdps(40):
        value = float(loglik(*map(mp.mpf, theta)))
        score = [float(mp.diff(loglik, theta, i.tolist())) for i in axes]
        hessian = [[float(mp.diff(loglik, theta, (i + j).tolist())) for j in axes] for i in axes]
    assert case.loglik(*theta) == pytest.approx(value, rel=1e-12)
    np.testing.assert_allclose(case.score(*theta), score, rtol=1e-12)
    np.testing.assert_allclose(-case.information(*theta), hessian, rtol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_models_have_scipys_likelihood(kind):
    values = simulate(kind, 30, 0.1, np.random.default_rng(0))
    found = build(kind, values)._data.likelihood.loglik(0.0, 1.2, 0.15)
    assert found == pytest.approx(scipy_loglik(kind, values, 0.0, 1.2, 0.15), rel=1e-12)


def test_ragged_blocks_are_cut_off_at_their_own_smallest():
    assert CASES["rlargest"].cutoffs.tolist() == [0.2, 2.6, 0.7]
    assert CASES["rlargest"].points.size == 6


@pytest.mark.parametrize("name", CASES)
def test_outside_the_support(name):
    for theta in [(0.5, 1.0, -0.5), (0.5, 1.0, -1.5), (0.5, 1.45, -0.5)]:
        assert CASES[name].loglik(*theta) == -np.inf
        assert np.isnan(CASES[name].score(*theta)).all()
    if name != "gpd":
        assert CASES[name].loglik(4.0, 1.0, 0.5) == -np.inf


@pytest.mark.parametrize("name", CASES)
def test_coordinates_give_the_same_likelihood_and_their_jacobian(name):
    case, rng = CASES[name], np.random.default_rng(0)
    frame = Profile(**vars(case))
    xi, d = np.append(rng.uniform(-1, 2, 20), 0), rng.uniform(0.5, 6, 21)
    b = np.zeros(21) if frame.conditional else rng.normal(size=21)
    height, a = frame.loglik(xi * d, d)
    mu, sigma = frame.parameters(a + b, d, xi)
    expected = [case.loglik(*theta) for theta in zip(mu, sigma, xi, strict=True)]
    np.testing.assert_allclose(height + frame.constant - frame.shortfall(b), expected, rtol=1e-9)

    def slope(da, ds):
        ends = [np.array(frame.parameters(a + b + s * da, d * np.exp(s * ds), xi)) for s in (1, -1)]
        return (ends[0] - ends[1]) / 2e-5

    by_a, by_s = slope(1e-5, 0), slope(0, 1e-5)
    jacobian = by_s[1] if frame.conditional else by_a[0] * by_s[1] - by_a[1] * by_s[0]
    assert np.ptp(np.log(np.abs(jacobian) / sigma) - frame.log_jacobian(xi * d, d)) < 1e-6
