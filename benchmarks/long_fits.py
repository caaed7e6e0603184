"""Time and peak memory of one fit, from the array to the answer, as the record grows tenfold."""

import time
import tracemalloc
from functools import partial

from scipy import stats
from timing import race

import bayesevt as evt

SIZES = [100, 1_000, 10_000, 100_000, 1_000_000]
MODELS = {
    "GEV": (stats.genextreme(-0.1), evt.GEVModel),
    "GPD": (stats.genpareto(0.1), partial(evt.GPDModel, threshold=0, years=100)),
}
ANSWERS = {
    "posterior": lambda model, y: model(y).sample(random_seed=0),
    "MLE and se": lambda model, y: model(y).fit().se,
}

print(f"{'ms, and peak MB':16}" + "".join(f"{size:18,}" for size in SIZES))
for name, (law, model) in MODELS.items():
    for title, answer in ANSWERS.items():
        cells = []
        for size in SIZES:
            job = partial(answer, model, law.rvs(size, random_state=0))
            seconds = race({title: job}, 5, time.process_time)[title]
            tracemalloc.start()
            job()
            cells.append(f"{1e3 * seconds:11.1f}{tracemalloc.get_traced_memory()[1] / 1e6:7.1f}")
            tracemalloc.stop()
        print(f"{name + ' ' + title:16}" + "".join(cells))
