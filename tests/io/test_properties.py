import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bayesevt import EVTError

DATE_FORMS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d-%b-%Y",
    "%Y-%m-%dT%H:%M",
]


def random_file(rng):
    """A daily record, and its bytes in a random mixture of dialects."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n = rng.integers(35, 120)
    dates = pd.date_range(f"{rng.integers(1800, 2020)}-{rng.integers(1, 13)}-01", periods=n)
    values = ((rng.gumbel(size=n) + pick(0, 5)) * pick(1, 30, 1000)).round(2)
    values[rng.random(n) < pick(0, 0.2)] = np.nan
    separator = pick(",", ";", "\t", "|", " ")
    mark = pick(".", ",")
    quoted = pick(True, False) or separator == mark
    gap = pick("NA", "nan", "-99999", *([] if separator == " " else [""]))
    form = pick(*DATE_FORMS)
    rows = [
        ["B7", date.strftime(form), gap if np.isnan(value) else str(value).replace(".", mark)]
        for date, value in zip(dates, values, strict=True)
    ]
    rows = [rows[i] for i in pick(range(n), range(n - 1, -1, -1), rng.permutation(n))]
    rows = [["site", "Date", "Flow"], *pick([], [["-", "UTC", "m3/s"]]), *rows]
    order = pick([1, 2], [2, 1], [0, 1, 2], [2, 0, 1])
    joint = separator + pick("", " ")
    lines = [joint.join(f'"{row[j]}"' if quoted else row[j] for j in order) for row in rows]
    lines.insert(rng.integers(3, n), "")
    above = pick([], ["# Gauge 12, left bank"], ["Daily flows at Málaga", f"Area{separator}12", ""])
    below = pick([], ["", "Provisional data, revised in 2020."])
    text = pick("\n", "\r\n", "\r").join(above + lines + below)
    return text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")), dates, values


@pytest.mark.filterwarnings("ignore:The code -99999")
def test_every_dialect_gives_the_same_record(parse):
    for seed in range(150):
        content, dates, values = random_file(np.random.default_rng(seed))
        series = parse(content)
        assert series.name == "Flow", seed
        assert_array_equal(series, values, err_msg=f"seed {seed}")
        assert_array_equal(series.index, dates, err_msg=f"seed {seed}")


def test_numbers_come_back_to_the_last_bit(parse):
    rng = np.random.default_rng(0)
    values = rng.normal(size=500) * 10.0 ** rng.integers(-15, 15, 500)
    text = "x\n" + "\n".join(map(repr, values.tolist()))
    assert_array_equal(parse(text), values)
    assert_array_equal(parse(text.replace(".", ",")), values)


def test_damage_gives_a_record_or_our_error(parse):
    junk = [b"", b'"', b",", b";", b"\n", b" ", b"\t", b"-", b"#", b"9" * 30, b"\xff", b"e", b":"]
    records = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        content = bytearray(random_file(rng)[0][: rng.integers(1, 400)])
        for _ in range(rng.integers(1, 8)):
            at = rng.integers(len(content) + 1)
            content[at : at + rng.integers(4)] = junk[rng.integers(len(junk))]
        with contextlib.suppress(EVTError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=UserWarning)
            series = parse(bytes(content))
            assert series.index.is_monotonic_increasing, seed
            assert not np.isinf(series).any(), seed
            records += 1
    assert records > 20  # or refusing everything would pass
