"""What differs between PyMC 5 with ArviZ 0, and PyMC 6 with ArviZ 1."""

from typing import Any


def inference_data(dims: dict[str, list[str]] | None = None, **groups: dict[str, Any]) -> Any:
    """ArviZ's own container. ArviZ 0 takes the new spelling without complaint, and misreads it."""
    import arviz as az

    if az.__version__.startswith("0."):
        return az.from_dict(**groups, dims=dims)
    return az.from_dict(groups, dims=dims)
