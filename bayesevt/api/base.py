"""What the four models share."""

from functools import cached_property
from typing import Any, Self

import pandas as pd

from bayesevt import checks
from bayesevt.api.estimation import Estimation
from bayesevt.data.observations import Observations
from bayesevt.data.series import TimeSeries
from bayesevt.errors import EVTError
from bayesevt.families import Family, GenExtreme
from bayesevt.inference import sampling
from bayesevt.model.checks import checked
from bayesevt.model.model import Model
from bayesevt.model.priors.draws import draw_theta
from bayesevt.model.priors.prior import Prior
from bayesevt.results import inference, predictive
from bayesevt.results.display import Displayed, Page
from bayesevt.results.posterior import Drawn, Posterior, weights_table
from bayesevt.results.regression import laws
from bayesevt.results.regression.posterior import RegressionPosterior


class ExtremeValueModel(Estimation, Displayed):
    """A sample of extremes and the law to fit to it. A model never changes."""

    #: The record and the options that it was made from.
    _record: TimeSeries
    _options: dict[str, Any]

    def __init__(
        self,
        data: Observations,
        averaged: Observations | None = None,
        family: type[Family] = GenExtreme,
    ) -> None:
        """`averaged` is the sample above the lowest threshold, where the posterior uses several."""
        self._model = checked(Model(data, family))
        self._predictors = None if self._model.has_profile else self._model  # TRANSITIONAL
        self._data = self._model.data
        self._averaged_over = averaged

    def _keep(
        self, record: TimeSeries, tables: list[pd.DataFrame], covariates: Any, **options: Any
    ) -> None:
        """`tables` are the `covariates` as they were matched to the record."""
        self._record = record
        kept = tables[0] if len(tables) == 1 else covariates if tables else None
        self._options = options | {"covariates": kept} | record.arguments

    @cached_property
    def _given(self) -> pd.Series | pd.DataFrame:
        """What it can be made from again."""
        return self._record.given

    @cached_property
    def _source(self) -> pd.Series | pd.DataFrame:
        """The record as one series, in order of time."""
        return self._record.series

    def _changed(self, **options: Any) -> Self:
        """The same model of the same record, but for these options."""
        return type(self)(self._given, **self._options | options)

    @property
    def n(self) -> int:
        """How many extremes are fitted."""
        return self._data.n

    @property
    def notes(self) -> list[str]:
        """Every decision that was made on the way from the data."""
        return list(self._data.notes)

    def sample(
        self,
        *,
        draws: int = 1000,
        chains: int = 4,
        prior: Prior | None = None,
        sampler: str = "auto",
        random_seed: Any = None,
        tune: int | None = None,
        target_accept: float | None = None,
        parameterization: str | None = None,
        m: float | None = None,
    ) -> Posterior:
        """Draw from the posterior: `draws` for each of `chains`.

        `prior` comes from `bayesevt.priors`. `random_seed` is a whole number or a NumPy Generator.
        `sampler` is "direct" or "nuts"; "auto" is the direct one unless the model has a formula, or
        an option of NUTS is given.
        For the GPD, "zhang-stephens" and "zhang" draw from the posterior behind those estimators.
        The options of NUTS are `tune` (500), `target_accept` (0.9, or 0.99 under a narrow prior),
        and those of `to_pymc`.
        """
        shape = checks.chains_by_draws(chains, draws)
        options = {
            "tune": tune,
            "target_accept": target_accept,
            "parameterization": parameterization,
            "m": m,
        }
        tuning = {name: value for name, value in options.items() if value is not None}
        rng = checks.generator(random_seed)
        run = None if prior is None else checked_prior(prior), sampler, shape, rng, tuning
        model = self._model if self._averaged_over is None else Model(self._averaged_over)
        chains_ = sampling.sample(model, sampling.Sampling(*run))
        if self._predictors is not None:
            return RegressionPosterior(chains_.model, Drawn.of(chains_))
        return Posterior(Drawn.of(chains_))

    def to_pymc(
        self,
        *,
        prior: Prior | None = None,
        parameterization: str | None = None,
        m: float | None = None,
    ) -> Any:
        """The posterior as a `pm.Model`, to inspect or extend.

        Its free variable, `theta`, is sampled in the coordinates that `parameterization` names:
        "wall-free" or "plain", and for the NHPP also "orthogonal" and its default, "sharkey-tawn",
        which cuts the record into `m` blocks. The observed `y` is negated for minima.
        With covariates or imprecise data, the free variable is `v`, and there is no `y`.
        """
        return sampling.to_pymc(self._model, checked_prior(prior), parameterization, m)

    def prior_predictive(self, *, prior: Prior, draws: int = 1000, random_seed: Any = None) -> Any:
        """ArviZ's container with draws from a proper prior, and a replica of the data for each."""
        data, prior, rng = self._data, checked_prior(prior), checks.generator(random_seed)
        if self._predictors is not None and self._predictors.varies:
            raise EVTError("Prior predictive draws are for a model without covariates.")
        prior.check(self._model)
        values = data.named(*draw_theta(data, prior, rng, checks.draws(draws))[:, None])
        replicas = predictive.replicas(data, data.theta(values), rng)
        return inference.container(
            data,
            prior=inference.by_draw(values),
            prior_predictive=inference.replica_group(data, replicas, 1),
        )

    def _page(self) -> Page:
        data = self._data
        facts = {"Data": data.description, "Prior": Prior().describe(self._model)}
        if (predictors := self._predictors) is not None:
            facts = {"Data": data.description, **laws.facts(predictors)}
            facts["Prior"] = Prior().describe(predictors)
        return Page(f"{data.kind} model", facts, weights_table(data), data.notes)


def checked_prior(prior: Any) -> Prior:
    if prior is not None and not isinstance(prior, Prior):
        raise EVTError(
            f"prior= must come from bayesevt.priors, as in priors.flat() or "
            f"priors.custom(xi=scipy.stats.norm(0, 0.3)), not {prior!r}."
        )
    return prior or Prior()
