import numpy as np
import pytest

import bayesevt as evt
from tests.helpers import build, simulate


def test_each_row_is_that_methods_own_answer():
    model = evt.GPDModel(evt.example("rain"), threshold=30)
    table = model.compare_methods(50, resamples=20, prob=0.9, random_seed=3)
    assert len(table) == 12
    assert (table["status"] != "failed").all()
    own = {"posterior": model.sample(random_seed=3).return_level(50, prob=0.9)}
    for method in ("mle", "zhang"):
        own[method] = model.fit(method).return_level(50, prob=0.9, resamples=20, random_seed=3)
    for method, levels in own.items():
        assert list(table.loc[method, ["return_level", "lower", "upper"]]) == list(
            levels.iloc[0, :3]
        )
    assert ((table["xi_lower"] < table["xi"]) & (table["xi"] < table["xi_upper"])).all()
    assert table.attrs["definition"] == "recurrence"


def test_a_failure_is_a_row_with_its_reason_and_warnings_stay_in_the_table():
    model = build("gev", simulate("gev", 200, -0.6, np.random.default_rng(0)))
    table = model.compare_methods(resamples=20)
    assert table.loc["firth", "status"] == "failed"
    assert "-1/3" in table.loc["firth", "note"]
    assert np.isnan(table.loc["firth", "return_level"])
    assert table.loc["gumbel-paper", "status"] == "warning"


def test_without_a_time_scale_there_are_parameters_only():
    model = evt.GPDModel(evt.example("rain").to_numpy(), threshold=30)
    table = model.compare_methods(resamples=20)
    assert table["return_level"].isna().all()
    assert table["xi"].notna().all()


@pytest.mark.parametrize(
    "options", [{"period": 1}, {"prob": 2}, {"resamples": 3}, {"random_seed": -1}]
)
def test_a_bad_option_is_an_error(options):
    with pytest.raises(evt.EVTError):
        evt.RLargestModel(evt.example("venice")).compare_methods(**options)
