"""Simulation-based calibration of both samplers, for all four models.

    python benchmarks/calibration.py FOLDER [--only direct|nuts] [--share 0.1]

If parameters come from the prior and data from the parameters, the truth's rank among posterior
draws is uniform. Nothing here uses the package but to sample. The ranks are kept in FOLDER, and are
not computed again. The exit status is 1 if any are not uniform.

Two priors take the samplers' two paths. "proper" has a density for every parameter. "default" is
flat in mu and log sigma, and the ranks are uniform under it too: see `parameters`.
"""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import bayesevt as evt

KINDS = ("GEV", "GPD", "NHPP", "r-largest")
LAWS = {
    "mu": stats.norm(10, 0.5),
    "sigma": stats.lognorm(0.4, scale=1.0),
    "xi": stats.beta(4, 4, loc=-0.5, scale=1.0),
}
PRIORS = {"proper": evt.priors.custom(**LAWS), "default": evt.priors.default()}
GPD_PRIOR = evt.priors.custom(sigma=LAWS["sigma"], xi=LAWS["xi"])
THRESHOLD, PER_YEAR, R, PERIOD = 9.5, 2, 3, 100
#: The chance that a whole run of sound samplers fails.
FALSE_ALARM = 1e-3


class Case(NamedTuple):
    sampler: str
    kind: str
    prior: str
    #: The record's length. A GPD's has `PER_YEAR` values a year, and the r-largest's has `R`.
    years: int
    replicates: int
    #: The truth is ranked among this many draws, `thin` steps apart on one chain.
    draws: int = 19
    thin: int = 4
    tune: int = 50


def level(rate: Any, mu: Any, sigma: Any, xi: Any) -> Any:
    """The level that points exceed at this rate."""
    return mu - sigma * special.boxcox(rate, -xi)


def parameters(case: Case, rng: np.random.Generator) -> tuple[float, float, float]:
    """(mu, sigma, xi) from the prior; a GPD has its rate for mu.

    A flat prior for mu and log sigma needs no draw from it. Ranks do not change when the data and
    the truth are shifted and scaled together, so any mu and sigma serve. The NHPP's threshold does
    not move, and there the same prior is flat in the log rate and in the scale at the threshold.
    Those are drawn from a box, and `record` keeps the data whose likelihood lies well within it.
    """
    if case.prior == "proper":
        mu, sigma, xi = (law.rvs(random_state=rng) for law in LAWS.values())
    else:
        mu, sigma, xi = 10.0, 2.0, np.inf
        while not -1 < xi < 3:
            xi = rng.normal(0, 0.5)
    if case.kind == "GPD":
        return PER_YEAR * rng.beta(0.5, 0.5), sigma, xi
    if case.kind == "NHPP" and case.prior == "default":
        rate, scale = np.exp(rng.uniform(-3, 2.5)), rng.uniform(0, 10)
        return level(1 / rate, THRESHOLD, scale, xi), scale * rate**xi, xi
    return mu, sigma, xi


def record(case: Case, theta: Any, rng: np.random.Generator) -> np.ndarray | None:
    """The extremes, or None. To leave out records by their data alone keeps ranks uniform."""
    first, sigma, xi = theta
    if case.kind in ("GEV", "r-largest"):
        arrivals = rng.standard_exponential((case.years, 1 if case.kind == "GEV" else R))
        return level(arrivals.cumsum(axis=1), *theta)
    if case.kind == "GPD":
        n = rng.binomial(PER_YEAR * case.years, first / PER_YEAR)
        peaks = level(rng.random(n), THRESHOLD, sigma, xi)
        return peaks if n >= max(5, case.years / 2) else None
    most = 3 * case.years
    points = level(rng.standard_exponential(most + 1).cumsum() / case.years, *theta)
    peaks = points[points > THRESHOLD]
    if not max(5, case.years / 2) <= peaks.size <= most:
        return None
    return peaks if case.prior == "proper" or peaks.mean() < THRESHOLD + 1 else None


def model(case: Case, y: np.ndarray) -> Any:
    if case.kind == "GPD":
        series = np.pad(y, (0, PER_YEAR * case.years - y.size))
        return evt.GPDModel(series, threshold=THRESHOLD, per_year=PER_YEAR)
    if case.kind == "NHPP":
        return evt.NHPPModel(y, threshold=THRESHOLD, years=case.years)
    return evt.GEVModel(y[:, 0]) if case.kind == "GEV" else evt.RLargestModel(y)


