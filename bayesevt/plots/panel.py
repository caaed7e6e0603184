"""The diagnostic panel."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from bayesevt.errors import EVTError
from bayesevt.hints import Covariates
from bayesevt.plots.along import level_along
from bayesevt.plots.goodness import density, pp, qq
from bayesevt.plots.levels import return_level
from bayesevt.plots.view import View
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior


def diagnostics(
    result: Posterior | Estimate,
    *,
    at: Covariates | None = None,
    prob: float = 0.95,
    site: Hashable | None = None,
    ax: Sequence[Axes] | NDArray[np.object_] | None = None,
) -> Figure:
    """P-P, Q-Q, density and return levels in one figure.

    With covariates the first three are of the residuals, the levels are for those in `at`, and a
    fifth plot has the 100-year level along the first.

    Parameters
    ----------
    result : Posterior or Estimate
        What `sample` or `fit` returned.
    at : mapping, optional
        One value of each covariate: by default the last year, and the mean of anything else.
    prob : float, default 0.95
        The probability of the bands.
    site : label, optional
        One site of a region. Without it, the residuals of all the sites are pooled.
    ax : sequence of Axes, optional
        One for each plot. By default, those of a new figure.

    Returns
    -------
    Figure
        The one that holds the plots.

    Examples
    --------
    >>> fit = evt.GEVModel(evt.example("portpirie")).fit("pwm")
    >>> len(evt.plots.diagnostics(fit).axes)
    4
    """
    view = View.pooling(result, site)
    at, levels = view.at(at), partial(return_level, at=at)
    plots: dict[str, Any] = {"P-P": pp, "Q-Q": qq, "Density": density, "Return levels": levels}
    if at:  # its legend stands where a title would
        plots[""] = partial(level_along, at=at)
    if ax is None:
        import matplotlib.pyplot as plt

        rows, size = ("AB;CD;EE", (9.6, 11)) if at else ("AB;CD", (9.6, 7.6))
        ax = [*plt.subplot_mosaic(rows, figsize=size, layout="constrained")[1].values()]
    cells = np.ravel(np.array(ax, dtype=object))
    if cells.size != len(plots) or not all(isinstance(cell, Axes) for cell in cells):
        raise EVTError(f"ax= must be {len(plots)} Matplotlib Axes, one for each plot of the panel.")
    shown = result if view.sites else view.result
    for cell, (title, plot) in zip(cells, plots.items(), strict=True):
        if view.sites and plot is levels:  # it has no band, and a legend in place of a title
            levels(shown, ax=cell)
        else:
            plot(shown, prob=prob, ax=cell).set_title(title, loc="left", fontsize="medium")
    return cells[0].figure
