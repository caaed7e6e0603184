"""Draws for a site without a record."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.data.sites import Sites
from bayesevt.errors import EVTError, warn
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.regional.region import Region
from bayesevt.inference.regional.space import within_range
from bayesevt.numerics.arrays import NUMPY
from bayesevt.numerics.special import Array
from bayesevt.results.annual import Annual
from bayesevt.results.display import Page
from bayesevt.results.draws import SUMMARY_CAPTION, Columns, Draws
from bayesevt.results.periods import Periods, record_length


def pooled(sites: Sites) -> Periods:
    """A region's record is all its sites' together."""
    return replace(Periods.of(sites.samples[0]), length=sum(map(record_length, sites.samples)))


def _departures(size: int) -> Columns:
    """Normal quantiles in a fixed shuffled order, so that a fit always gives the same answer."""
    from scipy.special import ndtri

    z, rng = ndtri((np.arange(size) + 0.5) / size), np.random.default_rng(0)
    return {name: rng.permutation(z) for name in ("mu", "sigma", "xi")}


def _needed(region: Region, given: dict[str, Any]) -> list[str]:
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


def _note_reach(region: Region, table: pd.DataFrame, names: list[str], notes: list[str]) -> None:
    """Refuse covariates that are missing or of another kind, and warn of extrapolation."""
    wanted = [variable for name in names for variable in region.designs[name].variables]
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
                )


class Ungauged(Draws):
    """Draws for new sites of a region, with the tables of a `Posterior`."""

    def __init__(self, region: Region, rows: Columns, at: Any, given: dict[str, Any]) -> None:
        given = {name: value for name, value in given.items() if value is not None}
        names, first = _needed(region, given), region.sites.samples[0]
        table, found, several = _table(at, given)
        for name, values in found.items():
            if (name == "sigma" or region.index_flood) and values.min() <= 0:
                raise EVTError(f"{name}= must be above 0, not {values.min():g}.")
        self._notes = [
            f"{name}= counts as exact: the intervals leave out its uncertainty." for name in given
        ]
        _note_reach(region, table, names, self._notes)
        departures = _departures(rows["xi"].shape[1])
        for name in names:
            design, quantity = region.designs[name], region.quantity(name)
            coefficients = np.linalg.solve(design.to_user, rows[f"{quantity}_coefficients"])
            x = design.matrix(table) @ coefficients + rows[f"{quantity}_spread"] * departures[name]
            found[name] = (
                {"xi": within_range(x, NUMPY), "mu": x}[name] if name == quantity else np.exp(x)
            )
        mu, sigma, xi = np.broadcast_arrays(*_parameters(region, found))
        tail = GenExtreme(region.sign * mu, sigma, xi).over(first.scaling)
        cells = None
        if several:
            labels = table.index.to_flat_index()
            cells = pd.MultiIndex.from_product([labels], names=[labels.name or "site"])
        named, shape = {"mu": mu, "sigma": sigma, "xi": xi}, getattr(cells, "levshape", ())
        super().__init__(Annual(tail, pooled(region.sites), named, cells, shape))

    @property
    def notes(self) -> list[str]:
        """What the draws take for granted, beyond the notes of the fit."""
        return list(self._notes)

    def _at(self, at: Any) -> Annual:
        if at is not None:
            raise EVTError("These draws are for their own covariates. Give at= to ungauged.")
        return self._annual

    def _page(self) -> Page:
        caption = f"Return levels: {self._annual.periods.meaning('annual')}"
        tables = {SUMMARY_CAPTION: self.summary()}
        if shown := self._annual.periods.within_reach([10, 100]):
            tables[caption] = self.return_level(shown)
        return Page("Ungauged site", super()._page().facts, tables, self._notes)


def _parameters(region: Region, found: Columns) -> tuple[Array, Array, Array]:
    """mu, sigma and xi. Under an index flood, `found` holds sigma/mu as its sigma."""
    scale, xi = found["sigma"], found["xi"]
    if "median" not in found:
        mu = found["mu"]
        return mu, scale * mu if region.index_flood else scale, xi
    annual = GenExtreme(0.0, scale, xi).over(region.sites.samples[0].scaling)
    offset = region.sign * annual.level(np.log(2))
    if not region.index_flood:
        return found["median"] - offset, scale, xi
    if offset.min() <= -1:
        raise EVTError("The region's sigma/mu is too vague for a positive median. Give mu=.")
    mu = found["median"] / (1 + offset)
    return mu, scale * mu, xi
