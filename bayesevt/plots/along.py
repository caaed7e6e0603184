"""A return level along a covariate."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.model.model import Model
from bayesevt.model.prediction import as_mapping
from bayesevt.plots import fitted, marks, style
from bayesevt.plots.levels import interval_name, interval_option
from bayesevt.plots.sample import Sample
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior


def _is_seasonal(predictors: Model, at: dict[str, Any], seen: pd.Series) -> bool:
    """Whether the formulas go through much of their range within one year."""
    years = np.floor(seen.max()) - 1 + np.linspace(0, 1, 13)
    if not predictors.seasonal or years[0] < seen.min():
        return False
    within = np.ptp(predictors._all_columns(pd.DataFrame(at | {"year": years})), axis=0)
    return bool((within > 0.5 * np.ptp(predictors._all_columns(predictors.table), axis=0)).any())


def _grid(seen: pd.Series, asked: Any, size: int) -> Any:
    if pd.api.types.is_list_like(asked):
        return np.sort(np.asarray(asked)) if seen.dtype.kind in "iuf" else list(asked)
    if seen.dtype.kind not in "iuf" or (seen.nunique() <= 12 and asked in (None, *seen.unique())):
        return sorted(seen.unique())
    ends = [seen.min(), seen.max(), *([] if asked is None else [checks.number(asked, "at=")])]
    return np.linspace(min(ends), max(ends), size)


def level_along(
    result: Posterior | Estimate,
    covariate: str | None = None,
    *,
    period: float = 100,
    at: Any = None,
    prob: float = 0.95,
    definition: str | None = None,
    interval: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The level of one `period` along a covariate, the first by default, over the extremes.

    `at` holds the other covariates: by default the last year, and the mean of anything else. For
    this one it gives the values to draw, or one value to extend the curve to.
    """
    data = fitted.data_of(result)
    if not fitted.varies(result):
        raise EVTError("This fit has no covariates. Give the model a formula, such as mu='year'.")
    predictors, table = fitted.predictors_of(result), fitted.predictors_of(result).covariates
    assert table is not None
    name = checks.choice(
        table.columns[0] if covariate is None else covariate, "The covariate", list(table)
    )
    given, period = as_mapping(at), checks.number(period, "period=", above=0)
    asked, seen = given.pop(name, None), table[name]
    others = {key: value for key, value in fitted.setting(result, given).items() if key != name}
    is_posterior, noun = isinstance(result, Posterior), fitted.noun_of(data)
    grid = _grid(seen, asked, 41 if is_posterior else 17)
    if (
        name == "year"
        and not pd.api.types.is_list_like(asked)
        and _is_seasonal(predictors, others, seen)
    ):
        start = np.floor(seen.max() - 1 if asked is None else asked)
        grid, seen = start + np.linspace(0, 1, len(grid)), start + seen % 1
        noun = f"{noun} of all years"
    with fitted.up_to_the_threshold():
        options = {"prob": prob, "definition": definition, **interval_option(result, interval)}
        levels = fitted.timed(result).return_level(period, at=others | {name: grid}, **options)

    ax, sample, is_number = style.axes(ax), Sample.of(result), seen.dtype.kind in "iuf"
    x = np.asarray(grid, float) if is_number else np.arange(len(grid), dtype=float)
    places = seen.to_numpy(float) if is_number else pd.Index(grid).get_indexer(seen) - 0.15
    kept = np.ones(len(seen), bool) if is_number else places > -1
    values, ends = data.sign * sample.values, levels[["lower", "upper"]].to_numpy()
    needed = np.append(values, levels["estimate"])
    style.fit_axis(ax, "y", needed, ends, style.is_heavy(needed, 25))
    sample = sample[kept]
    marks.observations(
        ax, places[kept], values[kept], noun, sample, fitted.shown(data, sample.bounds)
    )
    level = fitted.level_name(period, levels.attrs["unit"])
    ax.plot(
        x,
        levels["estimate"],
        "-" if is_number else "o",
        color=style.BLUE,
        linewidth=1.8,
        label=level,
    )
    if is_number:
        style.band(ax, x, ends[:, 0], ends[:, 1], interval_name(levels))
    else:
        ax.vlines(
            x, *np.clip(ends, *ax.get_ylim()).T, color=style.BLUE, label=interval_name(levels)
        )
        ax.set_xticks(x, [style.printable(value, 20) for value in grid], **style.LITERAL)
        ax.set_xlim(-0.6, len(grid) - 0.4)
    if "predictive" in levels:
        ax.plot(
            x, levels["predictive"], "--" if is_number else "_", color=style.RED, label="Predictive"
        )
    style.label(ax, style.printable(name), style.quantity(data))
    if name == "year":
        ax.xaxis.set_major_formatter("{x:.10g}")
    style.legend(ax, above=True, title=fitted.setting_text(result, others))
    return ax
