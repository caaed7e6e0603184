"""The standard analysis of a model, which the command prints and the report shows."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from bayesevt.bayes.prior import Prior
from bayesevt.errors import EVTError
from bayesevt.models.base import Model
from bayesevt.records.asking import setting
from bayesevt.results.estimate import Estimate
from bayesevt.results.posterior import Posterior

_PERIODS = [2, 5, 10, 20, 50, 100, 200, 500, 1000]


@dataclass(frozen=True)
class Answer:
    model: Model
    posterior: Posterior
    estimates: dict[str, Estimate]
    #: Under "posterior" and each estimate's method.
    levels: dict[str, pd.DataFrame]
    notes: list[str]
    #: The covariates that the levels are for.
    at: dict[str, Any] | None

    @classmethod
    def of(
        cls,
        model: Model,
        *,
        periods: Any,
        prob: float,
        definition: str | None,
        at: Any,
        prior: Prior | None,
        draws: int | None,
        chains: int,
        random_seed: int,
    ) -> Self:
        """The posterior, beside the MLE and PWM where those apply. None takes the default."""
        chosen: list[str] = []
        at = setting(model._evidence, at, chosen) or None
        draws = (1000 if at else 4000) if draws is None else draws
        posterior = model.sample(prior=prior, draws=draws, chains=chains, random_seed=random_seed)
        notes = posterior.notes + chosen
        if periods is None:
            kind = posterior._periods.definition(definition)
            periods = sorted({100, *posterior._at(at)._answerable(_PERIODS, kind)})
            if periods != _PERIODS:
                notes.append(
                    "Shorter periods are left out: their levels may fall short of the threshold."
                )
        asked: dict[str, Any] = {"prob": prob, "definition": definition, "at": at}
        levels, estimates = {"posterior": posterior.return_level(periods, **asked)}, {}
        has_pwm = model._data.kind in ("GEV", "GPD") and model._evidence is None
        for method in ["mle", "pwm"] if has_pwm else ["mle"]:
            try:
                estimates[method] = estimate = model.fit(method)
            except EVTError as error:
                notes.append(f"No {method.upper()} fit. {error}")
                continue
            levels[method] = estimate.return_level(periods, **asked)
            notes += [f"{method.upper()}: {note}" for note in estimate.notes if note not in notes]
        return cls(model, posterior, estimates, levels, notes, at)

    @property
    def where(self) -> str:
        """Such as " at year = 2050"."""
        given = (self.at or {}).items()
        parts = [
            f"{name} = {v:g}" if isinstance(v, float) else f"{name} = {v}" for name, v in given
        ]
        return f" at {', '.join(parts)}" if parts else ""
