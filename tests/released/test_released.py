"""What was released stays: later versions may add to it, but not remove, reorder or change it."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released import interface

SNAPSHOT = json.loads(Path(__file__).with_name("snapshot.json").read_text("utf-8"))


def in_order(old, new):
    rest = iter(new)
    return all(name in rest for name in old)


def same_calls(old, new):
    """Whether the arguments keep their kinds, places and defaults, and new ones are optional."""
    required = {word for word in old if "=" not in word}  # these may gain a default
    new = [name if (name := word.partition("=")[0]) in required else word for word in new]
    positional = next((i for i, word in enumerate(old) if word[0] == "*"), len(old))
    optional = all("=" in word or word[0] == "*" for word in new if word not in old)
    return new[:positional] == old[:positional] and in_order(old, new) and optional


def same(old, new):
    if isinstance(old, float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=1e-6, abs_tol=1e-8)
    return old == new


def kept(part, old, new):
    if not (isinstance(old, list) and isinstance(new, list)):
        return same(old, new)
    if part == "signatures":
        return same_calls(old, new)
    if part != "answers" and all(isinstance(each, str) for each in old):
        return in_order(old, new)
    return len(old) == len(new) and all(map(same, old, new))


def breaks(old, new, *path):
    """A message for each thing in `old` that `new` does not keep."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, item in old.items():
            if key in new:
                yield from breaks(item, new[key], *path, key)
            else:
                yield f"{' > '.join([*path, key])} is gone"
    elif not kept(path[0], old, new):
        yield f"{' > '.join(path)} has changed\n    released: {old}\n    now:      {new}"


@pytest.mark.parametrize("part", SNAPSHOT)
def test_the_release_is_kept(part):
    if found := list(breaks(SNAPSHOT[part], interface.describe(part), part)):
        heading = "Users rely on these. Restore them, and leave the snapshot as it is."
        pytest.fail("\n".join([heading, *found]), pytrace=False)


def test_the_package_runs_as_a_module():
    words = [sys.executable, "-m", "bayesevt", "--version"]
    run = subprocess.run(words, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.stdout.split() == ["bayesevt", interface.evt.__version__], run.stderr


@pytest.mark.parametrize(
    ("part", "old", "new", "allowed"),
    [
        ("signatures", "x * a=1", "x y=0 * b=2 a=1", True),
        ("signatures", "x * a", "x * a=None", True),
        ("signatures", "x * a=1", "x * a", False),
        ("signatures", "x * a=1", "x * a=2", False),
        ("signatures", "x * a=1", "x a=1", False),
        ("signatures", "x * a=1", "x * a=1 b", False),
        ("signatures", "x y=0", "x z=0 y=0", False),
        ("signatures", "x y=0", "x * y=0", False),
        ("signatures", "x", "x /", False),
        ("tables", "lower upper", "lower mean upper", True),
        ("tables", "lower upper", "upper lower", False),
        ("tables", "lower upper", "lower", False),
    ],
)
def test_additions_alone_are_allowed(part, old, new, allowed):
    assert kept(part, old.split(), new.split()) == allowed


def test_a_lost_key_and_a_moved_answer_are_named():
    old, new = {"a": [1.0], "b": [1.0], "c": [1.0]}, {"a": [1 + 1e-9], "b": [1.00001], "d": [1.0]}
    found = [message.splitlines()[0] for message in breaks(old, new, "answers")]
    assert found == ["answers > b has changed", "answers > c is gone"]
