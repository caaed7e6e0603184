"""Draws for the sites of a region, and for a site without a record."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.sites import Sites
from bayesevt.errors import Doubt, EVTError, warn
from bayesevt.families import Family
from bayesevt.hints import Covariates
from bayesevt.model.hierarchical import HierarchicalModel
from bayesevt.numerics.special import Array
from bayesevt.results.annual import Annual
from bayesevt.results.display import Page
from bayesevt.results.draws import SUMMARY_CAPTION, Columns, Draws
from bayesevt.results.periods import Periods, record_length


def _of_a_year(region: HierarchicalModel, mu: Any, sigma: Array, xi: Any) -> Family:
    parameters = np.broadcast_arrays(region.sign * mu, sigma, xi)
    return region.family(*parameters).over(region.data.samples[0].scaling)


def periods_of(region: HierarchicalModel) -> Periods:
    """A region's record is that of all its sites together."""
    samples = region.data.samples
    return replace(Periods.of(samples[0]), length=sum(map(record_length, samples)))


def annual_of(region: HierarchicalModel, parameters: Columns, labels: pd.Index | None) -> Annual:
    """For rows of `parameters` as the user sees them."""
    periods, xi = periods_of(region), parameters.get("xi", region.fixed_xi)
    distribution = _of_a_year(region, parameters["mu"], parameters["sigma"], xi)
    if labels is None:
        return Annual(distribution, periods, parameters)
    rows = pd.MultiIndex.from_product([labels], names=[labels.name or "site"])
    return Annual(distribution, periods, parameters, rows, (len(labels),))


def _departures(size: int) -> Columns:
    """Normal quantiles in a fixed shuffled order, so that a fit always gives the same answer."""
    from scipy.special import ndtri

    z, rng = ndtri((np.arange(size) + 0.5) / size), np.random.default_rng(0)
    return {name: rng.permutation(z) for name in ("mu", "sigma", "xi")}


def _needed(region: HierarchicalModel, given: dict[str, Any]) -> list[str]:
    """The parameters that come from the region, if it and `given` are enough between them."""
    if {"mu", "median"} <= given.keys():
        raise EVTError("Give median= or mu=, not both.")
    if region.index_flood and "sigma" in given:
        raise EVTError("Under index_flood=True, sigma follows from mu. Leave out sigma=.")
    known = {"mu" if name == "median" else name for name in given}
    remedies = {"mu": "its median= (the index flood) or mu=", "sigma": "its sigma="}
    if lacking := [name for name in remedies if name not in {*known, *region.formulas}]:
        raise EVTError(
            f"The model does not pool {' or '.join(lacking)}, so it cannot tell a new site's. "
            f"Give {', and '.join(remedies[name] for name in lacking)}; or fit with a formula for "
            f"{' and '.join(f'{name}=' for name in lacking)}"
            f"{', or with index_flood=True' * ('sigma' in lacking)}."
        )
    return [name for name in region.formulas if name not in known]


def _table(at: Any, given: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Array], bool]:
    """A row for each new site, what was given for each, and whether the rows need labels."""
    if not isinstance(at, Mapping | pd.DataFrame | pd.Series | None):
        raise EVTError("at= must map covariates to values, or be a DataFrame with a row a site.")
    columns = {} if at is None else dict(at.items())
    several = isinstance(at, pd.DataFrame) or any(
        map(np.ndim, [*columns.values(), *given.values()])
    )
    index = at.index if isinstance(at, pd.DataFrame) else None if several else [0]
    try:
        table = pd.DataFrame(columns | {(n, None): value for n, value in given.items()}, index)
    except (ValueError, TypeError) as error:
        raise EVTError(f"at= and the given values must be for the same sites: {error}.") from None
    if not len(table):
        raise EVTError("at= has no row. Give it one for each site.")
    values = {n: checks.vector(table.pop((n, None)), f"{n}=")[:, None] for n in given}
    return table, values, several


def _check_covariates(
    region: HierarchicalModel, table: pd.DataFrame, names: list[str], notes: list[str]
) -> None:
    """Refuse covariates that are missing or of another kind, and warn of extrapolation."""
    wanted = [variable for name in names for variable in region.effects[name].design.variables]
    if absent := [variable for variable in dict.fromkeys(wanted) if variable not in table]:
        example = ", ".join(f"{variable!r}: ..." for variable in absent)
        raise EVTError(f"The site's covariates are needed, as at={{{example}}}.")
    if unused := [name for name in table if name not in region.table]:
        notes.append(f"No formula uses {', '.join(map(str, unused))} of at=.")
    for variable in dict.fromkeys(wanted):
        seen = region.table[variable]
        if table[variable].isna().any():
            raise EVTError(f"{variable} is missing (NaN) in at=. Give it for every site.")
        if seen.dtype.kind in "fiu":
            values = checks.vector(table[variable], f"{variable} in at=")
            if (outside := values[(values < seen.min()) | (values > seen.max())]).size:
                warn(
                    notes,
                    f"{variable} = {outside[0]:g} lies outside the gauged sites' range, "
                    f"{seen.min():g} to {seen.max():g}, so the result is an extrapolation.",
                    Doubt.EXTRAPOLATION,
                )


