"""The options of a run, and whether its draws can be trusted."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.errors import warn
from bayesevt.numerics.special import Array

NO_SUPPORT = (
    "No parameters were found that both the prior and the data allow. "
    "Check the prior's units and the sign of xi, or widen the prior."
)
ALL_FIXED = (
    "The prior fixes every parameter, which leaves NUTS and PyMC nothing to sample. "
    "Give one of them a distribution, or use sampler='direct'."
)
_FEWEST_EFFECTIVE = 200


def nuts_options(tune: Any = 500, target_accept: Any = 0.9) -> tuple[int, float]:
    return checks.repeats(tune, "tune=", least=0), checks.number(
        target_accept, "target_accept=", 0, 1
    )


def diagnose(
    draws: Iterable[Array], stats: dict[str, Array], notes: list[str], or_else: str
) -> float:
    """Warn of divergences and of a high R-hat, and return the lowest bulk ESS."""
    import arviz as az

    if divergences := stats["diverging"].sum():
        warn(
            notes,
            f"NUTS had {divergences} divergences, so part of the posterior may be missed. Raise "
            f"target_accept= towards 0.99, {or_else}.",
        )
    moving = [values for values in draws if np.ptp(values) and values.shape[1] >= 4]
    with np.errstate(all="ignore"):  # chains that never move have no R-hat, which is the worst
        r_hats = [float(az.rhat(values)) for values in moving if len(values) > 1]
        effective = min((float(az.ess(values)) for values in moving), default=0)
    r_hat = np.nan_to_num(r_hats, nan=np.inf, posinf=np.inf).max(initial=1)
    if r_hat > 1.01:
        warn(
            notes,
            f"R-hat is {r_hat:.3f}, above 1.01: the chains disagree. Raise tune= and draws=, "
            f"{or_else}.",
        )
    return effective


def judged(shape: tuple[int, int], sampler: str, effective: float, notes: list[str]) -> str:
    """The run in words, and a warning if it is worth too few draws."""
    if not effective >= _FEWEST_EFFECTIVE:
        warn(
            notes,
            f"The effective sample size (ESS) is only about {np.nan_to_num(effective):.0f}, "
            "too low for the ends of an interval. Raise draws=.",
        )
    return "{} chains of {} from {}, about {:.0f} effective".format(*shape, sampler, effective)


def note_gap(gap: float, notes: list[str]) -> None:
    """Warn where the posterior lies this far below the highest log likelihood."""
    if gap > 10:
        warn(
            notes,
            f"The prior and the data disagree: the posterior lies {gap:.0f} below the highest log "
            "likelihood. Check the prior's units, and compare with the default prior.",
        )
