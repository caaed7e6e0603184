"""The root finder and the maximiser, on problems with known answers."""

import numpy as np
import pytest

from bayesevt.numerics.differences import derivatives
from bayesevt.numerics.newton import maximise, maximise_by_differences, maximise_each
from bayesevt.numerics.roots import increasing_root


def rosenbrock(x):
    return -((1 - x[0]) ** 2) - 100 * (x[1] - x[0] ** 2) ** 2


def with_derivatives(x, rows=None):
    (u, v), valley = x, x[1] - x[0] ** 2
    gradient = np.array([2 * (1 - u) + 400 * u * valley, -200 * valley])
    hessian = np.array([[400 * v - 1200 * u * u - 2, 400 * u], [400 * u, 0 * u - 200]])
    return rosenbrock(x), gradient, hessian


def test_roots_where_newton_alone_diverges_and_each_as_if_alone():
    def roots(known):
        def function(x, rows):
            return np.arctan(x - known[rows]), 1 / (1 + (x - known[rows]) ** 2)

        return increasing_root(function, np.zeros(known.size), -100.0, 100.0, 1e-6)

    known = np.array([0.1, -7.0, np.nan, 60.0])
    np.testing.assert_allclose(roots(known), known, atol=1e-11)
    np.testing.assert_array_equal(roots(known), [roots(one)[0] for one in known[:, None]])


def test_differences_of_a_known_function():
    x = np.array([0.3, -0.8])
    for found, expected in zip(derivatives(rosenbrock, x), with_derivatives(x)[1:], strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_many_maxima_and_each_as_if_alone():
    starts = np.array([[-1.2, 0.0, 1.0, np.nan], [1.0, 3.0, 1.0, 0.0]])
    found = maximise_each(with_derivatives, starts)
    np.testing.assert_allclose(found.refined[:, :3], 1, atol=1e-7)
    assert (found.gain < 1e-9).tolist() == [True, True, True, False]
    for i in range(3):
        np.testing.assert_array_equal(maximise(with_derivatives, starts[:, i]).x, found.x[:, i])


def test_a_maximum_on_a_bound():
    value, x = maximise_by_differences(rosenbrock, np.zeros((2, 1)), upper=np.array([0.5, np.inf]))
    assert [value, *x] == pytest.approx([-0.25, 0.5, 0.25])


def test_a_maximum_beside_points_that_are_not_allowed():
    value, x = maximise_by_differences(lambda x: 1e-5 * np.log(x[0]) - x[0], np.array([[-1, 3.0]]))
    assert value == pytest.approx(1e-5 * (np.log(1e-5) - 1), rel=0.01)
    assert x > 0


@pytest.mark.parametrize("function", [lambda x: x[0], lambda x: np.nan * x[0]])
def test_no_maximum(function):
    assert maximise_by_differences(function, np.ones((1, 1)))[0] == -np.inf
