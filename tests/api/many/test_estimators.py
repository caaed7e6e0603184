"""Each cell against the single fit, and against the truth."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesevt as evt
from bayesevt.data.batch import Batch
from bayesevt.inference.batch import proposal
from bayesevt.inference.batch.profile import BatchProfile
from bayesevt.model.profile import Profile
from tests.api.many.grids import FAILED, OK, assert_point_fit, assert_posterior, doubts, maxima
from tests.helpers import Z

SHAPES = [-0.9, -0.6, -0.35, 0.0, 0.3, 0.8, 1.5]
DISTORTIONS = {
    "plain": lambda y, rng: y,
    "rounded": lambda y, rng: np.round(2 * y) / 2,
    "two populations": lambda y, rng: y + 6 * (rng.random(y.shape) < 0.3),
    "single precision, far from 0": lambda y, rng: (1e-3 * y + 273).astype("float32"),
}


def excesses(n, xi, rng):
    values = stats.genpareto.rvs(xi, size=(n, np.size(xi)), random_state=rng)
    return xr.DataArray(values, dims=("peak", "cell"))


@pytest.mark.parametrize("method", ["mle", "pwm"])
@pytest.mark.parametrize("n", [7, 40])
@pytest.mark.parametrize("distortion", DISTORTIONS)
def test_gev_point_fits_are_the_single_ones(method, n, distortion):
    rng = np.random.default_rng([n, len(distortion)])
    grid = DISTORTIONS[distortion](maxima(n, SHAPES, rng), rng)
    result = evt.fit_many(grid, periods=100, method=method)
    for i in range(len(SHAPES)):
        assert_point_fit(result.isel(cell=i), partial(evt.GEVModel, grid[:, i]), method)


@pytest.mark.parametrize("method", ["mle", "pwm"])
@pytest.mark.parametrize("n", [8, 60])
def test_gpd_point_fits_are_the_single_ones(method, n):
    grid = 5 + 1e6 * excesses(n, SHAPES, np.random.default_rng(n))
    options = {"threshold": 5, "years": 20}
    result = evt.fit_many(grid, dim="peak", periods=[50], method=method, **options)
    for i in range(len(SHAPES)):
        assert_point_fit(result.isel(cell=i), partial(evt.GPDModel, grid[:, i], **options), method)


@pytest.mark.parametrize("interval", ["profile", "wald"])
def test_options_of_the_interval_reach_every_cell(interval):
    grid = -maxima(25, [-0.8, -0.3, 0.2], np.random.default_rng(1))
    options = {"interval": interval, "prob": 0.8, "definition": "recurrence"}
    result = evt.fit_many(grid, periods=[0.8, 1000], method="mle", minima=True, **options)
    for i in range(3):
        model = partial(evt.GEVModel, grid[:, i], minima=True)
        assert_point_fit(result.isel(cell=i), model, "mle", **options)


def test_profile_regions_that_reach_the_boundary(fallbacks):
    """There the lower end often lies on xi = -1, far from the local one."""
    grid = maxima(25, -0.5, np.random.default_rng(2), cells=16)
    result = evt.fit_many(grid, periods=100, method="mle")
    assert len(fallbacks) < 12
    for i in range(16):
        assert_point_fit(result.isel(cell=i), partial(evt.GEVModel, grid[:, i]), "mle")


@pytest.mark.parametrize(
    "values",
    [
        "-0.49 -0.41 0.88 1.52 3.11 3.69 5.2 5.4 6.11 99.51 99.64 99.81 99.91 99.98 100.27 102.15 "
        "102.27 103.19 108.22 120.25 122.27 122.45 124.87 314.05 424.95",
        "0.01 0.04 0.06 0.08 0.1 0.13 0.16 0.2 0.24 0.4 0.46 0.48 0.5 0.53 0.6 0.7 0.87 0.9 0.93 1 "
        "1.02 1.1 1.17 1.2 10.07 10.1 10.16 10.2 10.4 10.47 10.5 10.53 10.57 10.6 10.87 10.9 10.97 "
        "11 11.17 11.2",
    ],
    ids=["a shoulder", "an island near the boundary"],
)
def test_profile_regions_with_two_lower_ends(values):
    series = xr.DataArray(np.array(values.split(), dtype=float), dims="block")
    options = {"threshold": 0, "years": 13} if series.min() > 0 else {}
    model = partial(evt.GPDModel if options else evt.GEVModel, series, **options)
    cell = evt.fit_many(series, dim="block", periods=10, method="mle", **options)
    assert_point_fit(cell, model, "mle")


def test_a_second_summit_from_minute_excesses_is_not_missed():
    grid = excesses(50, np.full(12, 0.2), np.random.default_rng(3))
    grid = grid.where(grid > 0.25, 1e-9)
    options = {"threshold": 0, "years": 20}
    result = evt.fit_many(grid, dim="peak", method="mle", interval="wald", **options)
    with pytest.warns(evt.EVTWarning, match="nearly tied"):
        expected = [evt.GPDModel(grid[:, i], **options).fit().params["xi"] for i in range(12)]
    assert max(expected) > 10
    assert all("ties" in doubts(result.isel(cell=i)) for i in np.flatnonzero(result.xi > 3))
    np.testing.assert_allclose(result.xi, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("n", "xi", "prior"),
    [
        (50, 0.1, None),
        (6, 0.0, None),
        (30, -0.9, evt.priors.flat()),
        (25, 1.5, evt.priors.flat()),
        (400, -0.3, evt.priors.penalised_complexity()),
        (20, 0.2, evt.priors.martins_stedinger()),
        (20, 0.0, evt.priors.fixed_xi(0.0)),
        (20, 0.0, evt.priors.custom(xi=stats.uniform(0.1, 0.2))),
    ],
)
def test_gev_posteriors_are_the_single_ones(n, xi, prior, fallbacks):
    grid = 1e4 + 30 * maxima(n, [xi], np.random.default_rng(n))
    result = evt.fit_many(grid, prior=prior, random_seed=1)
    assert not fallbacks
    assert_posterior(result.isel(cell=0), partial(evt.GEVModel, grid[:, 0]), prior)


@pytest.mark.parametrize(
    ("n", "xi", "prior"),
    [(8, 0.0, None), (40, -0.8, evt.priors.mdi()), (3000, 0.7, evt.priors.jeffreys())],
)
def test_gpd_posteriors_are_the_single_ones(n, xi, prior, fallbacks):
    grid = -excesses(n, [xi], np.random.default_rng(n))
    options = {"threshold": 0, "years": n / 4, "minima": True}
    result = evt.fit_many(grid, dim="peak", prior=prior, random_seed=1, **options)
    assert not fallbacks
    assert_posterior(result.isel(cell=0), partial(evt.GPDModel, grid[:, 0], **options), prior)


def test_a_prior_in_the_units_of_the_data_goes_to_the_single_fit(fallbacks):
    grid = 10 - maxima(20, [0.0], np.random.default_rng(4))
    prior = evt.priors.custom(mu=stats.norm(10.3, 0.2))
    result = evt.fit_many(grid, prior=prior, minima=True, random_seed=1)
    assert len(fallbacks) == 1
    assert_posterior(result.isel(cell=0), partial(evt.GEVModel, grid[:, 0], minima=True), prior)


def test_dry_years_are_censored_as_in_the_single_fit_and_put_in_doubt():
    grid = maxima(30, [0.1], np.random.default_rng(5)).clip(0)
    cell = evt.fit_many(grid, random_seed=1).isel(cell=0)
    assert doubts(cell) == {"ties"}
    assert_posterior(cell, partial(evt.GEVModel, grid[:, 0]))


def test_a_posterior_against_the_limit_of_the_prior_is_in_doubt():
    grid = maxima(15, [2.8], np.random.default_rng(6))
    assert doubts(evt.fit_many(grid, prior=evt.priors.flat()).isel(cell=0)) == {"shape"}


def test_a_series_that_no_code_can_fit_fails_alone():
    grid = maxima(10, [0.0, 0.0], np.random.default_rng(7))
    grid[:-1, 1] = grid[:, 1].min() - 1
    assert evt.fit_many(grid).status.values.tolist() == [OK, FAILED]


def test_intervals_cover_and_the_predictive_level_keeps_its_promise(fallbacks):
    """With xi from the prior, both hold exactly, but for Monte Carlo error."""
    rng, cells, belief = np.random.default_rng(8), 1200, stats.uniform(-0.4, 0.8)
    xi = belief.rvs(cells, random_state=rng)
    prior = evt.priors.custom(xi=belief)
    result = evt.fit_many(maxima(15, xi, rng), periods=20, prob=0.8, prior=prior, random_seed=1)
    result, truth = result.squeeze(), stats.genextreme.isf(1 / 20, -xi)
    assert len(fallbacks) < 0.02 * cells
    checks = [(truth < result.lower, 0.1), (truth > result.upper, 0.1), (xi < result.xi, 0.5)]
    checks += [(result.mu > 0, 0.5), (result.sigma > 1, 0.5)]
    for values, expected in [*checks, (stats.genextreme.sf(result.predictive, -xi), 1 / 20)]:
        assert abs(values.mean() - expected) < Z * values.std() / np.sqrt(cells)


@pytest.mark.parametrize("method", ["bayes", "mle", "pwm"])
def test_results_follow_the_units_and_the_sign(method):
    grid = maxima(40, [-0.1, 0.2], np.random.default_rng(9))
    plain = evt.fit_many(grid, method=method, random_seed=1)
    moved = evt.fit_many(1e-12 * (5 - grid), method=method, minima=True, random_seed=1)
    np.testing.assert_allclose(moved.xi, plain.xi, atol=1e-7)
    np.testing.assert_allclose(1e12 * moved.sigma, plain.sigma, rtol=1e-7)
    for name, mirror in [("mu", "mu"), ("lower", "upper"), ("predictive", "predictive")]:
        np.testing.assert_allclose(5 - 1e12 * moved[name], plain[mirror], rtol=1e-6)


def test_the_posteriors_standard_deviations():
    grid = maxima(60, [0.0], np.random.default_rng(10))
    cell = evt.fit_many(grid, random_seed=1).isel(cell=0)
    expected = evt.GEVModel(grid[:, 0]).sample(draws=5000, random_seed=1).summary()["sd"]
    np.testing.assert_allclose([cell[f"{name}_se"] for name in expected.index], expected, rtol=0.04)


@pytest.mark.parametrize("kind", ["GEV", "GPD", "NHPP"])
def test_the_batched_sums_are_the_single_ones_far_out_too(kind):
    rng = np.random.default_rng(11)
    values, n = np.sort(np.round(rng.gumbel(size=(2, 90)), 1)), np.array([70, 90])
    values[0, 70:], values[1, -3:] = np.nan, values[1, -1]
    own = {"threshold": np.full(2, -4.0), "totals": 2.0 * n, "exposure": np.array([7.0, 30])}
    own = {"weights": rng.uniform(0.5, 1, (2, 90))} if kind == "GEV" else own
    batch = Batch(kind, values, n, **own)
    t, d = np.array([-60, -3, 0, 1e-9, 2, 150.0]), np.array([70, 4, 5, 5, 6, 60.0])
    found = BatchProfile.of(batch).loglik(*(np.column_stack([x, x]) for x in (t, d)))
    for i in range(2):
        profile = Profile.of(batch.observations(i, 1))
        np.testing.assert_allclose(np.array(found)[..., i], profile.loglik(t, d), rtol=1e-10)


@pytest.mark.parametrize(("n", "xi"), [(6, 0.0), (100, -0.8), (100, 2.0), (20_000, 0.2)])
def test_the_table_of_the_gpds_statistic_leaves_the_weights_alone(n, xi, monkeypatch):
    values = np.sort(excesses(n, [xi], np.random.default_rng(n)).values.T)
    batch = Batch("GPD", values, np.array([n]), threshold=np.zeros(1), exposure=np.ones(1))
    density = proposal.BatchDensity(BatchProfile.of(batch), evt.priors.flat(), None)
    with np.errstate(all="ignore"):
        tabulated = proposal.draw(density, proposal.lattice(0, 300))[3]
        monkeypatch.setattr(proposal, "_tabulated", lambda profile, t, *_: profile.sums(t, t)[0])
        exact = proposal.draw(density, proposal.lattice(0, 300))[3]
    np.testing.assert_allclose(*np.exp([tabulated, exact] - exact.max()), atol=5e-3)
