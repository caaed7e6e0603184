"""The fits that the report on a region shows."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.api.base import ExtremeValueModel
from bayesevt.api.regional import RegionalModel, regional_setup_of
from bayesevt.data.observations import Observations
from bayesevt.data.ordered import FEWEST
from bayesevt.errors import EVTError, collected, warn
from bayesevt.inference.regional.chains import RegionalChains
from bayesevt.model.hierarchical import HierarchicalModel
from bayesevt.report.labels import given_labels
from bayesevt.results import wording
from bayesevt.results.regional import RegionalPosterior, regional_chains_of
from bayesevt.results.ungauged import check_new_sites, periods_of

_PERIODS = [2, 10, 100, 1000]


@dataclass(frozen=True)
class RegionalStudy:
    #: With the name and the units that the report gives the data.
    posterior: RegionalPosterior
    #: Indexed by site and period; and those of the ungauged site, if one was asked for.
    levels: pd.DataFrame
    ungauged: pd.DataFrame | None
    #: The options of `write_report`.
    options: dict[str, Any]
    title: str | None
    #: What was warned of once the draws were made.
    warned: list[str]
    #: The lines of Python that repeat the report.
    recipe: str

    @classmethod
    def of(cls, model: RegionalModel, options: dict[str, Any], recipe: str) -> Self:
        """All that can be refused is checked before the sampling, which takes long."""
        if options["series"] is not None:
            raise EVTError("series= is the whole record of one site. Leave it out for a region.")
        region, at = regional_setup_of(model).model, options["at"]
        words = {name: options[name] for name in ("title", "quantity", "units")}
        asked = {name: options[name] for name in ("prob", "definition")}
        checks.number(asked["prob"], "prob=", 0, 1)
        scale = periods_of(region)
        periods = scale.within_reach(_PERIODS) if options["periods"] is None else options["periods"]
        with collected() as warned:
            scale.rates(periods, scale.definition(asked["definition"]))
            given = given_labels(pd.Series(), region.data.samples[0], [], **words)
            if at is not None:
                check_new_sites(region, at, {}, [])
        sampling = {name: options[name] for name in ("prior", "chains", "random_seed")}
        draws = 1000 if options["draws"] is None else options["draws"]
        posterior = _relabelled(model.sample(draws=draws, **sampling), given)
        with collected() as of_the_levels:
            levels = posterior.return_level(periods, **asked)
            ungauged = None if at is None else posterior.return_level(periods, at=at, **asked)
        found: list[str] = list(dict.fromkeys([*warned, *of_the_levels]))
        for note in found:
            warn([], note)
        return cls(posterior, levels, ungauged, options, given.get("title"), found, recipe)

    @property
    def chains(self) -> RegionalChains:
        return regional_chains_of(self.posterior)

    @property
    def model(self) -> HierarchicalModel:
        return self.chains.model

    @property
    def data(self) -> Observations:
        """The first site's, whose orientation, name and units are those of them all."""
        return self.model.data.samples[0]

    @property
    def prob(self) -> float:
        return self.levels.attrs["prob"]

    @property
    def period(self) -> float:
        """That of the answer: 100, or else the longest."""
        periods = self.levels.index.unique("period")
        return 100 if 100 in periods else periods.max()

    @cached_property
    def answer(self) -> pd.DataFrame:
        """Each site's level for that period."""
        rows = self.levels[self.levels.index.get_level_values("period") == self.period]
        return rows.droplevel("period").groupby(level=0, sort=False).first()

    @property
    def level(self) -> str:
        return wording.level_name(self.period, self.levels.attrs["unit"])

    @property
    def interval(self) -> str:
        return f"{wording.percent(self.prob)} interval"

    @property
    def in_units(self) -> str:
        return f", in {self.data.units}" if self.data.units else ""

    def with_facts(self, table: pd.DataFrame) -> pd.DataFrame:
        """For a CSV file, which travels without its caption."""
        facts = {name: self.levels.attrs[name] for name in ("prob", "definition")}
        facts["period_unit"] = self.levels.attrs["unit"]
        numbers = table.rename_axis(columns=None).reset_index()
        return numbers.assign(**facts, quantity=self.data.name or "", units=self.data.units or "")

    @cached_property
    def separate(self) -> pd.DataFrame:
        """The same level from each site's own posterior; NaN where its record has none."""
        table = pd.DataFrame(np.nan, self.answer.index, wording.ENDS)
        sampling = {name: self.options[name] for name in ("prior", "random_seed")}
        asked = {name: self.levels.attrs[name] for name in ("prob", "definition")}
        for i, site in enumerate(self.model.sites):
            if site.size >= FEWEST:
                with suppress(EVTError):
                    alone = ExtremeValueModel(site.data, None, site.family).sample(**sampling)
                    table.iloc[i] = alone.return_level(self.period, **asked)[wording.ENDS].iloc[0]
        return table


def _relabelled(posterior: RegionalPosterior, given: dict[str, str]) -> RegionalPosterior:
    chains = regional_chains_of(posterior)
    sites, first = chains.model.data, chains.model.data.samples[0]
    labels = {"name": given.get("quantity", first.name), "units": given.get("units", first.units)}
    samples = tuple(replace(sample, **labels) for sample in sites.samples)  # type: ignore[arg-type]
    model = replace(chains.model, data=replace(sites, samples=samples))
    return RegionalPosterior(replace(chains, model=model))
