"""The result of `RegionalModel.sample`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesevt import compat
from bayesevt.data.sites import abridged
from bayesevt.families.gev import GenExtreme
from bayesevt.inference.intervals.percentiles import quantiles
from bayesevt.inference.regional.region import Region
from bayesevt.model.model import Model
from bayesevt.numerics.special import Array
from bayesevt.results import archive, predictive, regional_schema
from bayesevt.results import groups as inference
from bayesevt.results.annual import Annual
from bayesevt.results.display import Page
from bayesevt.results.draws import Draws
from bayesevt.results.ungauged import Ungauged, pooled

SPREAD = "spread between sites"
_MOST_SHOWN = 20


class RegionalPosterior(Draws):
    """Draws for a region. Each table of a `Posterior` has the site as its outer index here.

    With `at`, a table is that of `ungauged(at=at)`.
    """

    def __init__(
        self,
        region: Region,
        draws: dict[str, Array],
        method: str,
        notes: tuple[str, ...],
        stats: dict[str, Array] | None = None,
        groups: dict[str, Any] | None = None,
    ) -> None:
        self._region, self._draws, self._method, self._notes = region, draws, method, notes
        self._stats, self._groups = stats, groups
        #: A row of draws for each site or coefficient.
        self._rows = {
            name: value.reshape(value.shape[0] * value.shape[1], -1).T.copy()
            for name, value in draws.items()
        }
        super().__init__(self._of_sites(slice(None)))
        self._periods, self._parameters = self._annual.periods, self._annual.parameters

    def _of_sites(self, rows: slice) -> Annual:
        """What `Draws` needs for these sites."""
        sites = self._region.sites
        first, flat = sites.samples[0], {n: self._rows[n][rows] for n in ("mu", "sigma", "xi")}
        tail = GenExtreme(first.sign * flat["mu"], flat["sigma"], flat["xi"]).over(first.scaling)
        labels = pd.MultiIndex.from_product([sites.labels[rows]])
        return Annual(tail, pooled(sites), flat, labels, labels.levshape)

    @property
    def notes(self) -> list[str]:
        """Every decision that was made on the way from the data."""
        return list(self._notes)

    def regional_summary(self, *, prob: float = 0.95) -> pd.DataFrame:
        """Each pooled quantity's coefficients, and the sd of the sites around them."""
        region, tables = self._region, {}
        for name, design in region.designs.items():
            quantity = region.quantity(name)
            rows = np.vstack(
                [self._rows[f"{quantity}_{part}"] for part in ("coefficients", "spread")]
            )
            columns = quantiles(np.sort(rows), prob) | {"mean": rows.mean(1), "sd": rows.std(1)}
            tables[quantity] = pd.DataFrame(columns, [*design.names, SPREAD])
        table = pd.concat(tables, names=["quantity", "term"])
        table.attrs["prob"] = prob
        return table

    def ungauged(
        self, *, at: Any = None, median: Any = None, mu: Any = None, sigma: Any = None
    ) -> Ungauged:
        """Draws for a new site of the region, with `return_level` and the other tables.

        `at` holds its covariates: a mapping, or a DataFrame with a row for each of several sites.
        The intervals include the spread between sites. What the model does not pool must be given:
        the `median` of the annual extreme (the index flood) or `mu`, and `sigma`. Those count as
        exact. Under `index_flood`, `median=1` gives the growth curve.
        """
        given = {"median": median, "mu": mu, "sigma": sigma}
        return Ungauged(self._region, self._rows, at, given)

    def _at(self, at: Any) -> Annual:
        return self._annual if at is None else self.ungauged(at=at)._annual

    @cached_property
    def idata(self) -> Any:
        """ArviZ's container, with mu, sigma and xi by site, and the regional parameters.

        It has the statistics of NUTS, and the observed data as `y`, site after site.
        """
        if self._groups is not None:
            return compat.container(self._groups)
        region, posterior = self._region, self._posterior_group()
        y = np.concatenate([predictive.observed(sample) for sample in region.sites.samples])
        sites = region.sites.labels.repeat(region.sites.sizes).tolist()
        observed = inference.dataset({"y": y}, ["block"]).assign_coords(block_site=("block", sites))
        stats = inference.by_draw(self._stats or {})
        return compat.container(
            {"posterior": posterior, "sample_stats": stats, "observed_data": observed}
        )

    def log_likelihood(self) -> Any:
        """Add each block's log likelihood to `idata`, for `az.loo`, and return `idata`."""
        region, terms = self._region, []
        for i, sample in enumerate(region.sites.samples):
            theta = sample.theta({n: v[i] for n, v in self._parameters.items()})
            theta[1] = np.log(theta[1])
            terms.append(predictive.pointwise(Model(sample), theta.T))
        y = np.concatenate(terms, axis=1).reshape(*self._draws["xi"].shape[:2], -1)
        compat.set_group(self.idata, "log_likelihood", inference.by_draw({"y": y}, "block"))
        return self.idata

    def save(self, path: Any, *, overwrite: bool = False) -> None:
        """Write one netCDF file, which `bayesevt.load` and ArviZ open.

        A file that bayesevt did not write is replaced only with `overwrite=True`.
        """
        region, groups = self._region, compat.groups_of(self.idata)
        groups["posterior"] = groups["posterior"].assign(self._posterior_group())
        record = {
            "type": "regional",
            "sites": regional_schema.section(region.sites),
            "formulas": region.formulas,
            "covariates": region.table,
            "index_flood": region.index_flood,
            "method": self._method,
            "notes": self._notes,
        }
        archive.write(path, record, groups, overwrite)

    def _posterior_group(self) -> Any:
        import xarray as xr

        region, (chains, draws) = self._region, self._draws["xi"].shape[:2]
        return xr.Dataset(
            {n: (["chain", "draw", *d], self._draws[n].copy()) for n, d in region.dims.items()},
            {"chain": np.arange(chains), "draw": np.arange(draws), **region.coords},
            inference.marks(region.sites.samples[0]),
        )

    def _page(self) -> Page:
        region, periods = self._region, self._periods
        first = Draws(self._of_sites(slice(_MOST_SHOWN)))
        which = (
            "" if len(region.sites.labels) <= _MOST_SHOWN else f" at the first {_MOST_SHOWN} sites"
        )
        tables = {"The region (median and 95% interval)": self.regional_summary()}
        if shown := periods.within_reach([100]):
            tables[f"Return levels{which}: {periods.meaning('annual')}"] = first.return_level(shown)
        facts = region.facts | {"Draws": self._method}
        return Page("Regional GEV posterior", facts, tables, abridged(self._notes))


def restore(record: dict[str, Any], groups: dict[str, Any]) -> RegionalPosterior:
    sites = regional_schema.sites(record["sites"])
    region = Region(sites, record["formulas"], record["covariates"], record["index_flood"])
    saved = groups["posterior"].sel(region.coords)
    draws = {
        name: saved[name].transpose("chain", "draw", *dims).values.copy()
        for name, dims in region.dims.items()
    }
    return RegionalPosterior(region, draws, record["method"], tuple(record["notes"]), None, groups)
