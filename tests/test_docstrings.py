"""Public names have types and numpydoc docstrings, whose examples run with `evt`, `np` and `pd`."""

import doctest
import inspect
import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd
import pytest

import bayesevt as evt
from docs import write_reference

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


def callables():
    """Each public function, constructor and method, once."""
    found = {}
    for name, thing in write_reference.public().items():
        is_made_by_users = name in evt.__all__ and name not in ("Posterior", "Estimate")
        if not inspect.isclass(thing):
            found[thing] = name, inspect.getdoc(thing)
        elif is_made_by_users and not issubclass(thing, Exception):
            found[getattr(thing, "dist", thing.__init__)] = name, inspect.getdoc(thing)
        for key, member in write_reference.members(thing).items() if inspect.isclass(thing) else ():
            if inspect.isfunction(member):
                found[member] = f"{name}.{key}", write_reference.docstring_of(thing, key)
    return [(name, function, text) for function, (name, text) in found.items()]


def arguments(function):
    every = inspect.signature(function).parameters.values()
    return [one.name for one in every if one.name != "self" and one.kind is not one.VAR_KEYWORD]


def test_no_public_argument_is_of_any_type():
    def is_vague(hint):
        return hint is Any or (type(None) in get_args(hint) and Any in get_args(hint))

    of_pytensor = {"ArrayLike": np.typing.ArrayLike}  # which its TensorLike names in quotes
    hints = {
        name: (get_type_hints(f, localns=of_pytensor), arguments(f)) for name, f, _ in callables()
    }
    assert len(hints) > 70
    assert not [f"{n}({a})" for n, (h, own) in hints.items() for a in own if is_vague(h[a])]


def test_every_public_argument_is_described():
    def described(text):
        heads = re.findall(r"(?m)^(\w[\w, ]*?)(?: :.*)?\n    \S", inspect.cleandoc(text))
        return {name for head in heads for name in head.split(", ")}

    lacking = {name: set(arguments(f)) - described(text) for name, f, text in callables()}
    assert not {name: names for name, names in lacking.items() if names}
