"""Values and gradients against mpmath, and limits at the edges, on every back end."""

import functools
import itertools

import mpmath as mp
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.mode import Mode
from pytensor.graph.rewriting.utils import rewrite_graph

from bayesevt.distributions import GEV, GPD, NHPP, GPDTail, RLargest
from bayesevt.distributions.special import expm1_ratio, log1p_ratio, reduced

pytestmark = pytest.mark.filterwarnings("ignore:Skipping.*Op:UserWarning")

INF, NAN = np.inf, np.nan
SMALL = [1e-300, 1e-16, 1e-12, 1e-8, 1e-5, 3e-4, 0.999e-3, 1.001e-3, 1e-2, 0.1, 0.4]
SHAPES = [0.0, *SMALL, *(-xi for xi in SMALL), -1.0, -1.5, 1.0, 2.5]
P_EXCEED = 0.03
FAMILIES = {
    "GEV": GEV.dist,
    "GPD": GPD.dist,
    "GPDTail": lambda mu, sigma, xi: GPDTail.dist(mu, P_EXCEED, sigma, xi),
}
FUNCTIONS = ["logp", "logcdf", "logccdf"]


@pytest.fixture(scope="module", params=["C", "NUMBA", "JAX", "jax.grad"])
def backend(request):
    """The last is how NumPyro and BlackJAX differentiate: after PyTensor's rewrites."""
    if request.param not in ("C", "NUMBA"):
        pytest.importorskip("jax")
    return request.param


def compile_on(backend, inputs, outputs):
    mode = {"C": Mode("cvm", "fast_run"), "jax.grad": "JAX"}.get(backend, backend)
    function = pm.compile(inputs, outputs, mode=mode)
    return lambda *args: np.array(function(*(np.array(a, float) for a in args)))


def with_gradient(backend, fixed, variables, output):
    """A function of `fixed` and `variables` that gives `output`, and its gradient in the latter."""
    inputs = [*fixed, *variables]
    if backend != "jax.grad":
        return compile_on(backend, inputs, [output, *pt.grad(output.sum(), variables)])
    import jax
    from pymc.sampling.jax import get_jaxified_graph

    output = rewrite_graph(output, include=["canonicalize", "local_check_parameter_to_ninf_switch"])
    graph = get_jaxified_graph(inputs, [output])
    gradient = jax.grad(lambda *args: graph(*args)[0].sum(), range(len(fixed), len(inputs)))
    both = jax.jit(lambda *args: [*graph(*args), *gradient(*args)])
    return lambda *args: np.array(both(*(np.array(a, float) for a in args)))


def choose(choice, outputs):
    """One of the outputs. They compile as one, and those not chosen must not spoil a gradient."""
    result = outputs[0]
    for i, output in enumerate(outputs[1:], start=1):
        result = pt.switch(pt.eq(choice, i), output, result)
    return rewrite_pregrad(result)


CHOICES = list(itertools.product(FAMILIES, FUNCTIONS))


@functools.cache
def compiled_laws(backend):
    choice, y, *params = pt.vectors("choice", "y", "mu", "sigma", "xi")
    result = choose(
        choice, [getattr(pm, name)(FAMILIES[family](*params), y) for family, name in CHOICES]
    )
    return with_gradient(backend, [choice], [y, *params], result)


def univariate(backend, family, rows):
    """For rows of (y, mu, sigma, xi), each function's value and its four gradients."""
    function, columns = compiled_laws(backend), np.transpose(rows)
    return {
        name: function([CHOICES.index((family, name))] * len(rows), *columns) for name in FUNCTIONS
    }


def exact(function, rows):
    """For each row the value and each partial derivative, to far more than double precision."""
    with mp.workdps(60):
        orders = np.eye(len(rows[0]) + 1, dtype=int)[:, 1:].tolist()
        table = [
            [mp.diff(function, [mp.mpf(x) for x in row], order) for row in rows] for order in orders
        ]
    return np.array(table, dtype=float)


def h(y, mu, sigma, xi):
    z = (y - mu) / sigma
    return mp.log1p(xi * z) / xi if xi else z


def intensity(y, mu, sigma, xi):
    return -mp.log(sigma) - (1 + xi) * h(y, mu, sigma, xi)


def complement(log_p):
    return mp.log(-mp.expm1(log_p)) if log_p > -1 else mp.log1p(-mp.exp(log_p))


