"""What a saved fit holds of its observations, key by key. docs/saving.md describes each.

The keys are in users' files, so they stay as they are whatever becomes of the classes.
"""

from typing import Any

from bayesevt.data.count import Count
from bayesevt.data.dependence import KGaps
from bayesevt.data.observations import Observations

#: Each key of a section, and the attribute that it holds.
_DATA = {
    "kind": "kind",
    "values": "values",
    "sign": "sign",
    "unit": "unit",
    "description": "description",
    "coverage": "coverage",
    "censor": "censor",
    "threshold": "threshold",
    "scaling": "scaling",
    "declustered": "declustered",
    "candidates": "candidates",
    "labels": "labels",
    "name": "name",
    "units": "units",
    "floor": "floor",
    "cap": "cap",
    "inferred": "inferred",
}
_COUNT = {"n": "n", "values": "values", "years": "years", "poisson": "poisson"}
_K_GAPS = {"within": "within", "between": "between", "exposure": "exposure"}
_EVIDENCE = {
    "formulas": "formulas",
    "table": "covariates",
    "watch": "exposure",
    "thresholds": "thresholds",
    "limits": "limits",
    "history": "history",
}


def _written(thing: Any, keys: dict[str, str]) -> dict[str, Any]:
    return {key: getattr(thing, name) for key, name in keys.items()}


def _read(section: dict[str, Any], keys: dict[str, str]) -> dict[str, Any]:
    """A key that an older format lacks takes the attribute's default."""
    return {name: section[key] for key, name in keys.items() if key in section}


def sections(data: Observations) -> dict[str, Any]:
    """The section "data", and for a regression "evidence" too."""
    own = _written(data, _DATA) | {
        "notes": data.notes,
        "count": data.count and _written(data.count, _COUNT),
        "k_gaps": data.k_gaps and _written(data.k_gaps, _K_GAPS),
    }
    return {"data": own} if data.is_plain else {"data": own, "evidence": _written(data, _EVIDENCE)}


def observations(record: dict[str, Any]) -> Observations:
    own = record["data"]
    return Observations(
        notes=tuple(own["notes"]),
        count=own["count"] and Count(**_read(own["count"], _COUNT)),
        k_gaps=own["k_gaps"] and KGaps(**_read(own["k_gaps"], _K_GAPS)),
        **_read(own, _DATA),
        **_read(record.get("evidence", {}), _EVIDENCE),
    )
