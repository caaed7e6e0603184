"""Options that hold a value for each row of the data."""

import numpy as np
import pandas as pd
import pytest

import bayesevt as evt
from bayesevt.data.covariates.alignment import at_labels

DAYS = pd.date_range("1990-01-01", "1993-12-31", name="time")
FLAG = pd.Series(np.random.default_rng(0).random(DAYS.size) < 0.3, DAYS)


@pytest.mark.parametrize(
    "given",
    [
        FLAG.to_numpy(),
        FLAG.tolist(),
        FLAG[::-1],
        FLAG.to_xarray()[::-1],
        FLAG.to_frame("calm"),
        FLAG.rename("calm").reset_index()[::-1],
        FLAG.shift(12, freq="h"),
        FLAG.reindex(pd.date_range("1989", "1995"), fill_value=False),
    ],
)
def test_each_row_takes_its_own_value(given):
    found = at_labels(given, DAYS, True, "where=", [])
    assert found.dtype == bool
    np.testing.assert_array_equal(found, FLAG)


def test_a_row_takes_the_period_that_holds_it_and_keeps_a_missing_value():
    years = pd.Series([0.5, np.nan, 1, 0.25, 0], pd.Index(range(1994, 1989, -1), name="WY"))
    found = at_labels(years, DAYS, True, "coverage=", [])
    np.testing.assert_array_equal(found, years[DAYS.year + (DAYS.month >= 10)])


@pytest.mark.parametrize(
    ("given", "index", "message"),
    [
        (FLAG[3:], DAYS, "where= has no value for 3 rows .* 1990-01-01"),
        (FLAG.to_numpy()[3:], DAYS, "where= must have a value for each"),
        (FLAG, DAYS[DAYS.day == 1], "where= changes within"),
        (pd.concat([FLAG, FLAG]), DAYS, "where= has several rows"),
        (pd.DataFrame({"a": FLAG, "b": FLAG}), DAYS, "where= must be one column"),
    ],
)
def test_values_that_do_not_fit_name_the_option(given, index, message):
    with pytest.raises(evt.EVTError, match=message):
        at_labels(given, index, True, "where=", [])
