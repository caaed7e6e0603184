"""Choosing a sampler and running it."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.inference.samplers import averaging, density, diagnostics, direct, narrow, zhang
from bayesevt.inference.samplers.chains import Chains, Sampling
from bayesevt.inference.samplers.propriety import made_proper, note_conflict, note_limits
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior
from bayesevt.model.priors.spec import Described
from bayesevt.numerics.special import Array

__all__ = ["Chains", "Sampling", "sample", "to_pymc"]

_REMEDY = "try another parameterization=, or use sampler='direct'"


def sample(model: Model, options: Sampling) -> Chains:
    """Draw from the posterior of any model."""
    run = options.prior, options.sampler, options.shape, options.rng, options.tuning
    return _stationary(model, *run) if model.has_profile else density.sample(model, *run)


def to_pymc(model: Model, prior: Prior, parameterization: str | None, m: float | None) -> Any:
    """The posterior as a `pm.Model`."""
    from bayesevt.inference.nuts.model import build
    from bayesevt.inference.nuts.space import Space

    if not model.has_profile:
        return density.to_pymc(model, prior, parameterization, m)
    if model.data.k_gaps is not None:
        raise EVTError("The PyMC model has no extremal index. Decluster with run=.")
    prior.check(model)
    data = made_proper(model.data, prior, [])
    return build(data, Space.of(data, prior, parameterization, m))


def _stationary(
    model: Model,
    prior: Prior | None,
    sampler: str,
    shape: tuple[int, int],
    rng: np.random.Generator,
    tuning: dict[str, Any],
) -> Chains:
    data = model.data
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
    prior.check(model)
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
    mu, sigma, xi = data.theta(draws).reshape(3, *shape)
    vectors = np.stack([mu - (data.lo if data.kind == "GPD" else 0), np.log(sigma), xi], axis=-1)
    extras = {key: values for key, values in draws.items() if key not in model.names}
    model = model if data is model.data else replace(model, data=data)
    return Chains(model, prior, vectors, extras, method, tuple(notes), stats)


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
