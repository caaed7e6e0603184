"""What a saved regional fit holds of its sites, key by key. docs/saving.md describes each.

The keys are in users' files, so they stay as they are whatever becomes of the classes.
"""

from typing import Any

import numpy as np

from bayesevt.data.observations import Observations
from bayesevt.data.sites import Sites

#: Each key, and the attribute that it holds: of the region, and then as a list by site.
_SHARED = {"sign": "sign", "unit": "unit", "scaling": "scaling"}
_BY_SITE = {"censor": "censor", "floor": "floor", "cap": "cap", "inferred": "inferred"}


def section(sites: Sites) -> dict[str, Any]:
    """The section "sites". Its arrays run site after site."""
    samples = sites.samples
    limits = [np.full((s.n, 2), np.nan) if s.limits is None else s.limits for s in samples]
    return {
        "labels": sites.labels,
        "sizes": sites.sizes,
        "values": np.concatenate([sample.values[:, 0] for sample in samples]),
        "coverage": np.concatenate([sample.weights for sample in samples]),
        "limits": None if all(s.limits is None for s in samples) else np.concatenate(limits),
        **{key: getattr(samples[0], name) for key, name in _SHARED.items()},
        **{key: [getattr(sample, name) for sample in samples] for key, name in _BY_SITE.items()},
    }


def sites(saved: dict[str, Any]) -> Sites:
    """A key that an older format lacks takes the attribute's default."""
    samples, limits = [], saved.get("limits")
    for site, (size, end) in enumerate(zip(saved["sizes"], saved["sizes"].cumsum(), strict=True)):
        own = slice(end - size, end)
        sample = Observations(
            kind="GEV",
            values=saved["values"][own].reshape(size, 1),
            description="",
            notes=(),
            coverage=saved["coverage"][own].reshape(size),
            limits=None if limits is None or np.isnan(limits[own]).all() else limits[own],
            **{name: saved[key] for key, name in _SHARED.items()},
            **{name: saved[key][site] for key, name in _BY_SITE.items() if key in saved},
        )
        samples.append(sample)
    return Sites(saved["labels"], tuple(samples))
