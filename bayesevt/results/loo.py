"""Comparing posteriors by leave-one-out cross-validation."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from bayesevt.data.observations import Observations
from bayesevt.errors import EVTError
from bayesevt.results.model_result import fitted_of
from bayesevt.results.posterior import Posterior, leave_one_out
from bayesevt.results.regional import RegionalPosterior, regional_chains_of


def _samples(posterior: Posterior) -> dict[Hashable, Observations]:
    """By site, or under None."""
    if not isinstance(posterior, RegionalPosterior):
        return {None: fitted_of(posterior).data}
    sites = regional_chains_of(posterior).model.data
    return dict(zip(sites.labels, sites.samples, strict=True))


def _difference(
    ours: dict[Hashable, Observations], theirs: dict[Hashable, Observations]
) -> str | None:
    if [*ours] != [*theirs]:
        is_mixed = None in ours or None in theirs
        return "one is of a region" if is_mixed else "their sites differ, or the order of those"
    for site, sample in ours.items():
        if reason := sample.difference(theirs[site]):
            return reason if site is None else f"{reason} at site {site}"
    return None


def compare(posteriors: Mapping[str, Posterior]) -> pd.DataFrame:
    """Rank posteriors of the same data by `loo()`, the best first.

    Parameters
    ----------
    posteriors : mapping of str to Posterior
        Two or more, by name. Fits to different data, as over two thresholds, are refused.
        Regions may differ in what is pooled.

    Returns
    -------
    DataFrame
        A row for each, with the columns of `Posterior.loo`. ``elpd_diff`` is how far it lies
        behind the best, 0 or below, and ``se_diff`` is the standard error of that.

    Examples
    --------
    >>> model = evt.GEVModel(evt.example("portpirie"))
    >>> priors = {"heavy": evt.priors.fixed_xi(0.4), "Gumbel": evt.priors.fixed_xi(0)}
    >>> fits = {name: model.sample(prior=prior, random_seed=1) for name, prior in priors.items()}
    >>> evt.compare(fits).index.tolist()
    ['Gumbel', 'heavy']
    """
    fits = dict(posteriors) if isinstance(posteriors, Mapping) else {}
    if len(fits) < 2 or not all(isinstance(fit, Posterior) for fit in fits.values()):
        raise EVTError("Give two or more named posteriors, as in {'GEV': one, 'Gumbel': other}.")
    first, *others = fits
    for name in others:
        if reason := _difference(_samples(fits[first]), _samples(fits[name])):
            raise EVTError(
                f"{first!r} and {name!r} are not fitted to the same data: {reason}. "
                "LOO compares predictions of the same values only."
            )
    rows, terms = zip(*map(leave_one_out, fits.values()), strict=True)
    table = pd.DataFrame(rows, index=list(fits))
    behind = np.array(terms) - terms[table["elpd"].argmax()]
    table["elpd_diff"] = behind.sum(axis=1)
    table["se_diff"] = np.sqrt(behind.shape[1]) * behind.std(axis=1)
    return table.sort_values("elpd", ascending=False, kind="stable")