def quantities(case: Case, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Rows of the three parameters, the 100-year level and the log likelihood."""
    first, sigma, xi = theta[..., None]
    if case.kind == "GPD":
        z = level(1 / (PERIOD * first), THRESHOLD, sigma, xi)
        loglik = stats.genpareto.logpdf(y, xi, THRESHOLD, sigma).sum(axis=1)
        loglik += stats.binom.logpmf(y.size, PER_YEAR * case.years, theta[0] / PER_YEAR)
    else:
        z = level(-np.log1p(-1 / PERIOD), first, sigma, xi)
        cutoffs, years = ([THRESHOLD], case.years) if case.kind == "NHPP" else (y[:, -1], 1)
        log_rates = np.log1p(xi * (np.append(y, cutoffs) - first) / sigma) / -xi
        loglik = ((1 + xi) * log_rates[:, : y.size] - np.log(sigma)).sum(axis=1)
        loglik -= years * np.exp(log_rates[:, y.size :]).sum(axis=1)
    return np.array([*theta, z[:, 0], loglik])


def ranks(case: Case, seed: int) -> np.ndarray:
    """A row a replicate: how many draws lie below the truth, for each of the `quantities`."""
    rng, found = np.random.default_rng(seed), []
    prior = GPD_PRIOR if (case.kind, case.prior) == ("GPD", "proper") else PRIORS[case.prior]
    options = {"prior": prior, "sampler": case.sampler, "draws": case.draws * case.thin}
    options |= {"tune": case.tune} if case.sampler == "nuts" else {}
    names = ["rate" if case.kind == "GPD" else "mu", "sigma", "xi"]
    while len(found) < case.replicates:
        truth = parameters(case, rng)
        if (y := record(case, truth, rng)) is None:
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", evt.EVTWarning)  # every chain is short, and all count
            posterior = model(case, y).sample(chains=1, random_seed=rng, **options).idata.posterior
        draws = [posterior[name].values[0, case.thin - 1 :: case.thin] for name in names]
        values = quantities(case, y, np.column_stack([truth, draws]))
        if not np.isfinite(values).all():
            raise ArithmeticError(f"A draw is outside the support, at {truth} with data {y}.")
        found.append((values[:, 1:] < values[:, :1]).sum(axis=1))
    return np.array(found)


def departures(found: np.ndarray, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """For each quantity, a p-value for uniformity, and the largest gap in the ranks' distribution.

    The number of ranks up to k is binomial. The p-value is the least exact two-sided one over k,
    times the number of them, so it is valid however few the replicates and however far in the tail.
    """
    k = np.arange(draws)[:, None]
    counts, law = (found[:, None] <= k).sum(axis=0), stats.binom(len(found), (k + 1) / (draws + 1))
    least = np.minimum(law.cdf(counts), law.sf(counts - 1)).min(axis=0)
    return np.minimum(2 * draws * least, 1), np.abs(counts - law.mean()).max(axis=0) / len(found)


#: Short records show a wrong prior or Jacobian best. Long ones take the direct sampler's shortcuts.
CASES = [
    Case(sampler, kind, prior, years, replicates)
    for sampler, prior, years, replicates in [
        ("direct", "proper", 15, 2000),
        ("direct", "default", 15, 4000),
        ("direct", "default", 100, 2000),
        ("direct", "default", 1000, 1000),
        ("nuts", "proper", 15, 500),
        ("nuts", "default", 15, 300),
    ]
    for kind in KINDS
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["direct", "nuts"])
    parser.add_argument("--share", type=float, default=1.0, help="of each case's replicates")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print("| sampler | model | prior | years | replicates ", end="")
    print(
        "| mu or rate | sigma | xi | level | log likelihood | largest gap |\n" + "|---" * 11 + "|"
    )
    p_values = []
    for seed, case in enumerate(CASES):
        if options.only in (None, case.sampler):
            case = case._replace(replicates=max(1, round(options.share * case.replicates)))
            path = options.folder / f"{'_'.join(map(str, case))}.npy"
            if not path.exists():
                np.save(path, ranks(case, seed))
            p, gaps = departures(np.load(path), case.draws)
            p_values += [*p]
            row = [*map(str, case[:5]), *(f"{value:.2g}" for value in p), f"{gaps.max():.3f}"]
            print(f"| {' | '.join(row)} |", flush=True)
    bound = FALSE_ALARM / len(p_values)
    print(
        f"\nThe least of {len(p_values)} p-values is {min(p_values):.2g}; {bound:.2g} would fail."
    )
    return int(min(p_values) < bound)


if __name__ == "__main__":
    sys.exit(main())
