"""Goodness of fit and shapes of the random draws."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_array_equal
from pymc.distributions.shape_utils import change_dist_size
from scipy import stats

from bayesevt import EVTError
from bayesevt.distributions import GEV, GPD, NHPP, GPDTail, RLargest

pytestmark = pytest.mark.filterwarnings("ignore:Skipping.*Op|The RandomType Shared:UserWarning")

MU, SIGMA, SHAPES = 3.0, 2.0, np.array([-1.0, -0.3, 0.0, 0.6])
THRESHOLD, BLOCKS, P_EXCEED, N, RECORDS = 3.5, 6.5, 0.3, 5000, 1000
ALPHA = 1e-4  # about 40 tests of fit a back end
each_shape = pytest.mark.parametrize(("column", "xi"), list(enumerate(SHAPES)))


@pytest.fixture(scope="module", params=["NumPy", "JAX"])
def draws(request):
    if request.param == "JAX":
        pytest.importorskip("jax")
    size = (N, SHAPES.size)
    dists = {
        "GEV": GEV.dist(MU, SIGMA, SHAPES, size=size),
        "GPD": GPD.dist(MU, SIGMA, SHAPES, size=size),
        "GPDTail": GPDTail.dist(MU, P_EXCEED, SIGMA, SHAPES, size=size),
        "RLargest": RLargest.dist(MU, SIGMA, SHAPES, shape=(*size, 3)),
        "NHPP": NHPP.dist(MU, SIGMA, SHAPES, THRESHOLD, BLOCKS, shape=(RECORDS, SHAPES.size, 22)),
    }
    mode = "JAX" if request.param == "JAX" else "FAST_COMPILE"
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        values = pm.draw(list(dists.values()), random_seed=1, mode=mode)
    return dict(zip(dists, map(np.asarray, values), strict=True))


def fits(sample, family):
    return stats.kstest(sample, family.cdf).pvalue > ALPHA


@each_shape
def test_gev_and_gpd(draws, column, xi):
    assert fits(draws["GEV"][:, column], stats.genextreme(-xi, MU, SIGMA))
    assert fits(draws["GPD"][:, column], stats.genpareto(xi, MU, SIGMA))


@each_shape
def test_the_tail_law_has_its_atom_exactly_at_the_threshold(draws, column, xi):
    sample = draws["GPDTail"][:, column]
    assert stats.binomtest(int((sample != MU).sum()), N, P_EXCEED).pvalue > ALPHA
    assert fits(sample[sample != MU], stats.genpareto(xi, MU, SIGMA))


@each_shape
def test_each_of_the_largest_is_a_gev_cut_off_at_the_one_before(draws, column, xi):
    cdf = stats.genextreme.cdf(draws["RLargest"][:, column], -xi, MU, SIGMA)
    assert fits(cdf[:, 0], stats.uniform())
    assert fits(cdf[:, 1] / cdf[:, 0], stats.uniform())
    assert fits(cdf[:, 2] / cdf[:, 1], stats.uniform())


@each_shape
def test_the_process_has_a_poisson_count_of_gpd_peaks(draws, column, xi):
    sample = draws["NHPP"][:, column]
    count = stats.poisson(-BLOCKS * stats.genextreme.logcdf(THRESHOLD, -xi, MU, SIGMA))
    seen = np.bincount(np.minimum((~np.isnan(sample)).sum(axis=1), 10))
    expected = RECORDS * np.append(count.pmf(np.arange(10)), count.sf(9))
    assert stats.chisquare(seen, expected).pvalue > ALPHA
    excess = stats.genpareto(xi, THRESHOLD, SIGMA + xi * (THRESHOLD - MU))
    assert fits(sample[~np.isnan(sample)], excess)
    assert_array_equal(sample, -np.sort(-sample))


def test_draws_are_independent_along_a_parameter(draws):
    for name in ("GEV", "GPD", "GPDTail"):
        assert stats.spearmanr(draws[name][:, 0], draws[name][:, 1]).pvalue > ALPHA


@pytest.mark.parametrize("mode", [None, "JAX"], ids=["default", "JAX"])
def test_a_compiled_process_fills_its_last_slot_and_never_drops_a_point(mode):
    if mode == "JAX":
        pytest.importorskip("jax")
    process = NHPP.dist(0, 1, 0, threshold=0, blocks=2, shape=2)
    draw, counts = pm.compile([], process, random_seed=1, mode=mode), []
    for _ in range(1000):
        points = draw()
        counts.append(3 if np.isposinf(points).all() else np.isfinite(points).sum())
    expected = 1000 * np.append(stats.poisson.pmf([0, 1, 2], 2), stats.poisson.sf(2, 2))
    assert stats.chisquare(np.bincount(counts), expected).pvalue > ALPHA


@pytest.mark.usefixtures("interpreted")
class TestShapes:
    def test_infinitely_many_points_are_marked(self):
        assert np.isposinf(
            pm.draw(NHPP.dist(0, 1, 0.5, threshold=-3, blocks=1), random_seed=1)
        ).all()

    def test_plain_numbers_get_the_room_that_they_need(self):
        points = pm.draw(NHPP.dist(0, 1, 0, threshold=0, blocks=5000), random_seed=1)
        assert abs(np.isfinite(points).sum() - 5000) < 4.5 * 5000**0.5

    @pytest.mark.parametrize(
        ("dist", "shape"),
        [
            (lambda: GEV.dist(0, 1, 0), ()),
            (lambda: GEV.dist(np.zeros((3, 1)), np.ones(2), 0), (3, 2)),
            (lambda: GPD.dist(sigma=np.ones(1), xi=0, size=(4, 2)), (4, 2)),
            (lambda: GPDTail.dist(0, np.ones(2), 1, 0), (2,)),
            (lambda: RLargest.dist(0, 1, 0, shape=3), (3,)),
            (lambda: RLargest.dist(np.zeros(3), 1, 0, shape=(3, 3)), (3, 3)),
            (lambda: NHPP.dist(0, 1, 0, 0, [20, 30]), (2, 1000)),
        ],
    )
    def test_shapes_and_resizing(self, dist, shape):
        assert pm.draw(dist(), random_seed=1).shape == shape
        values = pm.draw(change_dist_size(dist(), 5, expand=True), draws=2, random_seed=1)
        assert values.shape == (2, 5, *shape)
        assert np.unique(values[~np.isnan(values)]).size == (~np.isnan(values)).sum()

    def test_one_variable_can_be_two_parameters(self):
        both = pt.scalar("both")
        draw = pm.compile([both], GPD.dist(both, both, 0, size=2000), random_seed=1)
        assert fits(draw(2.0), stats.expon(2, 2))

    def test_parameters_cannot_stretch_the_shape(self):
        with pytest.raises(EVTError, match="has 1 axes"):
            GEV.dist(np.zeros(3), 1, 0, shape=())
        with pytest.raises(EVTError, match="before its last"):
            RLargest.dist(np.zeros((4, 1)), 1, 0, shape=(4, 3))
        with pytest.raises(ValueError, match=r"(?i)shape|broadcast"):
            pm.draw(GEV.dist(np.zeros(3), 1, 0, shape=1))

    def test_what_must_be_given(self):
        with pytest.raises(EVTError, match="shape="):
            RLargest.dist(0, 1, 0)
        with pytest.raises(TypeError, match="sigma= and xi="):
            GPD.dist(1, 0.1)
