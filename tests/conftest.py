import json
import os
from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Parallel workers would otherwise queue for the lock on one cache of compiled code.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    cache = Path(__file__).resolve().parents[1] / ".pytensor_cache" / worker
    os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={cache}"


#: These compile the same densities, so one worker runs them all.
SAMPLING = ("test_manual.py", "regression/test_posterior.py", "regional/test_posterior.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A file's tests stay with one worker, as they share what they have compiled."""
    for item in items if config.pluginmanager.hasplugin("xdist") else ():
        name = item.path.relative_to(Path(__file__).parent).as_posix()
        item.add_marker(pytest.mark.xdist_group("sampling" if name in SAMPLING else name))


@pytest.fixture
def interpreted():
    """Evaluate graphs with NumPy, for tests of behaviour that compiling would only slow down."""
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    if not (SHARED / "reference.json").exists():
        reason = "the reference data in ../shared are absent"
        if os.environ.get("BAYESEVT_REQUIRE_SHARED"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference.json").read_text())
