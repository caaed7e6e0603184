import numpy as np
import pymc as pm
import pytest
import xarray as xr
from pymc.model.fgraph import clone_model
from pymc.model.transform.optimization import freeze_dims_and_data
from scipy import stats

import bayesevt as evt
from bayesevt import compat
from tests.helpers import assert_mean, draws_of, ess, scipy_loglik, simulate

NORMAL, HALF = stats.norm(0, 3), stats.halfnorm(0, 2)


def test_a_bounded_sample_has_no_divergence_and_the_right_posterior():
    y = simulate("gev", 60, -0.45, np.random.default_rng(0))
    with pm.Model():
        xi = pm.Normal("xi", 0, 0.3)
        mu, sigma = evt.wall_free(y, xi=xi, mu=pm.Normal.dist(0, 3), sigma=pm.HalfNormal.dist(2))
        evt.GEV("y", mu=mu, sigma=sigma, xi=xi, observed=y)
        trace = pm.sample(chains=2, cores=1, progressbar=False, random_seed=0)
    assert trace.sample_stats["diverging"].sum() == 0
    prior = evt.priors.custom(mu=NORMAL, sigma=HALF, xi=stats.norm(0, 0.3))
    for name, values in draws_of(
        evt.GEVModel(y).sample(draws=10_000, prior=prior, random_seed=0)
    ).items():
        assert_mean(trace.posterior[name].values, values.mean(), ess(values))


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize("kind", ["gpd", "nhpp", "rlargest"])
def test_the_density_is_the_priors_times_the_likelihood_and_the_jacobian(kind):
    y = simulate(kind, 30, -0.2, np.random.default_rng(0))
    options = {"mu": pm.Normal.dist(0, 3), "threshold": 0}
    options.pop({"gpd": "mu", "rlargest": "threshold"}.get(kind), None)
    with pm.Model() as model:
        mu, sigma = evt.wall_free(y, xi=-0.3, sigma=pm.HalfNormal.dist(2), **options)
        family = {"gpd": evt.GPD, "nhpp": evt.NHPP, "rlargest": evt.RLargest}[kind]
        family("y", mu, sigma, -0.3, *([0, 10] if kind == "nhpp" else []), observed=y)
    (free,) = model.replace_rvs_by_values(model.free_RVs)
    both = model.compile_fn([free, model.logp()], inputs=model.value_vars, point_fn=False)
    size = 1 if kind == "gpd" else 2
    for v in np.random.default_rng(0).normal(size=(5, size)):
        values, logp = both(v)
        slopes = [(both(v + step)[0] - both(v - step)[0]) / 2e-6 for step in 1e-6 * np.eye(size)]
        expected = scipy_loglik(kind, y, values[0], values[-1], -0.3) + HALF.logpdf(values[-1])
        expected += NORMAL.logpdf(values[:-1]).sum() + np.linalg.slogdet(slopes)[1]
        assert logp == pytest.approx(expected, abs=1e-6)


@pytest.mark.usefixtures("interpreted")
def test_sites_with_padding_a_trend_and_priors_that_depend_on_variables():
    rng = np.random.default_rng(0)
    table, time = rng.gumbel(size=(3, 20)) + np.array([[0], [5], [9]]), np.linspace(-1, 1, 20)
    table[0, 15:] = np.nan
    site, year = np.nonzero(~np.isnan(table))
    with pm.Model(coords={"site": list("abc")}) as model:
        xi, slope = pm.Normal("xi", 0, 0.3, dims="site"), pm.Normal("slope")
        location = pm.Normal.dist(pm.Normal("centre", 50, 10), 0.01)
        mu, sigma = evt.wall_free(
            table - slope * time, xi=xi, mu=location, sigma=pm.HalfNormal.dist(2), dims="site"
        )
        evt.GEV(
            "y", mu[site] + slope * time[year], sigma[site], xi[site], observed=table[site, year]
        )
        prior = pm.sample_prior_predictive(50, random_seed=0).prior
    assert abs(prior["mu"] - prior["centre"]).max() < 0.1 < 5 < prior["centre"].std()
    assert np.unique(prior["sigma"]).size == 150
    logp, start = model.compile_logp(), model.initial_point()
    for _ in range(30):
        point = {name: value + 0.5 * rng.normal(size=value.shape) for name, value in start.items()}
        assert np.isfinite(logp(point))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"sigma": pm.HalfNormal("s")}, "made with .dist"),
        (lambda: {"xi": pm.Normal.dist()}, "variable of the model"),
        (lambda: {"mu": None}, "threshold="),
        (lambda: {"xi": np.zeros(3)}, "dims="),
        (lambda: {"data": [2.0, 2.0]}, "two different values"),
    ],
)
def test_misuse(changes, message):
    options = {"data": [1.0, 2], "xi": 0.1, "mu": pm.Normal.dist(), "sigma": pm.HalfNormal.dist()}
    with pm.Model(), pytest.raises(evt.EVTError, match=message):
        evt.wall_free(**options | changes())