FORMULAS = {
    ("GEV", "logp"): lambda *a: intensity(*a) - mp.exp(-h(*a)),
    ("GEV", "logcdf"): lambda *a: -mp.exp(-h(*a)),
    ("GEV", "logccdf"): lambda *a: complement(-mp.exp(-h(*a))),
    ("GPD", "logp"): intensity,
    ("GPD", "logcdf"): lambda *a: complement(-h(*a)),
    ("GPD", "logccdf"): lambda *a: -h(*a),
    ("GPDTail", "logp"): lambda *a: mp.log(P_EXCEED) + intensity(*a),
    ("GPDTail", "logcdf"): lambda *a: complement(mp.log(P_EXCEED) - h(*a)),
    ("GPDTail", "logccdf"): lambda *a: mp.log(P_EXCEED) - h(*a),
}


@functools.cache
def interior(family):
    """Points from the lower tail to far in the upper one, and the exact results there."""
    standard = [1e-6, 0.3, 1.0, 2.2, 19.9, 20.1, 90.0, 2000.0]
    if family == "GEV":
        standard += [-3.0, -0.3, 0.0]
    rows = [(3 + 1.7 * z, 3, 1.7, xi) for z in standard for xi in SHAPES if xi * z > -0.99]
    rows += [(y, 0, 1, 0.3) for y in (1e-20, 0.99e-8, 1.01e-8)]
    rows += [(1e100, 3, 1.7, 0.1), (1e100, 3, 1.7, 2.5)]
    return rows, {name: exact(FORMULAS[family, name], rows) for name in FUNCTIONS}


@pytest.mark.parametrize("family", FAMILIES)
def test_values_and_gradients_match_mpmath(backend, family):
    rows, expected = interior(family)
    for name, result in univariate(backend, family, rows).items():
        assert_allclose(result[0], expected[name][0], rtol=1e-11, atol=1e-300, err_msg=name)
        assert_allclose(result[1:], expected[name][1:], rtol=1e-9, atol=1e-13, err_msg=name)


# y, xi, logp, logcdf, logccdf, at mu = 0 and sigma = 2
ENDS = [(INF, xi, -INF, 0, -INF) for xi in (-2, -1, -0.5, 0, 0.5)]
ENDS += [(-INF, xi, -INF, -INF, 0) for xi in (-2, -1, -0.5, 0, 0.5)]
ENDS += [(y, -0.5, -INF, 0, -INF) for y in (4, 4.001, 1e30)]
ENDS += [(y, 0.5, -INF, -INF, 0) for y in (-4, -4.001, -1e30)]
ENDS += [(2.001, -1, -INF, 0, -INF), (1, -2, -INF, 0, -INF), (1.001, -2, -INF, 0, -INF)]
ENDS += [(-2000, 0, -INF, -INF, 0), (-2000, 1e-9, -INF, -INF, 0), (-1e200, 0, -INF, -INF, 0)]
LOG_2, LOG_P, LOG_Q = np.log(2), np.log(P_EXCEED), np.log1p(-P_EXCEED)
BELOW = [(-1e-9, xi, -INF, -INF, 0) for xi in (-0.5, 0, 0.5)]
EDGES = {
    "GEV": [*ENDS, (2, -1, -LOG_2, 0, -INF)],
    "GPD": [*ENDS, *BELOW, (2, -1, -LOG_2, 0, -INF), (0, 0.2, -LOG_2, -INF, 0)],
    "GPDTail": [*ENDS, *BELOW, (2, -1, LOG_P - LOG_2, 0, -INF), (0, 0.2, LOG_Q, LOG_Q, LOG_P)],
}


@pytest.mark.parametrize("family", FAMILIES)
def test_limits_on_and_beyond_the_endpoints(backend, family):
    results = univariate(backend, family, [(y, 0, 2, xi) for y, xi, *_ in EDGES[family]])
    for name, expected in zip(FUNCTIONS, np.transpose(EDGES[family])[2:], strict=True):
        assert_allclose(results[name][0], expected, rtol=1e-14, err_msg=name)
        assert np.isfinite(results[name][1:]).all(), name


@pytest.mark.parametrize("family", FAMILIES)
def test_nothing_is_nan_over_a_wide_grid(backend, family):
    sizes = [1e-12, 1e-3, 1, 30, 599, 603, 605, 709, 711, 1e4, 1e12, 1e60]
    values = [0, *sizes, *(-size for size in sizes)]
    rows = list(itertools.product(values, [0], [1e-8, 1, 1e8], SHAPES))
    for name, result in univariate(backend, family, rows).items():
        assert not np.isnan(result[0]).any(), name
        assert np.isfinite(result[1:]).all(), name


@pytest.mark.parametrize("family", FAMILIES)
def test_a_nan_never_becomes_a_number(backend, family):
    rows = [(NAN, 0, 1, 0.1), (1, NAN, 1, 0.1), (1, 0, 1, NAN)]
    for name, result in univariate(backend, family, rows).items():
        assert np.isnan(result[0]).all(), name


