import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from bayesevt import EVTError
from bayesevt.families.gev import GenExtreme
from bayesevt.families.pareto import GenPareto, GenParetoTail
from bayesevt.numerics import special

SHAPES = [0, *(s * x for s in (1, -1) for x in (1e-300, 1e-16, 1e-8, 1e-4, 0.1, 0.5, 0.9, 1.5))]
P = 0.03
LAWS = {"gev": GenExtreme, "gpd": GenPareto, "tail": lambda *theta: GenParetoTail(*theta, P)}


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(400):
        yield


def exact(name, y, mu, sigma, xi):
    """The log density, log CDF and log survival."""
    z, xi = (mp.mpf(y) - mu) / sigma, mp.mpf(xi)
    h = mp.log1p(xi * z) / xi if xi else z
    log_intensity = -mp.log(sigma) - (1 + xi) * h
    if name == "gev":
        rate = mp.exp(-h)
        return log_intensity - rate, -rate, mp.log(-mp.expm1(-rate))
    log_p = mp.log(P) if name == "tail" else 0
    return log_intensity + log_p, mp.log1p(-mp.exp(log_p - h)), log_p - h


@pytest.mark.parametrize("xi", SHAPES)
@pytest.mark.parametrize("name", LAWS)
def test_values_match_mpmath(name, xi):
    law, checked = LAWS[name](1.5, 2.0, xi), 0
    for z in [-6, -3, -0.5, 1e-14, 1e-3, 0.3, 0.66, 1.1, 1.99, 9.9, 50, 700, 5e3, 1e12, 1e100]:
        if 1 + xi * z < 1e-3 or (z < 0 and name != "gev"):
            continue
        y, checked = 1.5 + 2 * z, checked + 1
        for method, value in zip(["pdf", "cdf", "sf"], exact(name, y, 1.5, 2, xi), strict=True):
            logged = getattr(law, "log" + method)(y)
            assert logged == pytest.approx(float(value), rel=1e-12, abs=1e-300), (method, z)
            if value > -500:
                assert getattr(law, method)(y) == pytest.approx(
                    float(mp.exp(value)), rel=1e-12, abs=0
                )
    assert checked >= 4


@pytest.mark.parametrize("xi", SHAPES)
@pytest.mark.parametrize("name", LAWS)
def test_quantiles_match_mpmath(name, xi):
    law = LAWS[name](0.0, 2.0, xi)
    for p in [1e-150, 1e-20, 1e-9, 0.01, 0.5, 0.99, 1 - 1e-12]:
        for method, sf in [("ppf", 1 - mp.mpf(p)), ("isf", mp.mpf(p))]:
            if name == "gev":
                h = -mp.log(-mp.log1p(-sf))
            else:
                h = max(-mp.log(sf / (P if name == "tail" else 1)), 0)
            expected = 2 * (mp.expm1(xi * h) / xi if xi else h)
            assert getattr(law, method)(p) == pytest.approx(float(expected), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("xi", "density"), [(-0.5, 0), (-1.0, 1), (-2.0, np.inf)])
def test_upper_endpoint(name, xi, density):
    law, end = LAWS[name](0.0, 1.0, xi), -1 / xi
    y = np.array([end, end + 1e-9, 1e300, np.inf])
    assert law.pdf(y) == pytest.approx([density * (P if name == "tail" else 1), 0, 0, 0])
    assert (law.cdf(y) == 1).all()
    assert (law.logsf(y) == -np.inf).all()
    assert law.ppf(1.0) == law.isf(0.0) == end


@pytest.mark.parametrize("xi", [0.0, 0.5, -0.5, -1.0])
@pytest.mark.parametrize("name", LAWS)
def test_lower_end_and_infinities(name, xi):
    law = LAWS[name](0.0, 1.0, xi)
    end = 0.0 if name != "gev" else -1 / xi if xi > 0 else -np.inf
    y = np.array([end - 1e-9, -1e300, -np.inf])
    assert (law.pdf(y) == 0).all()
    assert (law.cdf(y) == 0).all()
    assert (law.sf(y) == 1).all()
    assert law.ppf(0.0) == end
    assert (law.pdf(np.inf), law.cdf(np.inf)) == (0, 1)
    at_end = {"gev": (0, 0), "gpd": (1, 0), "tail": (1 - P, 1 - P)}[name]
    assert (law.pdf(end), law.cdf(end)) == pytest.approx(at_end)
    assert np.isnan([law.pdf(np.nan), law.cdf(np.nan), law.sf(np.nan), law.ppf(np.nan)]).all()


@pytest.mark.parametrize("xi", [-0.7, 0.0, 0.6])
def test_draws_follow_scipy(xi):
    rng = np.random.default_rng(0)
    peers = {GenExtreme: stats.genextreme(-xi, 1, 2), GenPareto: stats.genpareto(xi, 1, 2)}
    for law, peer in peers.items():
        assert stats.kstest(law(1, 2, xi).rvs(rng, 20_000), peer.cdf).pvalue > 1e-4
    clipped = GenParetoTail(1, 2, xi, 0.3).rvs(rng, 20_000)
    assert clipped.min() == 1
    assert stats.binomtest(int((clipped > 1).sum()), 20_000, 0.3).pvalue > 1e-4
    assert stats.kstest(clipped[clipped > 1], peers[GenPareto].cdf).pvalue > 1e-4


def test_parameters_broadcast_and_are_checked():
    draws = GenExtreme(np.zeros((3, 1)), 1.0, np.zeros(4)).rvs(np.random.default_rng(0))
    assert np.unique(draws).size == 12
    for bad in (
        lambda: GenExtreme(0, 0, 0),
        lambda: GenPareto(0, 1, 0).ppf(1.5),
        lambda: GenParetoTail(0, 1, 0, 2),
    ):
        with pytest.raises(EVTError):
            bad()


@pytest.mark.parametrize("x", [s * x for s in (1, -1) for x in (1e-16, 1e-4, 0.0999, 0.1001, 0.9)])
def test_slopes_match_mpmath(x):
    found = [*np.ravel(special.log1p_ratio_slopes(np.array([x]))), special.expm1_ratio_slope(x)]
    expected = [mp.diff(lambda x: mp.log1p(x) / x, x, order) for order in (1, 2)]
    expected.append(mp.diff(lambda x: mp.expm1(x) / x, x))
    assert found == pytest.approx([float(value) for value in expected], rel=1e-12)
