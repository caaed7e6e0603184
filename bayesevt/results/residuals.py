"""The extremes on the scale on which the fitted law is standard."""

import numpy as np
import pandas as pd

from bayesevt.data.observations import Observations
from bayesevt.families.gev import GenExtreme
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array


def residuals(data: Observations, theta: Array, model: Model | None) -> pd.Series | pd.DataFrame:
    """The median over the draws in `theta`: mu, sigma and xi, by draws, by the extremes or one."""
    law, table = GenExtreme(*theta), data.values.reshape(len(data.values), -1)
    if data.threshold is None:
        origin = np.log(1.0 if data.coverage is None else data.coverage)
    else:
        origin = law.h(data.threshold if model is None else model.fitted.thresholds)
    values = np.column_stack([np.median(law.h(rank) - origin, axis=0) for rank in table.T])
    values[table <= (-np.inf if data.censor is None else data.censor)] = np.nan
    if model is not None and data.limits is not None:
        values[np.isinf(model.bounds).any(axis=1) | data.intervals] = np.nan
    found = pd.DataFrame(values, data.labels, [f"r{i + 1}" for i in range(table.shape[1])])
    found = found if data.kind == "r-largest" else found["r1"].rename("residual")
    found.attrs["scale"] = "gumbel" if data.threshold is None else "exponential"
    return found
