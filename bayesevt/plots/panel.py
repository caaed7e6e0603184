"""The diagnostic panel."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesevt.errors import EVTError
from bayesevt.plots import fitted
from bayesevt.plots.goodness import density, pp, qq
from bayesevt.plots.levels import return_level
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior


def diagnostics(result: Posterior | Estimate, *, prob: float = 0.95, ax: Any = None) -> Any:
    """P-P, Q-Q, density and return levels in one figure, which is returned.

    `ax` is four axes to draw them on.
    """
    fitted.data_of(result)
    plots: dict[str, Any] = {
        "P-P": pp,
        "Q-Q": qq,
        "Density": density,
        "Return levels": return_level,
    }
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(2, 2, figsize=(9.6, 7.6), layout="constrained")[1]
    cells = np.ravel(np.array(ax, dtype=object))
    if cells.size != len(plots) or not all(isinstance(cell, Axes) for cell in cells):
        raise EVTError(f"ax= must be {len(plots)} Matplotlib Axes, one for each plot of the panel.")
    for cell, (title, plot) in zip(cells, plots.items(), strict=True):
        plot(result, prob=prob, ax=cell).set_title(title, loc="left", fontsize="medium")
    return cells[0].figure
