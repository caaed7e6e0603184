"""The result of `model.sample`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks, compat
from bayesevt.data.observations import Observations
from bayesevt.errors import ignored, warn
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.sampling import Chains
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import Prior
from bayesevt.model.priors.spec import from_spec, to_spec
from bayesevt.numerics.special import Array
from bayesevt.results import archive, inference, predictive, schema
from bayesevt.results.display import Page
from bayesevt.results.draws import SUMMARY_CAPTION, Draws
from bayesevt.results.periods import Periods
from bayesevt.results.residuals import residuals


def weights_table(data: Observations) -> dict[str, pd.DataFrame]:
    """The weights of the thresholds under their caption, if there are several."""
    if data.candidates is None:
        return {}
    thresholds, counts, scores, weights = data.candidates.T
    columns = {"exceedances": counts.astype(int), "score": scores, "weight": weights}
    index = pd.Index(data.sign * thresholds, name="threshold")
    return {"Thresholds, weighted by cross-validation": pd.DataFrame(columns, index=index)}


@dataclass(frozen=True, eq=False)
class Drawn:  # TRANSITIONAL: read Chains itself
    data: Observations
    prior: Prior
    draws: dict[str, Array]
    method: str
    notes: tuple[str, ...]
    stats: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, chains: Chains) -> "Drawn":
        model, draws = chains.model, {"vector": chains.vectors}
        if model.has_profile:
            shown = np.moveaxis(model.coefficients.shown(chains.vectors), -1, 0)
            draws = dict(zip(model.names, shown, strict=True))
            draws |= {k: np.full_like(shown[0], v) for k, v in chains.prior.fixed.items()}
        draws |= chains.extras
        return cls(model.data, chains.prior, draws, chains.method, chains.notes, chains.stats)


class Posterior(Draws):
    """Draws from the posterior, and the return levels and other risks that follow from them."""

    _predictors: Model | None = None

    def __init__(self, chains: Drawn, groups: dict[str, Any] | None = None) -> None:
        self._chains, self._groups = chains, groups
        self._data, self._draws = data, draws = chains.data, chains.draws
        flat = {name: value.reshape(1, -1) for name, value in draws.items()}
        self._theta = data.theta(draws)
        self._scaling = flat["extremal_index"][0] if "extremal_index" in flat else data.scaling
        tail = GenExtreme(*self._theta[:, None]).over(self._scaling * flat.get("rate", 1.0))
        super().__init__(flat, tail, Periods.of(data))

    @property
    def prior(self) -> Prior:
        """The prior that was used."""
        return self._chains.prior

    @property
    def notes(self) -> list[str]:
        """Every decision that was made on the way from the data."""
        return list(self._chains.notes)

    @property
    def thresholds(self) -> pd.DataFrame | None:
        """Under `threshold="auto"`, each threshold's exceedances, score and weight."""
        return next(iter(weights_table(self._data).values()), None)

    @property
    def covariates(self) -> pd.DataFrame | None:
        """The covariates of each block or peak; None if the model has none."""
        return self._predictors and self._predictors.covariates

    def _laws(self, chosen: Any) -> Array:
        """mu, sigma and xi, by the `chosen` draws, by the extremes or one for them all."""
        return self._theta[:, chosen, None]

    def _pointwise(self) -> Array:
        return predictive.pointwise(self._data, self._theta)

    def _replicas(self, chosen: Any, rng: np.random.Generator) -> Array:
        return predictive.replicas(self._data, self._theta[:, chosen], rng)

    @property
    def _size(self) -> tuple[int, ...]:
        """Chains by draws."""
        return next(iter(self._draws.values())).shape

    def residuals(self) -> pd.Series | pd.DataFrame:
        """The extremes on a standard scale, as posterior medians.

        If the model holds, those of blocks are standard Gumbel, and those of peaks standard
        exponential. A value that is censored or known only within bounds has none (NaN).
        """
        every = 1 + math.prod(self._size) * self._data.n // 2**22
        return residuals(self._data, self._laws(slice(None, None, every)), self._predictors)

    @cached_property
    def idata(self) -> Any:
        """ArviZ's container, whose posterior holds mu, sigma and xi (GPD: sigma, xi and rate).

        It has the observed data as `y` (NaN for an interval), and the statistics of NUTS.
        `log_likelihood` and `posterior_predictive` add their groups to it.
        """
        if self._groups is not None:
            return compat.container(self._groups)
        groups = {"posterior": self._posterior_group()}
        if self._chains.stats:
            groups["sample_stats"] = inference.by_draw(self._chains.stats)
        return inference.container(self._data, **groups)

    def log_likelihood(self) -> Any:
        """Add the pointwise log likelihood to `idata`, and return `idata`.

        A term is one block, or one peak given that it exceeds the threshold.
        """
        terms = self._pointwise().reshape(*self._size, -1)
        group = inference.by_draw({"y": terms}, inference.dims_of(self._data)[0])
        compat.set_group(self.idata, "log_likelihood", group)
        return self.idata

    def posterior_predictive(self, *, random_seed: Any = None) -> Any:
        """Add a replica of the data for each draw to `idata`, and return `idata`.

        The NHPP's replicas have a random number of peaks, and are padded with NaN.
        """
        values = self._replicas(slice(None), checks.generator(random_seed))
        group = inference.replica_group(self._data, values, self._size[0])
        compat.set_group(self.idata, "posterior_predictive", group)
        return self.idata

    def predictive_check(
        self, *, q: Any = (0.75, 0.9, 0.95), prob: float = 0.95, random_seed: Any = None
    ) -> pd.DataFrame:
        """The extremes' observed upper quantiles and maximum, beside those of replicas.

        `p_value` is the share of replicas that are at least as extreme: near 0 or 1 is misfit.
        A value known only within bounds is left out, and so is the one of its rank in a replica.
        """
        q, rng = checks.vector(q, "The quantile q=", 0, 1), checks.generator(random_seed)

        def replicate(chosen: Any) -> Array:
            drawn = self._replicas(chosen, rng)
            return predictive.comparable(self._data, self._laws(chosen), drawn, rng)

        return predictive.check(self._data, math.prod(self._size), replicate, q, prob)

    def _loo(self) -> tuple[dict[str, float], Array]:
        with ignored("Estimated shape parameter of Pareto"):
            terms, k, p = compat.loo(self.log_likelihood())
        if unreliable := int(np.count_nonzero(k > 0.7)):
            warn(
                [],
                f"LOO is unreliable for {unreliable} of {k.size} terms (Pareto k above 0.7): "
                "the fit hangs on those values. Read small differences between models as ties.",
            )
        se = np.sqrt(terms.size) * terms.std()
        return {"elpd": terms.sum(), "se": se, "p_loo": p, "unreliable": unreliable}, terms

    def loo(self) -> pd.Series:
        """The expected log predictive density, by Pareto-smoothed leave-one-out sampling.

        With it come its standard error, the effective number of parameters, and the number of
        terms for which the estimate is unreliable.
        """
        return pd.Series(self._loo()[0], name="loo")

    def save(self, path: Any, *, overwrite: bool = False) -> None:
        """Write one netCDF file, which `bayesevt.load` and ArviZ open.

        A file that bayesevt did not write is replaced only with `overwrite=True`.
        """
        groups = compat.groups_of(self.idata)
        groups["posterior"] = groups["posterior"].assign(self._posterior_group())
        archive.write(path, self._record(), groups, overwrite)

    def _posterior_group(self) -> Any:
        return inference.by_draw(self._draws)

    def _record(self) -> dict[str, Any]:
        chains = self._chains
        return {
            "type": "stationary",
            **schema.sections(chains.data),
            "prior": to_spec(chains.prior, self._predictors or Model(chains.data)),
            "parameters": list(chains.draws),
            "method": chains.method,
            "notes": chains.notes,
        }

    def _one_value(self, q: Any) -> tuple[Array, Array, Callable[[GenExtreme], GenExtreme], str]:
        q, rates, _, definition = super()._one_value(q)
        count, threshold = self._data.count, self._periods.threshold
        if count is None:
            return q, rates, lambda tail: tail.over(1 / self._scaling), definition
        self._data.check_single_value(q)

        def single(tail: GenExtreme) -> GenExtreme:
            events = tail.rate(threshold)
            return tail.over(count.probability(events / self._scaling) / events)

        return q, 1 - q, single, "recurrence"

    @property
    def _prior_text(self) -> str:
        return self.prior.describe(self._predictors or Model(self._data))

    def _page(self) -> Page:
        data, periods = self._data, self._periods
        facts = {
            "Data": data.description,
            "Prior": self._prior_text,
            "Draws": self._chains.method,
        }
        tables = {SUMMARY_CAPTION: self.summary()}
        if periods.unit is not None:
            shown = self._answerable([10, 100, 1000], periods.default)
            if shown:
                caption = f"Return levels: {periods.meaning(periods.default)}"
                tables[caption] = self.return_level(shown)
        return Page(f"{data.kind} posterior", facts, tables | weights_table(data), self.notes)


def saved_chains(record: dict[str, Any], draws: dict[str, Array]) -> Drawn:
    data, prior = schema.observations(record), from_spec(record["prior"])
    return Drawn(data, prior, draws, record["method"], tuple(record["notes"]))


def restore(record: dict[str, Any], groups: dict[str, Any]) -> Posterior:
    draws = {name: groups["posterior"][name].values.copy() for name in record["parameters"]}
    return Posterior(saved_chains(record, draws), groups)
