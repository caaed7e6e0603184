"""Choosing a sampler and running it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.estimators import zhang
from bayesevt.inference.samplers import averaging, diagnostics, direct, narrow
from bayesevt.inference.samplers.propriety import made_proper, note_conflict, note_limits
from bayesevt.model.priors.prior import Prior
from bayesevt.model.priors.spec import Described
from bayesevt.numerics.special import Array

_REMEDY = "try another parameterization=, or use sampler='direct'"


@dataclass(frozen=True, eq=False)
class Chains:
    """Draws by chain, as the user sees them, with what they were drawn from and how."""

    data: Observations
    prior: Prior
    draws: dict[str, Array]
    method: str
    notes: tuple[str, ...]
    stats: dict[str, Array] = field(default_factory=dict)


def sample(
    data: Observations,
    prior: Prior | None,
    sampler: str,
    shape: tuple[int, int],
    rng: np.random.Generator,
    tuning: dict[str, Any],
) -> Chains:
    """`shape` is chains by draws, and `tuning` holds the options of NUTS that were given."""
    checks.choice(sampler, "sampler=", ["auto", "direct", "nuts", *zhang.METHODS])
    if tuning and sampler not in ("auto", "nuts"):
        raise EVTError(f"{next(iter(tuning))}= is an option of sampler='nuts'.")
    if prior is not None and sampler in zhang.METHODS:
        raise EVTError(f"The sampler {sampler!r} has its own prior, so it takes no prior=.")
    if data.candidates is not None and (tuning or sampler not in ("auto", "direct")):
        raise EVTError("Only the direct sampler averages over thresholds. Give one threshold=.")
    if data.k_gaps is not None and (tuning or sampler not in ("auto", "direct")):
        raise EVTError("Only the direct sampler takes extremal_index=. Decluster with run=.")
    notes, stats, prior = list(data.notes), dict[str, Array](), prior or Prior()
    data, name = made_proper(data, prior, notes), "the direct sampler"
    effective: float
    if sampler in zhang.METHODS:
        draws, prior = _zhang(data, sampler, shape, rng)
        name, effective = f"the posterior behind {sampler!r}", draws["xi"].size
    elif tuning or sampler == "nuts":
        draws, stats, name = _nuts(data, prior, shape, rng, **tuning)
        effective = diagnostics.diagnose(draws.values(), stats, notes, _REMEDY)
    elif data.candidates is not None:
        data, draws, effective = averaging.sample(data, prior, shape, rng, notes)
    else:
        draws, effective = direct.sample(data, prior, shape, rng, notes)
    if data.k_gaps is not None:
        draws["extremal_index"] = data.k_gaps.quantile(rng.random(shape))
    method = diagnostics.judged(shape, name, effective, notes)
    note_limits(draws["xi"], prior, notes)
    if data.candidates is None:
        note_conflict(data, prior, draws, notes)
    return Chains(data, prior, draws, method, tuple(notes), stats)


def _zhang(
    data: Observations, method: str, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[dict[str, Array], Prior]:
    size = shape[0] * shape[1]
    draws, words = zhang.sample(data, method, size, rng)
    assert data.count is not None
    draws["rate"] = data.count.draw_rate(rng, size)
    return {name: values.reshape(shape) for name, values in draws.items()}, Described(words)


def _nuts(
    data: Observations,
    prior: Prior,
    shape: tuple[int, int],
    rng: np.random.Generator,
    parameterization: str | None = None,
    m: float | None = None,
    **options: Any,
) -> tuple[dict[str, Array], dict[str, Array], str]:
    from bayesevt.inference.nuts import sampler
    from bayesevt.inference.nuts.space import Space

    tune, target_accept = diagnostics.nuts_options(**options)
    space = Space.of(data, prior, parameterization, m)
    if space.narrow and "target_accept" not in options:
        target_accept = narrow.TARGET_ACCEPT
    name = space.parameterization
    if name == "sharkey-tawn" and data.count:
        name += f", m = {data.count.exposure / space.anchors.block:.4g}"
    return *sampler.sample(data, space, shape, tune, target_accept, rng), f"NUTS ({name})"