def _location_and_scale(region: HierarchicalModel, found: Columns) -> tuple[Array, Array]:
    """mu and sigma. Under an index flood, `found` holds sigma/mu as its sigma."""
    scale = found["sigma"]
    if "median" not in found:
        return found["mu"], scale * found["mu"] if region.index_flood else scale
    offset = region.sign * _of_a_year(region, 0.0, scale, found["xi"]).level(np.log(2))
    if not region.index_flood:
        return found["median"] - offset, scale
    if offset.min() <= -1:
        raise EVTError("The region's sigma/mu is too vague for a positive median. Give mu=.")
    mu = found["median"] / (1 + offset)
    return mu, scale * mu


def check_new_sites(
    region: HierarchicalModel, at: Any, given: dict[str, Any], notes: list[str]
) -> tuple[list[str], pd.DataFrame, Columns, bool]:
    """The parameters that are to come from the region, and what `_table` gives."""
    names, (table, found, several) = _needed(region, given), _table(at, given)
    for name, values in found.items():
        if (name == "sigma" or region.index_flood) and values.min() <= 0:
            raise EVTError(f"{name}= must be above 0, not {values.min():g}.")
        notes.append(f"{name}= counts as exact: the intervals leave out its uncertainty.")
    _check_covariates(region, table, names, notes)
    return names, table, found, several


def new_sites(
    region: HierarchicalModel, rows: Columns, at: Any, given: dict[str, Any], notes: list[str]
) -> Annual:
    """From `rows` of the region's draws, and what is `given` of median, mu and sigma."""
    names, table, found, several = check_new_sites(region, at, given, notes)
    size = rows["mu"].shape[1]
    departures = _departures(size)
    for name in names:
        effect = region.effects[name]
        coefficients, spread = (rows[f"{effect.link}_{x}"] for x in ("coefficients", "spread"))
        found[name] = effect.at(table, coefficients, spread * departures[name])
    if region.fixed_xi is not None:
        found["xi"] = np.full(size, region.fixed_xi)
    columns = np.broadcast_arrays(*_location_and_scale(region, found), found["xi"])
    parameters = dict(zip(region.links, columns, strict=False))
    return annual_of(region, parameters, table.index.to_flat_index() if several else None)


class SiteDraws(Draws):
    """Draws for sites of a region, at which one observation is one block."""

    _region: HierarchicalModel

    def _over(self, annual: Family, years: float | None) -> Family:
        return annual.over(1 / self._region.data.samples[0].scaling if years is None else years)


class Ungauged(SiteDraws):
    """Draws for new sites of a region, with the tables of a `Posterior`.

    It comes from `RegionalPosterior.ungauged`. Several sites are each answered alone, so their
    draws are no joint sample.

    Examples
    --------
    >>> model = evt.RegionalModel(np.random.default_rng(1).gumbel(50, 10, (30, 6)), sigma="1")
    >>> model.sample(random_seed=1).ungauged(median=55).return_level(100)  # doctest: +SKIP
    """

    def __init__(
        self, region: HierarchicalModel, rows: Columns, at: Covariates | None, given: dict[str, Any]
    ) -> None:
        self._region, self._notes = region, list[str]()
        given = {name: value for name, value in given.items() if value is not None}
        super().__init__(new_sites(region, rows, at, given, self._notes))

    @property
    def notes(self) -> list[str]:
        """What the draws take for granted, beyond the notes of the fit."""
        return list(self._notes)

    def _at(self, at: Covariates | None) -> Annual:
        if at is not None:
            raise EVTError("These draws are for their own covariates. Give at= to ungauged.")
        return self._annual

    def _page(self) -> Page:
        periods, tables = self._annual.periods, {SUMMARY_CAPTION: self.summary()}
        if shown := periods.within_reach([10, 100]):
            tables[f"Return levels: {periods.meaning('annual')}"] = self.return_level(shown)
        return Page("Ungauged site", super()._page().facts, tables, self._notes)


def gauged_sites_of(draws: SiteDraws) -> Sites:
    """For the rest of the package. It is no attribute, which would be public for good."""
    return draws._region.data
