"""The regional model: which parameters are pooled, on what scale, and under which priors."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesevt.data.design import Design
from bayesevt.data.observations import Observations
from bayesevt.data.sites import Sites
from bayesevt.errors import EVTError
from bayesevt.inference.objective import Objective
from bayesevt.inference.regional.pilot import Regression, space_of
from bayesevt.inference.regional.space import Caps, Nodes, Space, Values
from bayesevt.inference.samplers import direct
from bayesevt.model.likelihood import Likelihood
from bayesevt.model.model import Model
from bayesevt.model.priors.prior import XI_RANGE, XI_SD, Prior
from bayesevt.numerics.special import Array

#: For each pooled quantity: the prior's sd for the intercept and for the effect of one sd of a
#: covariate, and the scale of the spread's half-normal prior. Those of mu count `Region.unit`.
PRIORS = {
    "mu": (10.0, 10.0, 1.0),
    "log_sigma": (10.0, 10.0, 2.0),
    "log_mu": (10.0, 10.0, 2.0),
    "log_ratio": (10.0, 10.0, 0.5),
    "xi": (XI_SD, 0.25, 0.2),
}
_WORDS = {"log_sigma": "log sigma", "log_mu": "log mu", "log_ratio": "log(sigma/mu)"}


def _alone(sample: Observations, terms: Likelihood) -> Array:
    """Rough draws of a site's mu, sigma and xi by itself; none if it has too few exact values."""
    if terms.points.sum() > 1:
        if not terms.has_censored:
            mu, log_sigma, xi = direct.pilot(Model(sample), Prior()).T
            return np.array([mu, np.exp(log_sigma), xi])
        with suppress(EVTError):
            mu, log_sigma, xi = Objective(Model(sample)).trials(width=1.0).T
            return np.array([mu, np.exp(log_sigma), xi])
    return np.empty((3, 0))


