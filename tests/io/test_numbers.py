import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bayesevt import EVTError, EVTWarning
from bayesevt.io.codes import blank_codes
from bayesevt.io.table import Log


def column(*cells, separator=";"):
    rows = (f"{1001 + i}{separator}{cell}\n" for i, cell in enumerate(cells))
    return f"year{separator}x\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1,234", "-2"], [1.5, 1.234, -2]),
        (["1.234,5", "1.234", "7"], [1234.5, 1234, 7]),
        (["1,234.5", "1,234", "7"], [1234.5, 1234, 7]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1 234,5", "1\u00a0234", "1'234"], [1234.5, 1234, 1234]),
        (["1,5E+03", "2,5e-1"], [1500, 0.25]),
        (["1.5D+02", ".5", "5.", "+3"], [150, 0.5, 5, 3]),
        (["\u22121.5", "\uff11\uff12"], [-1.5, 12]),
        (["12 mm", "3.5 mm"], [12, 3.5]),
        (["$1,200.50", "$3"], [1200.5, 3]),
        (["29.3*", "4"], [29.3, 4]),
        (["1", "", "NA", "n/a", "nan", "---", "#N/A", "2"], [1, *[np.nan] * 6, 2]),
    ],
)
def test_spellings(parse, cells, values):
    assert_array_equal(parse(column(*cells)), values)


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        (column("1,234", "950"), [1234, 950], [1.234, 950]),
        (column("1.234", "950"), [1.234, 950], [1234, 950]),
        ("1,234\n5,678\n", [1234, 5678], [1.234, 5.678]),
    ],
)
def test_an_ambiguous_mark_needs_the_option(parse, text, point, comma):
    with pytest.raises(EVTError, match=r"line \d.*decimal="):
        parse(text)
    assert parse(text, decimal=".").tolist() == point
    assert parse(text, decimal=",").tolist() == comma


def test_another_column_settles_the_comma(parse):
    text = "year;a;b\n1990;1,234;0,5\n1991;2,345;1,25\n"
    assert parse(text, column="a").tolist() == [1.234, 2.345]


@pytest.mark.parametrize("text", ["rain\n12,5\n13,1\n", "Rain (mm)\n12,5\n13,1\n"])
def test_one_column_with_decimal_commas(parse, text):
    assert parse(text).tolist() == [12.5, 13.1]


@pytest.mark.parametrize(
    "cell", ["inf", "-Infinity", "1e999", "about 12", "<0.1", "1_000", "1.2.3", "2,5", "12 in"]
)
def test_a_bad_cell_is_named(parse, cell):
    text = column("1.5", cell, "3.5")
    with pytest.raises(EVTError, match=r"line 3.*missing="):
        parse(text)
    assert_array_equal(parse(text, missing=cell), [1.5, np.nan, 3.5])


def test_a_text_column_is_refused(parse):
    with pytest.raises(EVTError, match=r"line 2.*holds text"):
        parse(column("high", "low"), column="x")


def test_a_word_among_numbers_is_missing(parse):
    text = column("1", "Ice", "3")
    with pytest.warns(EVTWarning, match="'Ice'"):
        assert_array_equal(parse(text), [1, np.nan, 3])
    assert_array_equal(parse(text, missing="ice"), [1, np.nan, 3])


def test_a_trace_of_rain_is_an_observation(parse):
    text = column("0", "T", "3")
    with pytest.warns(EVTWarning, match="trace"):
        assert parse(text).tolist() == [0, 0, 3]
    assert_array_equal(parse(text, missing="T"), [0, np.nan, 3])


def samples():
    rng = np.random.default_rng(0)
    return {
        "waves": rng.gamma(3, 0.5, 500).round(2),
        "rain": rng.gamma(0.3, 8, 500).round(1),
        "flow": np.geomspace(50, 5000, 500).round(),
        "direction": rng.integers(0, 361, 3000).astype(float),
        "temperature": rng.normal(0, 8, 500).round(1),
        "pressure": rng.normal(1010, 8, 3000).round(1),
        "humidity": np.minimum(rng.normal(85, 15, 500).round(), 99),
        "partly rounded": np.r_[np.repeat(np.arange(80.0, 99), 40), np.arange(981, 1100, 2) / 10],
    }


def blanked(values):
    values, log = np.array(values, float), Log()
    blank_codes(values, "x", None, log)
    return values, log.entries


@pytest.mark.parametrize(
    ("name", "code", "count"),
    [
        ("waves", 99, 1),
        ("waves", 9.99, 30),
        ("waves", 9.96921e36, 1),
        ("rain", -9999, 900),
        ("rain", -9.9, 3),
        ("rain", float(np.float32(999.9)), 1),
        ("flow", -99, 1),
        ("flow", 9999, 1),
        ("flow", 999, 60),
        ("direction", 999, 1),
        ("temperature", -99.9, 1),
        ("pressure", 9999, 1),
    ],
)
def test_codes_are_recognised(name, code, count):
    data = samples()[name]
    values, notes = blanked(np.r_[data, [code] * count])
    assert_array_equal(values, np.r_[data, [np.nan] * count])
    assert [note.is_warning for note in notes] == [True]


@pytest.mark.parametrize(
    ("name", "value", "count"),
    [
        ("flow", 999, 2),
        ("direction", 99, 3),
        ("temperature", -9.9, 1),
        ("pressure", 999, 3),
        ("humidity", 99, 1),
        ("partly rounded", 99, 40),
    ],
)
def test_real_values_that_look_like_codes_stay(name, value, count):
    data = np.r_[samples()[name], [value] * count]
    values, notes = blanked(data)
    assert_array_equal(values, data)
    assert notes == []


@pytest.mark.parametrize(
    "data", [[*range(20, 60), 99], [*np.arange(0, 40) / 10, -1, -1], [*range(40), 500, 500]]
)
def test_a_doubtful_value_stays_with_a_warning(data):
    values, notes = blanked(data)
    assert_array_equal(values, data)
    assert [note.is_warning for note in notes] == [True]


def test_clean_rounded_maxima_lose_nothing():
    rng = np.random.default_rng(1)
    for _ in range(1000):
        xi, scale = rng.uniform(-0.3, 0.5), 10 ** rng.uniform(0.5, 3.5)
        reduced = (rng.exponential(size=rng.integers(15, 150)) ** -xi - 1) / xi
        data = (scale * (3 + reduced)).round(rng.integers(0, 2))
        assert_array_equal(blanked(data)[0], data)


def test_missing_overrides_both_ways(parse):
    text = column("1.5", "-999", "0", "2")
    with pytest.warns(EVTWarning, match=r"-999 in 'x' \(1 row\)"):
        assert_array_equal(parse(text), [1.5, np.nan, 0, 2])
    with warnings.catch_warnings(action="error"):
        for none in ([], "none", ["none"]):
            assert parse(text, missing=none).tolist() == [1.5, -999, 0, 2]
        assert_array_equal(parse(text, missing=0), [1.5, -999, np.nan, 2])
        assert_array_equal(parse(text, missing=["-999.0", 0]), [1.5, np.nan, np.nan, 2])
