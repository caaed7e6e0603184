"""A few replicates of benchmarks/calibration.py, with sound samplers and with broken ones."""

from functools import lru_cache

import numpy as np
import pytensor
import pytest
from scipy.special import exprel

from bayesevt.inference.nuts import graphs
from bayesevt.model.profile import Profile
from bayesevt.model.transforms.stationary import WallFree
from benchmarks.calibration import KINDS, Case, departures, ranks

#: The chance that one test of a sound sampler fails, whatever the random streams.
FALSE_ALARM = 1e-6
NUTS = {"replicates": 40, "draws": 9, "thin": 2, "tune": 12}


def is_uniform(found, draws):
    p_values, _ = departures(found, draws)
    return p_values.min() > FALSE_ALARM / p_values.size


def is_calibrated(*cases):
    found = [ranks(case, seed) for seed, case in enumerate(cases)]
    return is_uniform(np.vstack(found), cases[0].draws)


def test_the_p_values_are_valid_and_see_a_shift_and_a_wrong_spread():
    rng = np.random.default_rng(0)
    p_values, _ = departures(rng.integers(10, size=(100, 2000)), 9)
    assert 0.01 < np.mean(p_values < 0.1) < 0.1
    for shift, spread in [(0.4, 1), (-0.4, 1), (0, 0.6), (0, 1.6)]:
        draws = rng.normal(shift, spread, (2000, 1, 9))
        assert not is_uniform((draws < rng.normal(size=(2000, 1, 1))).sum(axis=-1), 9)


@pytest.mark.parametrize(
    ("prior", "years", "replicates"), [("proper", 8, 30), ("default", 6, 250), ("default", 300, 30)]
)
@pytest.mark.parametrize("kind", KINDS)
def test_the_direct_sampler_is_calibrated(kind, prior, years, replicates):
    assert is_calibrated(Case("direct", kind, prior, years, replicates))


def test_the_direct_sampler_fails_with_a_wrong_power_of_sigma_in_its_jacobian(monkeypatch):
    log_jacobian = Profile.log_jacobian

    def wrong(profile, t, d):
        return log_jacobian(profile, t, d) - 2 * np.log(d * exprel(t))

    monkeypatch.setattr(Profile, "log_jacobian", wrong)
    assert not is_calibrated(Case("direct", "GEV", "default", 6, 250))


@pytest.fixture(scope="module")
def weight():
    """A factor on the log Jacobian in the compiled density, so that one compilation serves both."""
    weight, backward = pytensor.shared(1.0), WallFree.backward

    def weighted(*arguments):
        mu, sigma, log_jacobian = backward(*arguments)
        return mu, sigma, weight * log_jacobian

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(WallFree, "backward", weighted)
        patch.setattr(graphs, "runner_of", lru_cache(graphs.runner_of.__wrapped__))
        yield weight


@pytest.mark.parametrize("factor", [1.0, 2.0])
def test_nuts_is_calibrated_with_its_jacobian_once_and_not_twice(weight, factor):
    weight.set_value(factor)
    cases = (
        Case("nuts", "GEV", "default", 5, **NUTS),
        Case("nuts", "r-largest", "default", 2, **NUTS),
    )
    assert is_calibrated(*cases) == (factor == 1)
