"""Judging a run of NUTS on a regional model."""

import numpy as np

from bayesevt.data.site_table import listed
from bayesevt.errors import warn
from bayesevt.inference.regional.region import Region
from bayesevt.inference.samplers import diagnostics
from bayesevt.model.priors.prior import XI_RANGE
from bayesevt.numerics.special import Array


def diagnose(
    region: Region, draws: dict[str, Array], stats: dict[str, Array], notes: list[str]
) -> str:
    """Warn of what makes the draws unreliable, and describe the run."""
    columns = (one for values in draws.values() for one in np.moveaxis(np.atleast_3d(values), 2, 0))
    effective = diagnostics.diagnose(
        columns, stats, notes, "and look for a wrong value in the data"
    )
    xi, labels = draws["xi"], region.sites.labels
    if (heavy := np.median(xi, axis=(0, 1)) > 1).any():
        warn(
            notes,
            f"xi is above 1 at {listed(labels[heavy])}, a tail without a mean. Look for a wrong "
            "value there: it also weakens the pooling at every other site.",
        )
    if (abrupt := np.mean(xi < XI_RANGE[0] + 0.05, axis=(0, 1)) > 0.05).any():
        notes.append(
            f"xi reaches its limit, -1, at {listed(labels[abrupt])}: the tail ends abruptly."
        )
    return diagnostics.judged((xi.shape[0], xi.shape[1]), "NUTS", effective, notes)
