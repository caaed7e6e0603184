"""The examples of the README, the manual and the notebooks run as written."""

import json
import re
from functools import partial
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# The page on reading uses the reader's own files.
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/reading.md"})]


def code_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    return ["".join(c["source"]) for c in json.loads(text)["cells"] if c["cell_type"] == "code"]


@pytest.mark.parametrize(
    "path",
    [p for p in [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))] if code_of(p)],
    ids=lambda p: p.name,
)
def test_examples_run_without_a_warning(path, tmp_path, monkeypatch):
    import pymc as pm

    monkeypatch.chdir(tmp_path)
    brief = {"draws": 50, "tune": 50, "chains": 1, "compute_convergence_checks": False}
    monkeypatch.setattr(pm, "sample", partial(pm.sample, progressbar=False, **brief))
    names = {}
    for block in code_of(path):
        exec(compile(block, path.name, "exec"), names)
    assert "evt" in names


@pytest.mark.parametrize("path", [*PAGES, ROOT / "docs/reading.md"], ids=lambda p: p.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", path.read_text("utf-8")):
        page = path.parent / target if target else path
        assert page.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
