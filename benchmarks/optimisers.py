"""The MLE against SciPy's and evd's, after Belzile, Dutang, Northrop and Opitz (2023).

    python benchmarks/optimisers.py [SAMPLES]

It needs R with evd. Every fit, ours included, is judged by SciPy's log density. A peer is `higher`
if it beats our fit with xi >= -1, `interior` if it does so at a local maximum and not on the way to
the spike at the smallest value, and `lower` if it stops 0.01 short or gives no fit. As evd does
poorly at this scale, it is also given the data divided by the scale: `evd, rescaled`.
"""

import itertools
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import stats

import bayesevt as evt

SCALE = 1000.0
CELLS = list(itertools.product(["GEV", "GPD"], [20, 50, 100, 1000], [-0.5, 0.0, 0.5]))
PEERS = ["SciPy", "evd", "evd, rescaled"]
_EVD = """
a <- commandArgs(TRUE)
y <- matrix(readBin(a[1], "double", file.size(a[1]) / 8), as.integer(a[3]))
one <- function(y) tryCatch(
  if (a[2] == "GEV") evd::fgev(y, std.err = FALSE)$estimate
  else c(0, evd::fpot(y, 0, std.err = FALSE)$estimate),
  error = function(e) rep(NaN, 3))
writeBin(as.vector(suppressWarnings(apply(y, 2, one))), a[1])
"""


def law(kind: str, mu: float, sigma: float, xi: float):
    return stats.genextreme(-xi, mu, sigma) if kind == "GEV" else stats.genpareto(xi, mu, sigma)


def model_of(kind: str, y: np.ndarray):
    return evt.GEVModel(y) if kind == "GEV" else evt.GPDModel(y, threshold=0, years=y.size / 3)


def by_scipy(kind: str, y: np.ndarray) -> tuple[float, float, float]:
    c, mu, sigma = stats.genextreme.fit(y) if kind == "GEV" else stats.genpareto.fit(y, floc=0)
    return mu, sigma, -c if kind == "GEV" else c


def by_evd(kind: str, samples: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        script, path = Path(folder, "fit.R"), Path(folder, "values")
        script.write_text(_EVD)
        samples.tofile(path)
        subprocess.run(["Rscript", script, path, kind, str(samples.shape[1])], check=True)
        return np.fromfile(path).reshape(-1, 3)


def loglik(kind: str, y: np.ndarray, mu: float, sigma: float, xi: float) -> float:
    family, c = (stats.genextreme, -xi) if kind == "GEV" else (stats.genpareto, xi)
    return family.logpdf(y, c, mu, sigma).sum()


def is_interior(model, names, theta) -> bool:
    """Whether the likelihood is concave there, and a Newton step would gain less than 0.05."""
    params = dict(zip(names, theta[-len(names) :], strict=True))
    try:
        score, information = model.score(params), model.information(params)
        root = np.linalg.cholesky(information)
    except (evt.EVTError, np.linalg.LinAlgError):
        return False
    return np.sum(np.linalg.solve(root, score) ** 2) < 0.1


def judge(kind: str, y: np.ndarray, peers: dict) -> Counter:
    """What happened on one sample. `peers` maps names to (mu, sigma, xi)."""
    model = model_of(kind, y)
    try:
        params = model.fit("mle").params
    except (evt.EVTError, ArithmeticError):
        return Counter(["failed"])
    # On the boundary the endpoint is the largest value, which rounding could leave outside.
    ours = loglik(kind, y, params.get("mu", 0.0), params["sigma"] * (1 + 1e-13), params["xi"])
    found = Counter(failed=int(not np.isfinite(ours)), boundary=int(params["xi"] == -1))
    for name, theta in peers.items():
        theirs = loglik(kind, y, *theta)
        higher = theirs > ours + 1e-6 and theta[2] >= -1
        found[name, "higher"] += int(higher)
        found[name, "interior"] += int(higher and is_interior(model, params.index, theta))
        found[name, "lower"] += int(not theirs > ours - 0.01)
    return found


def timed(job, *arguments):
    start = time.process_time()
    return job(*arguments), time.process_time() - start


def cell(
    kind: str, n: int, xi: float, size: int, rng: np.random.Generator
) -> tuple[Counter, float]:
    """The counts, and the median time of a profile interval over that of a SciPy fit."""
    samples = law(kind, 0.0, SCALE, xi).rvs((size, n), random_state=rng)
    counts, seconds = Counter(), []
    evd, rescaled = by_evd(kind, samples), by_evd(kind, samples / SCALE) * [SCALE, SCALE, 1]
    for i, y in enumerate(samples):
        scipy, peer_seconds = timed(by_scipy, kind, y)
        counts.update(judge(kind, y, dict(zip(PEERS, [scipy, evd[i], rescaled[i]], strict=True))))
        if i % 10 == 0:
            seconds.append([timed(model_of(kind, y).fit("mle").return_level, 100)[1], peer_seconds])
    ours, theirs = np.median(seconds, axis=0)
    return counts, ours / theirs


def main(size: int) -> None:
    verdicts = list(itertools.product(PEERS, ["higher", "interior", "lower"]))
    print(f"{size} samples a row".ljust(35), *(f"{peer:^26}" for peer in PEERS))
    heads = ["failed", "boundary", *(verdict for _, verdict in verdicts), "profile"]
    print("law     n    xi", *(f"{head:>8}" for head in heads))
    for seed, (kind, n, xi) in enumerate(CELLS):
        counts, ratio = cell(kind, n, xi, size, np.random.default_rng(seed))
        numbers = (f"{counts[key]:8}" for key in ["failed", "boundary", *verdicts])
        print(f"{kind}{n:6}{xi:6}", *numbers, f"{ratio:8.2f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
