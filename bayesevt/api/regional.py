"""The GEV at many sites, which share what they know."""

from dataclasses import replace
from typing import Any

import pandas as pd

from bayesevt import checks
from bayesevt.api import regional_sites
from bayesevt.data.design import Design
from bayesevt.data.formula import Formula
from bayesevt.data.limits import Limits
from bayesevt.data.maxima import Blocking
from bayesevt.data.series import sign_of
from bayesevt.data.site_table import listed, rows_of
from bayesevt.data.sites import abridged
from bayesevt.errors import EVTError
from bayesevt.inference.regional.diagnosis import diagnose
from bayesevt.inference.regional.region import Region
from bayesevt.inference.samplers import diagnostics
from bayesevt.results.display import Displayed, Page
from bayesevt.results.regional import RegionalPosterior


class RegionalModel(Displayed):
    """The GEV at each of many sites, with parameters that vary around a regional regression.

    `maxima` is a table with a row a year and a column a site, in which NaN is a missing year; a
    mapping of each site to anything that `GEVModel` takes; or a 2-D DataArray, whose time axis
    `dim` names. The options from `minima` on are otherwise as for `GEVModel`. `coverage`
    and `where` are in the form of the data, or are one for all sites.

    A parameter that has a formula is partly pooled: "1" is a common mean, and "log(area) + rain"
    uses columns of `covariates`, a DataFrame indexed by site. `sigma` is on the log scale. Without
    a formula, each site's `mu` or `sigma` is its own.

    `index_flood` is for positive data whose size differs between sites, such as river flows. Then
    `mu` is a formula for log mu, and `sigma` one for log(sigma/mu), which is always pooled.

    The sites are taken as independent given their parameters.
    """

    def __init__(
        self,
        maxima: Any,
        *,
        covariates: Any = None,
        mu: str | None = None,
        sigma: str | None = None,
        xi: str = "1",
        index_flood: bool = False,
        minima: bool = False,
        censor: float | None = None,
        dim: str | None = None,
        floor: float | None = None,
        cap: float | None = None,
        start_month: int | None = None,
        months: Any = None,
        min_coverage: float | None = None,
        coverage: Any = None,
        where: Any = None,
        pool: Any = None,
    ) -> None:
        index_flood = checks.flag(index_flood, "index_flood=")
        given = {"mu": mu, "sigma": "1" if sigma is None and index_flood else sigma, "xi": xi}
        formulas: dict[str, Any] = {
            name: text for name, text in given.items() if text is not None or name == "xi"
        }
        used = _variables(formulas, covariates is not None)
        notes: list[str] = []
        options = {"minima": minima, "where": where, "pool": pool, "coverage": coverage}
        blocking = Blocking(start_month=start_month, months=months, min_coverage=min_coverage)
        limits, pooled_scale = Limits.of(sign_of(minima), censor, floor, cap), "sigma" in formulas
        sites = regional_sites.read(maxima, dim, options, blocking, limits, pooled_scale, notes)
        table = pd.DataFrame(index=sites.labels)
        if covariates is not None:
            table = rows_of(covariates, sites.labels)
        sites = replace(sites, labels=_plain(sites.labels, notes))
        whole = Region(sites, formulas, table.set_axis(sites.labels), index_flood)
        for name, column in whole.table.items():
            if name in used and column.isna().any():
                raise EVTError(
                    f"{name} is missing (NaN) at {listed(column.index[column.isna()])}. Fill it "
                    "in, or leave out the site or the covariate."
                )
        for design in whole.designs.values():  # this checks the formulas against all columns
            _note_lone_sites(design, whole.table, notes)
        self._region = replace(whole, table=whole.table[used].copy())
        regional_sites.check_scales(self._region, notes)
        self._notes = tuple(notes)

    @property
    def n(self) -> int:
        """How many extremes are fitted."""
        return int(self._region.sites.sizes.sum())

    @property
    def sites(self) -> pd.Series:
        """How many extremes are fitted at each site."""
        return pd.Series(self._region.sites.sizes, self._region.sites.labels, name="n")

    @property
    def notes(self) -> list[str]:
        """Every decision that was made on the way from the data."""
        return list(self._notes)

    def sample(
        self,
        *,
        draws: int = 1000,
        chains: int = 4,
        tune: int = 500,
        target_accept: float = 0.9,
        random_seed: Any = None,
    ) -> RegionalPosterior:
        """Draw from the posterior with NUTS: `draws` for each of `chains`, after `tune` steps."""
        shape = checks.chains_by_draws(chains, draws)
        tuning, rng = diagnostics.nuts_options(tune, target_accept), checks.generator(random_seed)
        from bayesevt.inference.nuts import regional

        notes = self.notes
        found, stats = regional.sample(self._region, shape, *tuning, rng)
        method = diagnose(self._region, found, stats, notes)
        return RegionalPosterior(self._region, found, method, tuple(notes), stats)

    def to_pymc(self) -> Any:
        """The posterior as a `pm.Model`, to inspect or extend.

        Its free variable, `v`, holds the coordinates that NUTS moves in. The parameters are named
        as in the posterior's `idata`. The observed `y` runs site by site, negated for minima.
        """
        from bayesevt.inference.nuts import regional

        return regional.build(self._region)

    def _page(self) -> Page:
        return Page("Regional GEV model", self._region.facts, {}, abridged(self._notes))


def _plain(labels: pd.Index, notes: list[str]) -> pd.Index:
    """Labels that a file can hold: all numbers, or all text."""
    if labels.hasnans:
        raise EVTError("A site has no label (NaN). Give it one.")
    if labels.inferred_type not in ("string", "integer", "floating"):
        notes.append("The sites' labels are not all numbers or all text, so they are made text.")
        labels = labels.map(str)
    return pd.Index(labels.tolist(), name="site")


def _variables(formulas: dict[str, Any], has_covariates: bool) -> list[str]:
    """The covariates that the formulas use."""
    used: list[str] = []
    for name, text in formulas.items():
        if not isinstance(text, str):
            raise EVTError(f"{name}= must be a formula, such as '1' or 'log(area)', not {text!r}.")
        used.extend(Formula.of(text, f"{name}=").variables)
    if has_covariates and not used:
        raise EVTError("No formula uses covariates=. Name a column, as in mu='log(area)'.")
    return list(dict.fromkeys(used))


def _note_lone_sites(design: Design, table: pd.DataFrame, notes: list[str]) -> None:
    """Say where a site has a coefficient to itself, as the only one of its category."""
    if (alone := (design.matrix(table) ** 2).sum(axis=1) > 0.999 * len(table)).any():
        notes.append(
            f"The formula {design.formula.option}{design.formula.text!r} sets "
            f"{listed(table.index[alone])} apart from all other sites, so nothing is pooled there."
        )
