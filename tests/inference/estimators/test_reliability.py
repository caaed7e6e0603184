"""The bookkeeping of benchmarks/reliability.py."""

import numpy as np
import pytest

import bayesevt as evt
from benchmarks import reliability
from benchmarks.reliability import Cell, Job


@pytest.mark.parametrize("kind", reliability.KINDS)
def test_a_long_record_finds_the_studys_truth(kind):
    cell = Cell(kind, 20_000, 0.2)
    _, lower, upper, *_ = reliability.answer(cell, reliability.JOBS["pwm"], 0)[0]
    assert cell.exceeded(cell.truth()) == pytest.approx(0.01)
    assert abs((lower + upper) / 2 - cell.truth()) < 1.2 * (upper - lower)  # 4.7 standard errors


def test_a_refusal_is_counted_as_a_failure_and_a_miss():
    def refuse(model, rng):
        raise evt.EVTError("No fit.")

    cell = Cell("GEV", 20, 0.0)
    failed = reliability.answer(cell, Job(refuse, {"none": None}), 0)[0]
    held = [*cell.truth() * np.array([1.1, 0.5, 2.0]), np.nan, 0]
    figures = reliability.figures(cell, np.array([held, held, held, failed]))
    assert figures["no estimate"][0] == figures["no interval"][0] == 25
    assert figures["coverage"] == (75, 25)
    assert figures["RMSE"][0] == pytest.approx(10)


def test_a_second_run_reads_what_the_first_one_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(reliability, "SIZES", (100,))
    first = reliability.study(tmp_path, ["default"], 0.001)
    monkeypatch.delattr(reliability, "answer")
    assert reliability.study(tmp_path, ["default"], 0.001).equals(first)
