"""The distributions inside PyMC models."""

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymc.exceptions import ImputationWarning
from scipy import special, stats

from bayesevt import EVTError
from bayesevt.distributions import GEV, GPD, NHPP, GPDTail, RLargest
from tests.terms import Terms

pytestmark = [
    pytest.mark.usefixtures("interpreted"),
    pytest.mark.filterwarnings("error::pymc.exceptions.ImputationWarning"),
]

NAN = np.nan
TABLE = np.array([[4.0, 3.5, 1.0], [2.5, NAN, NAN], [3.0, 3.0, NAN]])
PEAKS = np.array([2.5, 4.0, 3.0, 3.5])
# Each family, SciPy's, and the distribution of the transformed variable.
FAMILIES = {
    "GEV": (GEV, lambda mu, sigma, xi: stats.genextreme(-xi, mu, sigma), stats.gumbel_r),
    "GPD": (GPD, lambda mu, sigma, xi: stats.genpareto(xi, mu, sigma), stats.gumbel_l),
}
each_family = pytest.mark.parametrize(
    ("family", "reference", "free"), FAMILIES.values(), ids=FAMILIES
)


def assert_posterior(build, expected, shapes):
    """`build(xi)` has the log density `expected(xi)`, and the gradient that goes with it."""
    with pm.Model() as model:
        build(pm.Flat("xi"))
    evaluate = model.compile_fn([model.logp(), model.dlogp()])
    for xi in shapes:
        logp, gradient = evaluate({"xi": xi})
        assert_allclose(logp, expected(xi), rtol=1e-10)
        slope = (expected(xi + 1e-6) - expected(xi - 1e-6)) / 2e-6
        assert_allclose(gradient, slope, rtol=1e-6)


@each_family
def test_a_latent_variable_has_no_wall_and_no_tie_to_its_parameters(family, reference, free):
    with pm.Model() as model:
        y = family("y", pm.Flat("mu"), 2, pm.Flat("xi"), shape=4)
    name, t = model.rvs_to_values[y].name, np.array([-3, -0.5, 0.4, 2.5])
    (value,) = model.replace_rvs_by_values([y])
    evaluate = model.compile_fn([value, model.logp(), model.dlogp()], inputs=model.value_vars)
    for xi in (-1.0, -0.4, -1e-9, 0.0, 1e-9, 0.7):
        value, logp, gradient = evaluate({"mu": 1.0, "xi": xi, name: t})
        assert_allclose(value, reference(1, 2, xi).isf(free.sf(t)), rtol=1e-8, atol=1e-7)
        assert_allclose(logp, free.logpdf(t).sum(), rtol=1e-10)
        assert_allclose(gradient[:2], 0, atol=1e-8)


@each_family
def test_missing_observations_are_imputed_within_their_own_support(family, reference, free):
    y, trend, t = np.array([0.5, NAN, 2.5, NAN]), np.arange(4.0), np.array([-1.0, 2.0])
    with pm.Model(coords={"year": range(4)}) as model:
        xi = pm.Flat("xi")
        with pytest.warns(ImputationWarning):
            joined = family("y", trend, 2, xi, observed=pd.Series(y), dims="year")
    (value,) = model.replace_rvs_by_values([joined])
    evaluate = model.compile_fn([value, model.logp()], inputs=model.value_vars)
    value, logp = evaluate({"xi": -0.4, model.value_vars[1].name: t})
    assert_allclose(value[::2], y[::2])
    assert_allclose(value[1::2], reference(trend[1::2], 2, -0.4).ppf(free.cdf(t)), rtol=1e-12)
    known = reference(trend[::2], 2, -0.4).logpdf(y[::2]).sum()
    assert_allclose(logp, known + free.logpdf(t).sum(), rtol=1e-12)


@each_family
def test_censoring_at_both_ends(family, reference, free):
    y = np.array([0.5, 1.0, 2.0, 3.0])

    def expected(xi):
        exact = reference(0, 2, xi)
        return exact.logcdf(0.5) + exact.logpdf(y[1:3]).sum() + exact.logsf(3)

    assert_posterior(
        lambda xi: pm.Censored("y", family.dist(0, 2, xi), 0.5, 3, observed=y),
        expected,
        [-0.5, 0.0, 0.3],
    )


