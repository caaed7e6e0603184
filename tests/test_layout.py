"""Imports run one way through the folders, and a plain fit loads no heavy library."""

import ast
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import bayesevt

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "bayesevt"
#: Each may import those before it.
FOLDERS = [
    "numerics",
    "io",
    "data",
    "families",
    "model",
    "distributions",
    "inference",
    "results",
    "api",
    "plots",
    "report",
    "cli",
]
#: Modules that every folder may import, and that import no folder but the first.
SHARED = ["errors", "hints", "checks", "compat", "progress"]
HEAVY = {"pymc", "pytensor", "arviz", "matplotlib", "dask", "formulaic", "numba", "xarray"}


def home(name):
    """The folder or module that a name directly under `bayesevt` is, or comes from."""
    if name in [*FOLDERS, *SHARED]:
        return name
    thing = getattr(bayesevt, name)
    return getattr(thing, "__module__", thing.__name__).split(".")[1]


def used(source, package):
    """The parts of the package that the source uses, inside functions too."""
    names = []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import():
                names += [alias.name for alias in node.names]
            case ast.ImportFrom():
                module = resolve_name("." * node.level + (node.module or ""), package)
                names += [f"{module}.{alias.name}" for alias in node.names]
            case ast.Attribute(value=ast.Name(id="bayesevt" | "evt")):
                names.append(f"bayesevt.{node.attr}")
            case ast.Call(args=[first, *_]) if ast.unparse(node.func).endswith("import_module"):
                names += re.findall(r"bayesevt\.\w+", ast.unparse(first))
    ours = {name.split(".")[1] for name in names if name.startswith("bayesevt.")}
    return set(map(home, ours - {"__version__"}))


def test_every_way_to_import_is_seen():
    source = (
        "import bayesevt, bayesevt.numerics.special, numpy\n"
        "from bayesevt import api, priors\n"
        "def later():\n"
        "    from bayesevt.plots import qq\n"
        "    from ..report import page\n"
        "    importlib.import_module('bayesevt.cli.grid')\n"
        "    return bayesevt.load, bayesevt.__version__\n"
    )
    found = used(source, "bayesevt.data")
    assert found == {"numerics", "api", "plots", "report", "cli", "results"}


def test_every_folder_has_its_place_here_and_in_the_manual():
    found = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert found == {*FOLDERS, *(f"{name}.py" for name in [*SHARED, "__init__", "__main__"])}
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert re.findall(r"(?m)^\| `(\w+)/` \| [^|]* \|$", page) == FOLDERS


@pytest.mark.parametrize("name", [*FOLDERS, *SHARED])
def test_imports_point_upwards(name):
    if name in SHARED:
        paths, allowed = [PACKAGE / f"{name}.py"], FOLDERS[:1]
    else:
        paths, allowed = (PACKAGE / name).rglob("*.py"), FOLDERS[: FOLDERS.index(name) + 1]
    wrong = [
        f"{path.relative_to(ROOT)} imports {other}"
        for path in paths
        for other in used(path.read_text("utf-8"), ".".join(path.parent.relative_to(ROOT).parts))
        if other not in [*allowed, *SHARED]
    ]
    assert not wrong, "Move what is shared to a higher folder: see docs/architecture.md."


def test_the_import_and_plain_fits_load_no_heavy_library():
    code = f"""
import sys
import bayesevt as evt

def report():
    print(sorted({HEAVY} & set(sys.modules)))

report()
rain = evt.example("rain")
for model in [
    evt.GEVModel(rain),
    evt.GPDModel(rain, threshold=30, run="2D"),
    evt.NHPPModel(rain, threshold=30),
    evt.RLargestModel(evt.example("venice"), r=3),
]:
    for result in model.sample(random_seed=1), model.fit("mle"):
        str(result), result.return_level(100)
report()
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.splitlines() == ["[]", "[]"], run.stderr


def test_the_files_and_tests_that_the_manual_names_exist():
    page = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/*.md"))
    paths, tests = re.findall(r"`([\w/]+\.py)`", page), re.findall(r"`(test_\w+)`", page)
    written = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert paths
    assert tests
    assert not [path for path in paths if not ((ROOT / path).exists() or (PACKAGE / path).exists())]
    assert not [name for name in tests if f"def {name}(" not in written]


TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in PACKAGE.rglob("*.py")
}


def nodes(kind):
    for module, tree in TREES.items():
        yield from ((module, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_no_imports_run_in_a_circle():
    imports = {module: set() for module in TREES}
    for module, node in nodes(ast.ImportFrom):
        for alias in node.names:
            inner = f"{node.module}.{alias.name}"
            imports[module] |= {inner if inner in TREES else node.module} & TREES.keys()
    imports["bayesevt"] = set()  # it gathers the rest, which take only its version from it
    assert len(list(TopologicalSorter(imports).static_order())) == len(TREES)


def test_one_class_has_one_name():
    names = Counter(node.name.lstrip("_") for _, node in nodes(ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


def test_a_private_attribute_stays_in_the_module_of_its_class():
    own = {module: set() for module in TREES}
    for module, cls in nodes(ast.ClassDef):
        for node in ast.walk(cls):
            match node:
                case ast.FunctionDef(name=name) | ast.AnnAssign(target=ast.Name(id=name)):
                    own[module].add(name)
                case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                    own[module].add(node.attr)
    of_python = {"_replace", "_fields", "_asdict", "_make", "_getframe", "_exit"}
    foreign = [
        f"{module}: {ast.unparse(node)}"
        for module, node in nodes(ast.Attribute)
        if re.match("_[^_]", node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
        and node.attr not in own[module] | of_python
    ]
    assert not foreign
