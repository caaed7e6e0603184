"""docs/reference.md is what the docstrings give today, and leaves out nothing that users reach."""

import difflib
import inspect
import re

import bayesevt as evt
from docs import write_reference

RENEW = "docs/reference.md is stale. Run `make docs`, or `python docs/write_reference.py`."


def test_the_page_is_fresh():
    kept, fresh = write_reference.PAGE.read_text("utf-8"), write_reference.page()
    changes = "\n".join(difflib.unified_diff(kept.splitlines(), fresh.splitlines(), n=1))
    assert not changes, f"{RENEW}\n{changes}"


def test_every_export_and_every_member_of_a_real_result_is_there():
    _, *pieces = re.split(r"(?m)^### `(.*)`$", write_reference.page())
    entries = dict(zip(pieces[::2], pieces[1::2], strict=True))
    for name in evt.__all__:
        thing = getattr(evt, name)
        inner = [f"{name}.{key}" for key in thing.__all__] if inspect.ismodule(thing) else [name]
        assert set(inner) <= set(entries)

    levels = evt.example("portpirie")
    plain, rounded = evt.GEVModel(levels), evt.GEVModel(levels, resolution=0.01)
    posterior = plain.sample(random_seed=1)
    for result in [
        plain,
        posterior,
        plain.fit(),
        rounded.sample(random_seed=1),
        rounded.fit(),
        evt.from_trace(posterior.idata),
        evt.select_threshold(evt.example("rain"), thresholds=[20, 30]),
    ]:
        entry = entries[type(result).__name__]
        assert not [key for key in dir(result) if key[0] != "_" and f"{key}`" not in entry]


def test_docstrings_become_markdown():
    docstring = """Either a*b or `a*b`, for <x>.

        call(1)

    =====  ======
    Mean   ``mu``
           or so
    =====  ======

    Parameters
    ----------
    mu, xi : float
        Two
        lines.

    Examples
    --------
    >>> 2 * 3
    6
    """
    assert list(write_reference.markdown(docstring)) == [
        r"Either a\*b or `a*b`, for \<x>.",
        "```text\ncall(1)\n```",
        "- Mean: ``mu`` or so",
        "Parameters:",
        "- `mu, xi`: Two lines.",
        "Examples:",
        "```pycon\n>>> 2 * 3\n6\n```",
    ]
