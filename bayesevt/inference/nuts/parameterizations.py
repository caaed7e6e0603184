"""The log posterior in the coordinates that `parameterization=` names."""

import numpy as np

from bayesevt import checks
from bayesevt.errors import EVTError
from bayesevt.inference.samplers.chains import Chains, Sampling
from bayesevt.inference.samplers.choice import sample_directly
from bayesevt.inference.samplers.narrow import narrow_transform
from bayesevt.model.likelihood import Beta
from bayesevt.model.model import Model
from bayesevt.model.posterior import LogPosterior
from bayesevt.model.priors.prior import Prior
from bayesevt.model.transforms import stationary
from bayesevt.model.transforms.base import within
from bayesevt.model.transforms.sharkey_tawn import chosen_m
from bayesevt.numerics.arrays import NUMPY

_FOR_ALL = ["wall-free", "plain"]
_FOR_THE_NHPP = ["sharkey-tawn", "orthogonal", *_FOR_ALL]


def check_wall_free(name: str | None, m: float | None) -> None:
    """For a model without a profile, which has that parameterization alone."""
    if m is not None or name not in (None, "wall-free"):
        raise EVTError(
            "With covariates, censored data or a family other than the GEV, the parameterization "
            "is 'wall-free'."
        )


def parameterized(
    model: Model, prior: Prior, name: str | None, m: float | None
) -> tuple[LogPosterior, str]:
    """That of a model with a profile, standardised by a pilot fit; and its coordinates in words."""
    data = model.data
    offered = _FOR_THE_NHPP if data.kind == "NHPP" else _FOR_ALL
    is_open = name == "plain" or (name is None and m is None)
    narrow = narrow_transform(model, prior) if is_open else None
    if name is None:
        name = "plain" if narrow else offered[0]
    checks.choice(name, f"parameterization= for the {data.kind} model", offered)
    if m is not None and name != "sharkey-tawn":
        raise EVTError("m= belongs to the NHPP's 'sharkey-tawn' parameterization.")
    if name == "orthogonal" and (prior.xi_range[0] < -1 or prior.xi_range[1] <= -1):
        raise EVTError("The orthogonal parameterization needs a prior with xi > -1.")
    if not narrow and prior.fixed.keys() - {"xi"}:
        raise EVTError(
            f"The {name!r} parameterization mixes mu and sigma, so it cannot keep one of them "
            "fixed. Leave out parameterization= and m=."
        )
    pilot, words, block = sample_directly(model, Sampling.of_pilot(prior)), name, 1.0
    if data.count and name == "sharkey-tawn":
        if m is None:
            m = chosen_m(data.count.n, float(np.median(pilot.vectors[..., 2])))
        block = data.count.exposure / checks.number(m, "m=", above=0)
        words += f", m = {m:.4g}"
    transform = narrow or within(_transform(model, name, block), *prior.xi_range)
    posterior = LogPosterior.of(model, prior, transform, with_rate=True)
    # The other parameterizations are there for what they do to the correlations.
    return _about(pilot, posterior, decorrelate=bool(narrow) or name == "wall-free"), words


def _transform(model: Model, name: str, block: float) -> stationary.Stationary:
    data = model.data
    if data.kind == "GPD":
        excess = stationary.Excess(plain=name == "plain")
        return stationary.Stationary(excess, stationary.Anchors(0.0, data.span))
    special: dict[str, stationary.PlaneMap] = {
        "wall-free": stationary.WallFree(),
        "orthogonal": stationary.Orthogonal(),
    }
    anchors = stationary.Anchors(data.lo, data.hi, block)
    return stationary.Stationary(special.get(name, stationary.Block()), anchors)


def _about(pilot: Chains, posterior: LogPosterior, decorrelate: bool) -> LogPosterior:
    free = np.array([name not in posterior.prior.fixed for name in ("mu", "sigma", "xi")])
    if not (size := free.sum()):
        return posterior.moved(np.zeros(3), np.empty((3, 0)))
    with np.errstate(all="ignore"):
        x = posterior.forward(Beta.of(pilot.vectors[0]), pilot.extras.get("rate", [0])[0], NUMPY)
    rows = x.vector()[np.isfinite(x.vector()).all(axis=1)]
    kept = np.where(np.eye(size), 1, 0.999 * decorrelate)
    root = np.linalg.cholesky(np.cov(rows[:, free].T) * kept + 1e-20 * np.eye(size))
    return posterior.moved(np.median(rows, axis=0), np.eye(3)[:, free] @ root)
