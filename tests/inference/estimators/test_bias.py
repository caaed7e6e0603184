import itertools

import numpy as np
import pytest
from scipy import integrate, stats

import bayesevt as evt
from bayesevt.api.base import ExtremeValueModel, setup_of
from bayesevt.inference.estimators import bias
from tests.helpers import build, simulate
from tests.inference.estimators.records import awkward_blocks
from tests.reference_cases import model_of


@pytest.mark.parametrize("name", ["rain_gpd", "maiquetia_gpd"])
@pytest.mark.parametrize(
    ("method", "entry"), [("mle-bias-corrected", "bias_subtracted"), ("firth", "firth")]
)
def test_reference(shared, reference, name, method, entry):
    found = model_of(shared, name).fit(method).params
    assert dict(found) == pytest.approx(reference[name][entry], rel=2e-6)


def cox_snell(xi, coverage):
    """From finite differences of SciPy's density, and a plain quadrature."""
    h = np.linspace(-4.5, 22, 1500)
    y, step, eye = stats.genextreme.isf(-np.expm1(-np.exp(-h[h > -3])), -xi), 1e-4, np.eye(3)
    y = np.concatenate([np.expm1(xi * h[h <= -3]) / xi, y])
    information, moments = np.zeros((3, 3)), np.zeros((3, 3, 3))
    for w in coverage:

        def logpdf(shift, w=w):
            frozen = stats.genextreme(-xi - step * shift[2], step * shift[0], 1 + step * shift[1])
            return np.log(w) + frozen.logpdf(y) + (w - 1) * frozen.logcdf(y)

        mass = w * np.exp(-h - w * np.exp(-h))
        score = np.array([logpdf(a) - logpdf(-a) for a in eye]) / (2 * step)
        corners = list(itertools.product([1, -1], repeat=2))
        hessian = np.array(
            [[sum(i * j * logpdf(i * a + j * b) for i, j in corners) for a in eye] for b in eye]
        ) / (4 * step**2)
        square = score[:, None] * score
        information += integrate.trapezoid(square * mass, h)
        moments += integrate.trapezoid(score[:, None, None] * (square + hessian) * mass, h)
    inverse = np.linalg.inv(information)
    return -inverse @ np.tensordot(moments, inverse, 2) / 2


@pytest.mark.parametrize("xi", [-0.05, 0.02, 0.4])
def test_the_gevs_bias_is_cox_and_snells(xi):
    data = awkward_blocks(3, xi, np.random.default_rng(0), r=1, censor=None)
    np.testing.assert_allclose(bias.first_order(data, xi), cox_snell(xi, data.coverage), rtol=2e-3)


def test_the_gumbel_limit_is_smooth_and_the_pole_is_at_minus_a_third():
    data = setup_of(evt.GEVModel(range(50))).data
    below, zero, above = (bias.first_order(data, xi) for xi in (-1e-7, 0.0, 1e-7))
    np.testing.assert_allclose((below + above) / 2, zero, rtol=1e-9)
    near, nearer = (gap * bias.first_order(data, gap - 1 / 3) for gap in (1e-6, 1e-7))
    np.testing.assert_allclose(near, nearer, rtol=1e-3)


@pytest.mark.parametrize("xi", [-0.1, 0.4])
def test_each_correction_solves_its_equation(xi):
    data = awkward_blocks(40, xi, np.random.default_rng(0), r=1, censor=None)
    model = ExtremeValueModel(data)

    def bias_at(params):
        return bias.first_order(data, params["xi"]) * [params["sigma"], params["sigma"], 1]

    subtracted, firth = (model.fit(method).params for method in ("mle-bias-corrected", "firth"))
    np.testing.assert_allclose(subtracted + bias_at(subtracted), model.fit().params, atol=1e-9)
    modified = model.score(firth) - model.information(firth) @ bias_at(firth)
    assert np.abs(modified).max() < 1e-5


def test_subtraction_removes_most_of_the_simulated_bias():
    rng = np.random.default_rng(0)
    models = [build("gpd", simulate("gpd", 50, 0.4, rng)) for _ in range(600)]
    plain = np.array([model.fit().params["xi"] for model in models])
    kept = [model for model, xi in zip(models, plain, strict=True) if xi > -1 / 3]
    corrected = np.mean([model.fit("mle-bias-corrected").params["xi"] for model in kept])
    assert abs(corrected - 0.4) < abs(plain.mean() - 0.4) / 2


@pytest.mark.parametrize("kind", ["gev", "gpd"])
@pytest.mark.parametrize("method", ["mle-bias-corrected", "firth"])
def test_a_short_tail_is_refused(kind, method):
    with pytest.raises(evt.EVTError, match="xi <= -1/3"):
        build(kind, simulate(kind, 300, -0.5, np.random.default_rng(0))).fit(method)
