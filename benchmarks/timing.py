"""Timing that the benchmarks share."""

import time
from collections.abc import Callable
from statistics import median


def race(
    jobs: dict[str, Callable[[], object]],
    rounds: int,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """The median seconds of each job. They take turns, so that load affects all alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            start = clock()
            job()
            times[name].append(clock() - start)
    return {name: median(seconds[1:]) for name, seconds in times.items()}