def trend_model(kind, y):
    """Priors far from the data, which are in `pm.Data` as the covariate and the threshold are."""
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        x, seen = pm.Data("x", np.linspace(0, 1, y.shape[1])), pm.Data("seen", y)
        slope, xi = pm.Normal("slope"), pm.Normal("xi", 0, 0.2, dims="site")
        where = {"threshold": pm.Data("u", -5.0)} if kind == "GPD" else {"mu": pm.Normal.dist(99)}
        mu, sigma = evt.wall_free(
            seen - slope * x, xi=xi, sigma=pm.HalfNormal.dist(50), dims="site", **where
        )
        parameters = mu[:, None] + slope * x, sigma[:, None], xi[:, None]
        getattr(evt, kind)("y", *parameters, observed=seen, shape=(2, x.shape[0]))
    return model


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("GEV", {"x": np.full(12, 3.0)}),
        ("GEV", {"x": np.full(5, 3.0)}),
        ("GEV", {"x": np.full(5, 3.0), "seen": np.zeros((2, 5))}),
        ("GPD", {"x": np.full(5, 3.0)}),
    ],
)
def test_predictions_for_new_data_keep_the_draws(kind, changes):
    y = np.random.default_rng(0).gumbel(size=(2, 12))
    mu, sigma = [-5.0, -5.0] if kind == "GPD" else [1.0, 7.0], [1e-6, 1e-6]
    draws = {
        "slope": ((), 2.0),
        "xi": (("site",), [0.0, 0.1]),
        "mu_sigma": (("site", "both"), np.transpose([sigma] if kind == "GPD" else [mu, sigma])),
    }
    posterior = xr.Dataset(draws, {"site": ["a", "b"]}).expand_dims(chain=[0], draw=[0, 1])
    constant = xr.Dataset({"x": ("t", np.linspace(0, 1, 12)), "u": -5.0})
    trace = compat.container({"posterior": posterior, "constant_data": constant})
    with trend_model(kind, y):
        pm.set_data(changes)
        future = pm.sample_posterior_predictive(trace, predictions=True, progressbar=False)
    expected = np.add.outer(mu, 2 * changes["x"])
    np.testing.assert_allclose(future.predictions["y"][0, 1], expected, atol=1e-3)


@pytest.mark.usefixtures("interpreted")
@pytest.mark.parametrize("change", ["set_data", "do", "clone", "freeze"])
def test_the_coordinates_follow_new_data(change):
    rng = np.random.default_rng(0)
    old, new = rng.gumbel(size=(2, 12)), 40 + 9 * rng.gumbel(size=(2, 12))
    model, fresh = trend_model("GEV", old), trend_model("GEV", new)
    if change == "do":
        model = pm.do(model, {"x": np.linspace(0, 1, 12) ** 2})
        pm.set_data({"x": np.linspace(0, 1, 12) ** 2}, model=fresh)
    model = clone_model(model) if change == "clone" else model
    pm.set_data({"seen": new}, model=model)
    model = freeze_dims_and_data(model) if change == "freeze" else model
    point = {name: value + 0.2 for name, value in fresh.initial_point().items()}
    with model:
        assert model.initial_point().keys() == point.keys()
        found = model.compile_logp()(point)
    assert np.isfinite(found)
    assert found == pytest.approx(fresh.compile_logp()(point))