@each_family
@pytest.mark.parametrize(("lower", "upper"), [(0.5, None), (-5.0, 5.0)])
def test_truncation_with_bounds_that_the_endpoints_cross(family, reference, free, lower, upper):
    y = np.array([1.0, 2.0, 3.0])

    def expected(xi):
        exact = reference(0, 2, xi)
        mass = exact.cdf(upper or np.inf) - exact.cdf(lower)
        return (exact.logpdf(y) - np.log(mass)).sum()

    assert_posterior(
        lambda xi: pm.Truncated("y", family.dist(0, 2, xi), lower, upper, observed=y),
        expected,
        [-0.5, 0.0, 0.6],
    )


@each_family
def test_censoring_and_truncation_where_the_survival_underflows(family, reference, free):
    censored = pm.Censored.dist(family.dist(0, 1, 0), None, 2000)
    assert_allclose(pm.logp(censored, 2000).eval(), -2000, rtol=1e-14)
    truncated = pm.Truncated.dist(family.dist(0, 1, 0), lower=2000)
    assert_allclose(pm.logp(truncated, 2003).eval(), -3, rtol=1e-12)


@each_family
def test_truncated_draws(family, reference, free):
    draws = pm.draw(pm.Truncated.dist(family.dist(0, 2, -0.3), 1, 50, size=5000), random_seed=1)
    exact = reference(0, 2, -0.3)
    assert stats.kstest(exact.sf(draws) / exact.sf(1), "uniform").pvalue > 1e-4


def test_a_mixture_of_components_with_different_supports():
    y = np.array([-3.0, 0.5, 1.5, 9.0])

    def expected(xi):
        parts = [stats.genextreme.logpdf(y, -xi, 0, 2), stats.genpareto.logpdf(y, -xi, 1, 3)]
        return special.logsumexp(parts, axis=0, b=[[0.7], [0.3]]).sum()

    def build(xi):
        pm.Mixture("y", [0.7, 0.3], [GEV.dist(0, 2, xi), GPD.dist(1, 3, -xi)], observed=y)

    assert_posterior(build, expected, [-0.5, 0.0, 0.2])


def test_mixture_draws():
    mixture = pm.Mixture.dist([0.7, 0.3], GEV.dist([0, 5], 1, [-0.5, 0.3]), size=5000)

    def cdf(y):
        return stats.genextreme.cdf(y[:, None], [0.5, -0.3], [0, 5]) @ [0.7, 0.3]

    assert stats.kstest(pm.draw(mixture, random_seed=1), cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "wrap",
    [
        np.array,
        np.ndarray.tolist,
        np.ma.masked_invalid,
        pd.DataFrame,
        lambda table: pd.DataFrame(table).convert_dtypes(),
    ],
)
def test_a_padded_table_gives_one_term_a_block_and_nothing_to_impute(wrap):
    trend = np.array([2.0, 2.2, 2.4])
    with pm.Model(coords={"year": range(3), "rank": range(3)}) as model:
        RLargest("v", trend, 1.5, 0.1, observed=wrap(TABLE), dims=("year", "rank"))
    expected = [Terms.blocks(TABLE[[i]]).loglik(trend[i], 1.5, 0.1) for i in range(3)]
    assert not model.free_RVs
    assert_allclose(model.logp(sum=False)[0].eval(), expected, rtol=1e-13)


def test_a_process_with_one_row_a_year_splits_into_one_term_a_year():
    table = np.array([[2.5, 4.0], [NAN, NAN], [3.0, NAN], [NAN, 3.5]])
    with pm.Model() as model:
        points = NHPP("p", 2, 1.5, 0.1, threshold=2.2, blocks=1, observed=table)
    terms = model.logp(sum=False)[0].eval()
    assert terms.shape == (4,)
    assert_allclose(terms.sum(), Terms.nhpp(PEAKS, 2.2, 4).loglik(2, 1.5, 0.1), rtol=1e-13)
    assert pm.draw(points, random_seed=1).shape == (4, 54)


