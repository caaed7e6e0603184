import numpy as np
import pytensor
import pytest


@pytest.fixture
def interpreted():
    """Evaluate graphs with NumPy, for tests of behaviour that compiling would only slow down."""
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        yield
