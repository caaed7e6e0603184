import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesevt as evt
from bayesevt.inference.estimators import pwm
from tests.helpers import Z, build, simulate


@pytest.mark.parametrize(("n", "xi"), [(23, 0.35), (45, -0.3), (150, 0.1)])
@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_the_default_interval_covers(kind, n, xi):
    rng, repeats = np.random.default_rng(n), 1500
    values = pd.DataFrame(simulate(kind, n * repeats, xi, rng).reshape(n, repeats))
    options, truth = {}, stats.genextreme.isf(0.02, -xi)
    if kind == "gpd":  # 2.1 exceedances a year
        values, options = values.where(rng.random(values.shape) < 0.7, -1), {"threshold": 0}
        options["per_year"], truth = 3, stats.genpareto.isf(0.02 / 2.1, xi)
    found = evt.fit_many(values, periods=50, method="pwm", **options)
    assert found.attrs["interval"] == "fiducial"
    error = np.sqrt(0.025 * 0.975 * (1 / repeats + 1 / 1000))
    for missed in (found.lower > truth, found.upper < truth):
        assert abs(missed.mean() - 0.025) < 3 * error


@pytest.mark.parametrize("kind", ["gev", "gpd"])
def test_each_end_for_xi_makes_the_estimate_a_rare_one(kind):
    rng = np.random.default_rng(0)
    fit = build(kind, simulate(kind, 28, 0.1, rng)).fit("pwm")
    estimate, *ends = fit.summary(prob=0.8).loc["xi"].iloc[:3]
    for end, share in zip(ends, [0.9, 0.1], strict=True):
        samples = simulate(kind, 28 * 1000, end, rng).reshape(1000, 28)
        refits = np.array([pwm.gev(y) if kind == "gev" else pwm.gpd(y, 0) for y in samples])
        assert abs(np.mean(refits[:, 2] < estimate) - share) < Z * np.sqrt(2 * 0.09 / 1000)


def test_it_follows_the_units_and_is_for_pwm_alone():
    values = simulate("gev", 30, 0.1, np.random.default_rng(0))
    level = build("gev", values).fit("pwm").return_level(100)
    mirrored = build("gev", 7 - 3 * values, minima=True).fit("pwm").return_level(100)
    assert level.attrs["interval"] == "fiducial"
    assert mirrored.to_numpy()[0, [0, 2, 1]] == pytest.approx(7 - 3 * level.to_numpy()[0])
    with pytest.raises(evt.EVTError, match="is PWM's"):
        build("gev", values).fit().return_level(100, interval="fiducial")