def test_the_slots_of_a_process_follow_its_data_shape_or_dims():
    params = {"mu": 2, "sigma": 1.5, "xi": 0.1, "threshold": 2.2, "blocks": 4}
    with pm.Model(coords={"slot": range(60), "few": range(2)}) as model:
        NHPP("data", **params, observed=pm.Data("peaks", PEAKS[:2]))
        NHPP("shape", **params, observed=PEAKS, shape=50)
        NHPP("labelled", **params, observed=PEAKS, dims="slot")
        NHPP("named", **params, observed=pd.Series(PEAKS), dims="peak")
        with pytest.raises(EVTError, match="too few"):
            NHPP("few", **params, observed=PEAKS, dims="few")
        pm.set_data({"peaks": PEAKS})
        prior = pm.sample_prior_predictive(2, random_seed=1)
    slots = {name: draws.shape[-1] for name, draws in prior.prior_predictive.data_vars.items()}
    assert slots == {"data": 1008, "shape": 50, "labelled": 60, "named": 1008}
    expected = Terms.nhpp(PEAKS, 2.2, 4).loglik(2, 1.5, 0.1)
    assert_allclose(model.compile_logp(sum=False)({}), [expected] * 4, rtol=1e-13)


def test_from_prior_to_posterior_predictive():
    with pm.Model() as model:
        mu = pm.Normal("mu", 2, 0.3)
        GEV("y", mu + 0.1 * np.arange(4), 1.5, 0.1, observed=PEAKS)
        GPDTail("t", 3, 0.4, mu, 0.1, observed=np.maximum(PEAKS, 3))
        RLargest("v", mu, 1.5, 0.1, observed=TABLE)
        NHPP("p", mu, 1.5, 0.1, threshold=2.2, blocks=4, observed=PEAKS)
    with cloudpickle.loads(cloudpickle.dumps(model)):
        prior = pm.sample_prior_predictive(30, random_seed=1)
        options = {"progressbar": False, "random_seed": 1}
        trace = pm.sample(
            30, tune=10, chains=1, step=pm.Metropolis(), compute_convergence_checks=False, **options
        )
        pm.sample_posterior_predictive(trace, extend_inferencedata=True, **options)
        pm.compute_log_likelihood(trace, progressbar=False)

    terms = {name: values.shape[2:] for name, values in trace.log_likelihood.data_vars.items()}
    assert terms == {"y": (4,), "t": (4,), "v": (3,), "p": ()}
    process = Terms.nhpp(PEAKS, 2.2, 4)
    expected = [process.loglik(mu, 1.5, 0.1) for mu in trace.posterior["mu"].values[0]]
    assert_allclose(trace.log_likelihood["p"][0], expected, rtol=1e-13)
    assert_array_equal(trace.observed_data["p"], PEAKS)
    assert_array_equal(trace.observed_data["v"], TABLE)
    for draws in (prior.prior_predictive, trace.posterior_predictive):
        assert draws["v"].shape == (1, 30, 3, 3)
        assert (np.diff(draws["v"]) < 0).all()
        assert np.unique(draws["p"].count("p_dim_0")).size > 3
        assert draws["p"].min() > 2.2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: RLargest("v", 0, 1, 0, observed=[[3, 2], [1, 2]]), "row 1"),
        (lambda: RLargest("v", 0, 1, 0, observed=[[3, NAN, 1]]), "row 0"),
        (lambda: NHPP("p", 0, 1, 0, 3, 10, observed=PEAKS), "below the threshold"),
        (lambda: GPDTail("t", 3, 0.5, 1, 0, observed=PEAKS), "clipped"),
        (lambda: GPDTail("t", 0.1, 0.5, 1, 0, observed=np.float32([0.1, 2])), "single precision"),
        (lambda: GPDTail("t", 3, 0.5, 1, 0, observed=[3, NAN, 4]), "Leave them out"),
    ],
)
def test_data_that_the_law_cannot_describe_are_refused(build, message):
    with pm.Model(), pytest.raises(EVTError, match=message):
        build()


@pytest.mark.parametrize(
    "build", [lambda: GPDTail("x", 0, 0.5, 1, 0), lambda: NHPP("x", 0, 1, 0, 0, 5)]
)
def test_an_atom_or_a_random_count_can_be_drawn_but_not_sampled(build):
    with pm.Model():
        build()
        assert pm.sample_prior_predictive(20, random_seed=1).prior["x"].max() > 0
        with pytest.raises(EVTError, match="MCMC cannot sample"):
            pm.sample(chains=1, progressbar=False)