@dataclass(frozen=True, eq=False)
class Region:
    sites: Sites
    #: The formula of each pooled parameter, under "mu", "sigma" or "xi".
    formulas: dict[str, str]
    #: The covariates, a row a site.
    table: pd.DataFrame
    index_flood: bool

    @cached_property
    def designs(self) -> dict[str, Design]:
        texts = self.formulas.items()
        return {name: Design.of(text, self.table, f"{name}=") for name, text in texts}

    @property
    def sign(self) -> int:
        return self.sites.samples[0].sign

    def quantity(self, name: str) -> str:
        """What is normal between the sites, where this parameter is pooled."""
        if self.index_flood:
            return {"mu": "log_mu", "sigma": "log_ratio"}.get(name, name)
        return "log_sigma" if name == "sigma" else name

    @cached_property
    def unit(self) -> float:
        """The sd of all values, with each site weighing the same. The sampler counts in it."""
        frames = [sample.cutoffs for sample in self.sites.samples]
        return float(np.sqrt(np.var([y.mean() for y in frames]) + np.mean([*map(np.var, frames)])))

    @cached_property
    def blocks(self) -> list[Likelihood]:
        """For each site, a node for each block: exact, censored, or a window that has no top."""
        found = [Model(sample).nodes[0] for sample in self.sites.samples]
        if any(terms.closed.any() for terms in found):
            raise EVTError("A regional model takes no values that lie between two bounds.")
        return found

    @cached_property
    def nodes(self) -> Nodes:
        """A cap is a node without count or weight, which the support has to reach all the same."""
        parts = []
        for site, terms in enumerate(self.blocks):
            values, where = np.unique(terms.y, return_inverse=True)
            counts, weights = np.bincount(where, terms.points), np.bincount(where, terms.weights)
            parts.append((values / self.unit, np.full(values.size, site), counts, weights))
        return Nodes(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def caps(self) -> Caps:
        capped = [terms.take(terms.censored > 0) for terms in self.blocks]
        capped = [terms.merged() if terms.y.size else terms for terms in capped]
        table = np.zeros((3, max(terms.y.size for terms in capped), len(capped)))
        table[0], table[1] = [terms.y.min() for terms in self.blocks], 1.0
        for site, terms in enumerate(capped):
            table[:, : terms.y.size, site] = terms.y, terms.exposure, terms.censored
        return Caps(table[0] / self.unit, table[1], table[2])

    @cached_property
    def floor(self) -> float:
        """The least spread of mu: a fiftieth of a typical site's sd, on the scale of pooling.

        mu takes up the support, and with no freedom at all it would hand a wall on to the rest.
        """
        values = [s.cutoffs for s in self.sites.samples if len(s.values) > 1]
        sds = [y.std() / (abs(y.mean()) if self.index_flood else self.unit) for y in values]
        return 0.02 * float(np.median(sds))

    def _regression(self, name: str) -> Regression:
        matrix, quantity = self.designs[name].matrix(self.table), self.quantity(name)
        first, others, spread = PRIORS[quantity]
        mean, sd = np.zeros(matrix.shape[1]), np.full(matrix.shape[1], others)
        sd[0] = first
        if name == "mu":
            means = np.array([s.cutoffs.mean() for s in self.sites.samples]) / self.unit
            mean[0] = np.mean(np.log(np.abs(means)) if self.index_flood else means)
        return Regression(matrix, mean, sd**2, spread, self.floor if name == "mu" else 0.0)

    @cached_property
    def space(self) -> Space:
        regressions = {name: self._regression(name) for name in self.formulas}
        units = np.array([[self.unit], [self.unit], [1]])
        alone = [draws / units for draws in map(_alone, self.sites.samples, self.blocks)]
        return space_of(self.nodes, self.caps, alone, regressions, self.index_flood)

    def named(self, values: Values) -> dict[str, Any]:
        """The parameters as the user sees them, for arrays and graphs alike."""
        scale = self.sign * self.unit
        found = {"mu": scale * values.mu, "sigma": self.unit * values.sigma, "xi": values.xi}
        for name, design in self.designs.items():
            quantity = self.quantity(name)
            factor = scale if quantity == "mu" else 1.0
            shift = np.zeros(len(design.names))
            shift[0] = np.log(self.unit) if quantity in ("log_mu", "log_sigma") else 0.0
            coefficients = factor * values.coefficients[name] + shift
            found[f"{quantity}_coefficients"] = (design.to_user * coefficients[..., None, :]).sum(
                -1
            )
            found[f"{quantity}_spread"] = abs(factor) * values.spreads[name]
        return found

    @property
    def dims(self) -> dict[str, list[str]]:
        """The axes of what `named` gives."""
        found = {name: ["site"] for name in ("mu", "sigma", "xi")}
        for quantity in map(self.quantity, self.formulas):
            found |= {f"{quantity}_coefficients": [f"{quantity}_term"], f"{quantity}_spread": []}
        return found

    @property
    def coords(self) -> dict[str, list[Any]]:
        terms = {f"{self.quantity(name)}_term": [*d.names] for name, d in self.designs.items()}
        return {"site": self.sites.labels.tolist(), **terms}

    @property
    def facts(self) -> dict[str, str]:
        """The data, the model and the priors in words."""
        pooled, priors = [], []
        for name, formula in self.formulas.items():
            quantity = self.quantity(name)
            words, spread = _WORDS.get(quantity, quantity), PRIORS[quantity][2]
            pooled.append(f"{words} ~ {formula}")
            unit = self.unit if quantity == "mu" else 1
            floor = f"{unit * self.floor:.2g} + " if name == "mu" else ""
            priors.append(f"spread of {words} ~ {floor}HalfNormal({unit * spread:.3g})")
        priors.append(f"mean xi ~ Normal(0, {XI_SD})")
        priors.append("each xi within ({:g}, {:g})".format(*XI_RANGE))
        own = [self.quantity(name) for name in ("mu", "sigma") if name not in self.formulas]
        if own:
            priors.append(f"flat in each site's {' and '.join(_WORDS.get(q, q) for q in own)}")
        return {
            "Data": self.sites.description,
            "Pooled": "; ".join(pooled),
            "Prior": "; ".join(priors),
        }
