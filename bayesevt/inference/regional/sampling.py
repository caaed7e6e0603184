"""Sampling a region, and whether its draws can be trusted."""

from typing import Any

import numpy as np

from bayesevt.errors import listed, warn
from bayesevt.inference.regional.chains import RegionalChains
from bayesevt.inference.samplers import diagnostics
from bayesevt.model.hierarchical import HierarchicalModel
from bayesevt.model.priors.prior import XI_RANGE
from bayesevt.numerics.special import Array


def diagnose(
    model: HierarchicalModel, draws: dict[str, Array], stats: dict[str, Array], notes: list[str]
) -> str:
    """Warn of what makes the draws unreliable, and describe the run."""
    columns = (one for values in draws.values() for one in np.moveaxis(np.atleast_3d(values), 2, 0))
    remedy = "and look for a wrong value in the data"
    effective = diagnostics.diagnose(columns, stats, notes, remedy)
    if "xi" in model.effects:
        _note_shapes(draws["xi"], model, notes)
    chains, size = draws["mu"].shape[:2]
    return diagnostics.judged((chains, size), "NUTS", effective, notes)


def _note_shapes(xi: Array, model: HierarchicalModel, notes: list[str]) -> None:
    labels = model.data.labels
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


def sample(model: HierarchicalModel, notes: list[str], *options: Any) -> RegionalChains:
    """`options` are the last four of `Runner.sample`."""
    from bayesevt.inference.regional.pilot import density_of  # which loads scipy.stats

    density = density_of(model)
    from bayesevt.inference.nuts import regional

    if not model.effects:
        notes.append("xi is fixed and nothing else is pooled, so the sites share nothing.")
    points, stats = regional.sample(density, *options)
    draws = points.named(model)
    method = diagnose(model, draws, stats, notes)
    return RegionalChains(model, draws, method, tuple(notes), stats)


def to_pymc(model: HierarchicalModel) -> Any:
    from bayesevt.inference.nuts import regional
    from bayesevt.inference.regional.pilot import density_of

    return regional.build(model, density_of(model))
