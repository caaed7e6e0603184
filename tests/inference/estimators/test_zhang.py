import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

import bayesevt as evt
from bayesevt.api.base import setup_of
from bayesevt.inference.estimators import zhang
from tests.helpers import Z, build, draws_of, simulate
from tests.reference_cases import model_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.EVTWarning")


@pytest.mark.parametrize("method", zhang.METHODS)
@pytest.mark.parametrize("name", ["rain_gpd", "maiquetia_gpd", "atlantic_gpd"])
def test_reference(shared, reference, name, method):
    entry = reference["atlantic"]["gpd"] if name == "atlantic_gpd" else reference[name]
    found = model_of(shared, name).fit(method).params
    assert dict(found) == pytest.approx(entry[method.replace("-", "_")], rel=1e-6)


def by_the_paper(y):
    y, n = np.sort(y), y.size
    size = 20 + int(np.sqrt(n))
    grid = 1 / y[-1] + (1 - np.sqrt(size / (np.arange(size) + 0.5))) / (3 * y[int(n / 4 + 0.5) - 1])
    grid[np.abs(grid) < 1e-12] = 1e-12
    xi = np.array([np.log1p(-theta * y).mean() for theta in grid])
    theta = grid @ special.softmax(n * (np.log(-grid / xi) - xi - 1))
    xi = np.log1p(-theta * y).mean()
    return [-xi / theta, xi]


def test_a_grid_point_at_zero_and_a_pruned_grid():
    y = np.sort(simulate("gpd", 16, 0.0, np.random.default_rng(0)))
    y[-1] = 3 * y[3] / (np.sqrt(24 / 21.5) - 1)  # puts the 22nd point on theta = 0
    large = simulate("gpd", 20_000, 0.2, np.random.default_rng(0))
    for values in (y, large):
        found = build("gpd", values).fit("zhang-stephens").params
        np.testing.assert_allclose(found, by_the_paper(values), rtol=1e-8)


def test_memory_stays_flat():
    model = setup_of(build("gpd", simulate("gpd", 10**6, 0.2, np.random.default_rng(0)))).model
    assert model.profile.n == 10**6
    tracemalloc.start()
    xi = zhang.estimate(model, "zhang")[2]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (
        peak < 6 * model.data.values.nbytes
    )  # the whole grid would take a thousand times the data
    assert abs(xi - 0.2) < Z * 1.2e-3


@pytest.mark.parametrize("method", zhang.METHODS)
@pytest.mark.parametrize(
    "values",
    [[0.1 + 0.2] * 12 + [0.5, 0.7, 0.8, 1, 1.3, 2, 2.5, 4] * 3, [1] * 40 + [2, 2, 3, 4, 5, 5, 5]],
    ids=["with the threshold", "among the values"],
)
def test_ties(method, values):
    model = evt.GPDModel(values, threshold=0.3, years=10)
    sigma, xi = model.fit(method).params
    draws = draws_of(model.sample(sampler=method, draws=500, random_seed=0))
    assert 0.05 < sigma < 5
    assert np.quantile(draws["xi"], 0.05) < xi < np.quantile(draws["xi"], 0.95)


@pytest.mark.parametrize(("n", "xi"), [(12, 0.3), (60, -0.3), (400, 0.0)])
def test_draws_follow_the_posterior_by_quadrature(n, xi):
    y, size = np.sort(simulate("gpd", n, xi, np.random.default_rng(0))), 100_000
    draws = draws_of(
        build("gpd", y).sample(sampler="zhang-stephens", draws=size // 4, random_seed=0)
    )
    prior = stats.genpareto(0.5, scale=1 / (6 * y[int(n / 4 + 0.5) - 1]))
    theta = 1 / y[-1] - prior.ppf((np.arange(1500) + 0.5) / 1500)[:, None]
    sigma = np.exp(np.linspace(-6, 4, 1500))
    shape = -theta * sigma
    loglik = -n * np.log(sigma) - (1 + 1 / shape) * np.log1p(-theta * y).sum(axis=1, keepdims=True)
    mass = special.softmax(loglik)
    for name, values in {"sigma": np.log(sigma) + 0 * shape, "xi": shape}.items():
        drawn = np.log(draws[name]) if name == "sigma" else draws[name]
        mean = np.sum(mass * values)
        for found, expected in [(drawn, values), (np.abs(drawn - mean), np.abs(values - mean))]:
            assert abs(found.mean() - np.sum(mass * expected)) < Z * found.std() / np.sqrt(size)


@pytest.mark.parametrize("method", zhang.METHODS)
def test_the_draws_mean_theta_is_the_point_estimates(method):
    model = evt.GPDModel(evt.example("rain"), threshold=30)
    posterior = model.sample(sampler=method, draws=25_000, random_seed=0)
    draws = draws_of(posterior)
    ratio, (sigma, xi) = draws["xi"] / draws["sigma"], model.fit(method).params
    assert abs(ratio.mean() - xi / sigma) < Z * ratio.std() / np.sqrt(ratio.size)
    assert "Zhang" in posterior.prior.describe()


def test_only_the_gpd_has_these_draws():
    with pytest.raises(evt.EVTError, match="for the GPD"):
        evt.GEVModel(evt.example("portpirie")).sample(sampler="zhang")
