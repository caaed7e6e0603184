"""The examples in the docstrings run, with `evt`, `np` and `pd` imported, and show what is so."""

import doctest
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesevt as evt

ROOT = Path(__file__).resolve().parents[1]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "bayesevt").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, flags = {"evt": evt, "np": np, "pd": pd}, doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.testmod(import_module(name), extraglobs=names, optionflags=flags)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    assert tried
    assert not failed
