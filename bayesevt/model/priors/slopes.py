"""The prior of the slopes: independent normals about 0, whatever the prior of the parameters."""

import numpy as np

from bayesevt.model.likelihood import DesignRows
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array

#: The prior sd of a slope of mu, log sigma, xi and the log rate, for each sd of a covariate.
SLOPE_SD = (np.inf, 1.0, 0.25, 2.0)


def slope_precision(rows: DesignRows) -> Array:
    """The prior precision of each slope."""
    return np.power(SLOPE_SD, -2.0) @ rows.owner


def slopes_text(model: Model) -> str:
    """Their priors in words; empty for a model without a formula."""
    return ", ".join(
        f"{predictor.linear.replace('_', ' ')} {'flat' if sd == np.inf else f'Normal(0, {sd:g})'}"
        for predictor, sd in zip(model.predictors, SLOPE_SD, strict=True)
        if predictor.design is not None
    )
