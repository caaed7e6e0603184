"""Port Pirie, from the array to the answer, against one SciPy fit."""

import time

from scipy import stats
from timing import race

import bayesevt as evt

levels = evt.example("portpirie").to_numpy()
peer = "scipy.stats.genextreme.fit"
seconds = race(
    {
        peer: lambda: stats.genextreme.fit(levels),
        "posterior, 4,000 draws and 3 return levels": lambda: (
            evt.GEVModel(levels).sample().return_level([10, 100, 1000])
        ),
        "MLE with standard errors": lambda: evt.GEVModel(levels).fit("mle").se,
        "MLE with a profile interval": lambda: evt.GEVModel(levels).fit("mle").return_level(100),
    },
    rounds=100,
    clock=time.process_time,
)
print(f"{'':44}{'ms':>7}{'of SciPy':>10}")
for name, taken in seconds.items():
    print(f"{name:44}{1e3 * taken:7.2f}{taken / seconds[peer]:10.3f}")
