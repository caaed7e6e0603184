"""The direct samplers for one threshold. Pilot fits and threshold averaging run them too."""

from bayesevt.inference.engine import first_accepting
from bayesevt.inference.samplers import direct, general, narrow
from bayesevt.inference.samplers.chains import Chains, Sampling
from bayesevt.model.model import Model

#: From the most special to the most general.
DIRECT = (narrow.ENGINE, direct.RIDGE, direct.ENGINE, general.ENGINE)


def sample_directly(model: Model, options: Sampling) -> Chains:
    """By the first that accepts, without checks or diagnostics."""
    return first_accepting(DIRECT, model, options).run(model, options)
