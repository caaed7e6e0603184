"""What a saved region holds, key by key. docs/regional.md describes each.

The keys are in users' files, so they stay as they are whatever becomes of the classes. A key that
an older format lacks takes its default.
"""

from typing import Any

import numpy as np

from bayesevt import checks
from bayesevt.data.observations import Observations
from bayesevt.data.sites import Sites
from bayesevt.errors import Note, Topic
from bayesevt.families import FAMILIES, name_of
from bayesevt.inference.regional.chains import RegionalChains
from bayesevt.model.hierarchical import HierarchicalModel
from bayesevt.model.priors.prior import Prior
from bayesevt.model.priors.spec import from_spec, to_spec

#: Each key, and the attribute that it holds: of the region, and then as a list by site.
_SHARED = {
    "sign": "sign",
    "unit": "unit",
    "scaling": "scaling",
    "name": "name",
    "units": "units",
    "resolution": "resolution",
}
_BY_SITE = {"censor": "censor", "floor": "floor", "cap": "cap", "inferred": "inferred"}


def _section(sites: Sites) -> dict[str, Any]:
    """The section "sites". Its arrays run site after site."""
    samples = sites.samples
    limits = [np.full((s.n, 2), np.nan) if s.limits is None else s.limits for s in samples]
    blocks = [sample.labels for sample in samples if sample.labels is not None]
    return {
        "labels": sites.labels,
        "sizes": sites.sizes,
        "values": np.concatenate([sample.values[:, 0] for sample in samples]),
        "coverage": np.concatenate([sample.weights for sample in samples]),
        "limits": None if all(s.limits is None for s in samples) else np.concatenate(limits),
        "blocks": blocks[0].append(blocks[1:]) if len(blocks) == len(samples) else None,
        **{key: getattr(samples[0], name) for key, name in _SHARED.items()},
        **{key: [getattr(sample, name) for sample in samples] for key, name in _BY_SITE.items()},
    }


def _sites(saved: dict[str, Any]) -> Sites:
    samples, limits, blocks = [], saved.get("limits"), saved.get("blocks")
    for site, (size, end) in enumerate(zip(saved["sizes"], saved["sizes"].cumsum(), strict=True)):
        own = slice(end - size, end)
        sample = Observations(
            kind="GEV",
            values=saved["values"][own].reshape(size, 1),
            description="",
            notes=(),
            coverage=saved["coverage"][own].reshape(size),
            limits=None if limits is None or np.isnan(limits[own]).all() else limits[own],
            labels=None if blocks is None else blocks[own],
            **{name: saved[key] for key, name in _SHARED.items() if key in saved},
            **{name: saved[key][site] for key, name in _BY_SITE.items() if key in saved},
        )
        samples.append(sample)
    return Sites(saved["labels"], tuple(samples))


def record(chains: RegionalChains) -> dict[str, Any]:
    model = chains.model
    return {
        "type": "regional",
        "family": name_of(model.family),
        "sites": _section(model.data),
        "formulas": model.formulas,
        "covariates": model.table,
        "index_flood": model.index_flood,
        "prior": to_spec(model.prior, model.sites[0]) | {"text": model.facts["Prior"]},
        "fixed_xi": model.fixed_xi,
        "method": chains.method,
        "notes": chains.notes,
        "site_notes": [Note.of(note).code is Topic.SITES for note in chains.notes],
    }


def chains(saved: dict[str, Any], posterior: Any) -> RegionalChains:
    """From a `record` of any format, and the file's posterior group."""
    family = FAMILIES[checks.choice(saved.get("family", "gev"), "Its family", FAMILIES)]
    prior = from_spec(saved["prior"]) if "prior" in saved else Prior()
    pooling = saved["formulas"], saved["covariates"], saved["index_flood"]
    model = HierarchicalModel(
        _sites(saved["sites"]), *pooling, family, prior, saved.get("fixed_xi")
    )
    posterior = posterior.sel(model.coords)
    draws = {
        name: posterior[name].transpose("chain", "draw", *dims).values.copy()
        for name, dims in model.dims.items()
    }
    notes = list(saved["notes"])
    for i in np.flatnonzero(saved.get("site_notes", [])):
        notes[i] = Note(notes[i], Topic.SITES)
    return RegionalChains(model, draws, saved["method"], tuple(notes))
