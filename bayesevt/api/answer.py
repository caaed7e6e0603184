"""The standard analysis of a model, which the command prints and the report shows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt.api.base import ExtremeValueModel
from bayesevt.errors import EVTError, Note
from bayesevt.inference.estimators.methods import offered
from bayesevt.model.model import Model
from bayesevt.model.prediction import as_mapping, cells_at, setting
from bayesevt.model.priors.prior import Prior
from bayesevt.results.estimate import Estimate
from bayesevt.results.periods import index_of
from bayesevt.results.posterior import Posterior

_PERIODS = [2, 5, 10, 20, 50, 100, 200, 500, 1000]


def _course(
    predictors: Model | None, at: Any, notes: list[str]
) -> tuple[pd.DataFrame | None, dict[str, Any] | None]:
    """One value of each covariate; before it, a year's course if the formulas have seasons and no
    time of the year is given."""
    given, own = as_mapping(at), list[str]()
    at = setting(predictors, given, own)
    if (
        predictors is not None
        and predictors.seasonal
        and not (given.get("year", 0) % 1 or "month" in given)
    ):
        size = round(predictors.data.scaling) if predictors.data.kind == "GEV" else 120
        year, parts = float(np.floor(at.get("year", 0))), (np.arange(size) + 0.5) / size
        course = pd.DataFrame(at | {"year": year + parts, "month": np.floor(12 * parts) + 1})
        if not predictors.holds_the_season(cells_at(predictors, course)):
            given |= {name: year for name in ("year", "month") if name in at}
            at = setting(predictors, given, notes)
            notes.append("The levels are for a whole year, with the chances of all its seasons.")
            return course, {name: value for name, value in at.items() if name != "month"}
    notes += own
    return None, at or None


@dataclass(frozen=True)
class Answer:
    model: ExtremeValueModel
    posterior: Posterior
    estimates: dict[str, Estimate]
    #: Under "posterior" and each estimate's method.
    levels: dict[str, pd.DataFrame]
    notes: list[str]
    #: The covariates that the levels are for.
    at: dict[str, Any] | None
    #: Whether the levels are for all the seasons of the year in `at`.
    whole_year: bool

    @classmethod
    def of(
        cls,
        model: ExtremeValueModel,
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
        course, at = _course(model._predictors, at, chosen)
        draws = (4000 if at is None else 1000) if draws is None else draws
        posterior = model.sample(prior=prior, draws=draws, chains=chains, random_seed=random_seed)
        notes = posterior.notes + chosen
        if periods is None:
            kind = posterior._periods.definition(definition)
            usable = _PERIODS[2 if model._data.count else 0 :]
            if course is None:
                usable = posterior._at(at)._answerable(_PERIODS, kind)
            reached = posterior._periods.within_reach(_PERIODS)
            periods = [period for period in reached if period in (100, *usable)] or [100]
            if periods[0] != _PERIODS[0]:
                notes.append(
                    "Shorter periods are left out: their levels may fall short of the threshold."
                )
            if reached != _PERIODS:
                notes.append("Periods beyond a hundred times the record's length are left out.")

        def levels_of(result: Any) -> pd.DataFrame:
            if course is None:
                return result.return_level(periods, prob=prob, definition=definition, at=at)
            kind = result._periods.definition(definition)
            asked, rates = result._periods.rates(periods, kind)
            table = result.design_life_level(-np.expm1(-rates), path=course, years=1, prob=prob)
            return result._periods.label(table.set_axis(index_of(asked, "period")), kind)

        levels, estimates = {"posterior": levels_of(posterior)}, {}
        for method in ["mle", "pwm"] if "pwm" in offered(model._data) else ["mle"]:
            try:
                estimates[method] = estimate = model.fit(method)
            except EVTError as error:
                notes.append(f"No {method.upper()} fit. {error}")
                continue
            levels[method] = levels_of(estimate)
            notes += [
                Note.of(note).prefixed(f"{method.upper()}: ")
                for note in estimate.notes
                if note not in notes
            ]
        return cls(model, posterior, estimates, levels, notes, at, course is not None)

    def require_one_time(self, what: str) -> None:
        if self.whole_year:
            raise EVTError(
                f"{what} is for one law, and this model has one for each season. Name a time of "
                "the year in at=, as a month or a fraction of the year, or fit a model without "
                "the season."
            )

    @property
    def where(self) -> str:
        """Such as " at year = 2050"."""
        given = (self.at or {}).items()
        parts = [
            f"{name} = {v:g}" if isinstance(v, float) else f"{name} = {v}" for name, v in given
        ]
        return (f" at {', '.join(parts)}" if parts else "") + " over all seasons" * self.whole_year