def test_cases_that_other_implementations_get_wrong(backend):
    gev = univariate(backend, "GEV", [(2, 0, 1, -0.5), (3, 0, 1, -0.5), (0, 0.8823, 0.000969, 0)])
    assert_array_equal(gev["logcdf"][0, :2], 0)
    assert gev["logp"][0, 2] == -INF
    gpd = univariate(backend, "GPD", [(1, 0, 1, 1e-16)])
    assert np.exp(gpd["logp"][0, 0]) == pytest.approx(0.3678794, abs=5e-8)


def test_ratios_match_mpmath_to_the_second_derivative(backend):
    x = pt.vector("x")
    outputs = []
    for ratio in (log1p_ratio(x), expm1_ratio(x)):
        slope = pt.grad(ratio.sum(), x)
        outputs += [ratio, slope, pt.grad(slope.sum(), x)]
    points = [xi for xi in SHAPES if xi > -1] + [-0.999999, 50, 600]
    results = compile_on(backend, [x], outputs)(points)
    for i, function in enumerate([mp.log1p, mp.expm1]):
        with mp.workdps(60):
            expected = np.array(
                [list(mp.diffs(lambda t, f=function: f(t) / t if t else 1, p, 2)) for p in points],
                dtype=float,
            ).T
        assert_allclose(results[3 * i], expected[0], rtol=1e-14)
        assert_allclose(results[3 * i + 1], expected[1], rtol=1e-11)
        assert_allclose(results[3 * i + 2], expected[2], rtol=1e-8)


@pytest.mark.usefixtures("interpreted")
def test_reduced_is_infinite_outside_the_support():
    xi = np.array([0.5, 0.5, 0.5, -0.5, -0.5, 0, 0, 0])
    result = reduced(np.array([-4, -3, 5, 5, 6, -INF, INF, 4]), 1, 2, xi).eval()
    assert_allclose(result, [-INF, -INF, 2 * LOG_2, INF, INF, -INF, INF, 1.5], rtol=1e-15)


THRESHOLD, BLOCKS = 2.5, 2.25
POINTS = [3.9, 3.2, 3.2, 2.7]
PROCESSES = {
    "RLargest": (lambda *params: RLargest.dist(*params, shape=6), POINTS[-1], 1),
    "NHPP": (lambda *params: NHPP.dist(*params, THRESHOLD, BLOCKS), THRESHOLD, BLOCKS),
}


@functools.cache
def compiled_processes(backend):
    choice, y, params = pt.scalar("choice"), pt.vector("y"), pt.scalars("mu", "sigma", "xi")
    logp = choose(choice, [pm.logp(dist(*params), y) for dist, *_ in PROCESSES.values()])
    return with_gradient(backend, [choice, y], params, logp)


def process(backend, family, points, params):
    """logp and its gradient in (mu, sigma, xi)."""
    return compiled_processes(backend)(list(PROCESSES).index(family), points, *params)


@pytest.mark.parametrize("family", PROCESSES)
def test_processes_match_mpmath_whatever_the_padding(backend, family):
    _, cutoff, weight = PROCESSES[family]

    def formula(*params):
        return sum(intensity(y, *params) for y in POINTS) - weight * mp.exp(-h(cutoff, *params))

    rows = [(3, 1.7, xi) for xi in SHAPES]
    expected = exact(formula, rows)
    for points in (POINTS, [*POINTS, NAN, NAN]):
        result = np.transpose([process(backend, family, points, row) for row in rows])
        assert_allclose(result[0], expected[0], rtol=1e-12)
        assert_allclose(result[1:], expected[1:], rtol=1e-9)


@pytest.mark.parametrize("family", PROCESSES)
@pytest.mark.parametrize(
    ("points", "params"),
    [
        pytest.param([6, 3, NAN], (3, 1, -0.5), id="beyond the upper endpoint"),
        pytest.param([6, 3.5, NAN], (3, 1, -2), id="beyond it and on it"),
        pytest.param([6, 3, NAN], (5, 1, 0.5), id="on the lower endpoint"),
        pytest.param([6, 3, NAN], (6, 0.001, 0), id="overflow"),
        pytest.param([INF, 3, NAN], (3, 1, 0), id="infinite"),
        pytest.param([2, 3, NAN], (3, 1, 0), id="out of order or below the threshold"),
        pytest.param([6, 3, NAN], (3, -1, 0), id="negative scale"),
    ],
)
def test_impossible_points_have_no_density_and_a_finite_gradient(backend, family, points, params):
    logp, *gradient = process(backend, family, points, params)
    assert logp == -INF
    assert np.isfinite(gradient).all()
