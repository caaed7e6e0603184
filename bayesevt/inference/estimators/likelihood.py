"""The two engines of the MLE, and its covariance."""

from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.inference import information
from bayesevt.inference.estimators import mle, newton
from bayesevt.inference.estimators.base import Estimator, FitOptions, Solution
from bayesevt.model.derivatives import derivatives
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array


def _beyond_the_profile(model: Model, options: FitOptions) -> str | None:
    if model.has_profile and options.fixed.keys() <= {"xi"}:
        return None
    return "The profile is that of a stationary GEV with exact values, and mu and sigma free."


def _by_profile(model: Model, options: FitOptions) -> Solution:
    profile, xi = model.profile, options.fixed.get("xi")
    mode = mle.maximise(profile) if xi is None else mle.maximise_at(profile, xi)
    if mode is None:
        raise EVTError("The likelihood has no maximum for these data and this xi. Use sample().")
    limit = mode.xi if xi is None and mode.xi in (-1, mle.XI_CAP) else None
    return Solution(model.vector(*mle.parameters(profile, mode)), limit, mode)


def _covariance(
    model: Model, options: FitOptions, found: Solution, notes: list[str]
) -> Array | None:
    """The inverse of the observed information, where the maximum is a regular one."""
    vector, free = found.vector, model.coefficients.free(options.fixed)
    if found.limit == -1:
        warn(
            notes,
            "The maximum lies on the boundary xi = -1, with the endpoint "
            f"{'on' if found.mode else 'at or near'} the most extreme "
            "value, so this fit holds that nothing more extreme can happen. Prefer the posterior.",
            Doubt.SHAPE,
        )
    elif found.limit:
        warn(
            notes,
            f"The likelihood rises with xi without a maximum, so the search stopped at xi = "
            f"{found.limit:g} and standard errors are withheld. Prefer the posterior.",
            Doubt.SHAPE,
        )
        return None
    (least, most), (low, high) = model.xi_range(vector), model.family.regular_xi
    if not low <= least <= most <= high and free.any():
        where = f"below xi = {low:g}" if least < low else f"above xi = {high:g}"
        notes.append(
            f"Standard errors are withheld: {where.replace('0.5', '1/2')} the MLE is not "
            "asymptotically normal (Smith 1985), and a profile interval is only a rough guide."
        )
        return None
    return information.inverse(-derivatives(model.likelihood, vector)[1], free)


#: From the fastest to the most general.
ENGINES = (
    Estimator(_beyond_the_profile, _by_profile, "maximum likelihood", _covariance),
    Estimator(lambda model, options: None, newton.maximise, "maximum likelihood", _covariance),
)
