"""The rows of numbers as a labelled Dataset that netCDF and Zarr can hold."""

from typing import Any

import numpy as np
import xarray as xr

import bayesevt
from bayesevt.api.many.job import FIELDS, LEVELS, Job
from bayesevt.data.findings import Status
from bayesevt.errors import Doubt, EVTError
from bayesevt.families import name_of
from bayesevt.inference.batch.engine import BatchOptions
from bayesevt.results.periods import Periods, index_of

_INTERVALS = {
    "credible": "equal-tailed credible interval",
    "profile": "profile-likelihood interval",
    "fiducial": "fiducial interval",
    "wald": "Wald interval",
}
_TYPES = {"n": np.int32, "status": np.int8, "doubts": np.int16}


def kept_coordinates(data: Any, spent: list[Any]) -> Any:
    """Those that run along none of the `spent` dimensions: time and the members."""
    timed = [name for name, coordinate in data.coords.items() if set(spent) & set(coordinate.dims)]
    coords = data.drop_vars(timed).coords
    taken = {*FIELDS, *LEVELS, "period"}
    if clash := [name for name in [*coords, *data.dims] if name in taken and name not in spent]:
        raise EVTError(f"The result has a {clash[0]!r} of its own. Rename the data's {clash[0]!r}.")
    return coords


def _descriptions(options: BatchOptions, is_gpd: bool, meaning: str) -> dict[str, dict[str, Any]]:
    bayes = options.method == "bayes"
    interval = f"{100 * options.prob:g}% {_INTERVALS[options.interval]} of the return level"
    names = {
        "mu": "location, which is the threshold" if is_gpd else "location",
        "sigma": "scale",
        "xi": "shape, positive for a heavy tail",
        "n": "extremes found",
        "threshold": "threshold",
        "rate": "extremes a year",
        "status": "outcome of the fit",
        "doubts": "reasons for doubt",
        "return_level": "return level",
        "lower": f"lower end of the {interval}",
        "upper": f"upper end of the {interval}",
        "predictive": "predictive return level",
    }
    error = "posterior standard deviation" if bayes else "standard error"
    names |= {f"{name}_se": f"{error} of {name}" for name in FIELDS[:3]}
    found: dict[str, dict[str, Any]] = {name: {"long_name": text} for name, text in names.items()}
    for name, key, flags in [("status", "flag_values", Status), ("doubts", "flag_masks", Doubt)]:
        found[name][key] = np.array(list(flags), _TYPES[name])
        found[name]["flag_meanings"] = " ".join(flags.__members__).lower()
    found["xi"]["units"] = found["xi_se"]["units"] = "1"
    found["rate"]["units"] = "year-1"
    found["return_level"]["comment"] = meaning
    if not bayes:
        found["predictive"]["comment"] = "NaN: only a posterior has a predictive level"
    return found


def _facts(job: Job) -> dict[str, Any]:
    options, model = job.options, job.model
    family = "gpd" if model.data.kind == "GPD" else name_of(model.family)
    facts: dict[str, Any] = {"model": model.title, "family": family, "method": options.method}
    facts |= {"tail": "upper" if model.data.sign > 0 else "lower"}
    facts |= {"definition": options.definition, "interval": options.interval, "prob": options.prob}
    if options.method == "bayes":
        prior = options.prior
        facts |= {"prior": repr(prior) if model.family.has_shape else prior.describe(model)}
        facts |= {"draws": options.draws, "random_seed": options.seed}
    return facts


def assemble(
    rows: Any, data: Any, spent: list[Any], job: Job, periods: Periods, notes: list[str]
) -> Any:
    """`rows` is a NumPy or a Dask array, with the numbers of each series along its last axis."""
    options, size, like = job.options, job.options.periods.size, job.model.data
    dims = [name for name in data.dims if name not in spent]
    described = _descriptions(options, like.kind == "GPD", periods.meaning(options.definition))
    columns = {name: (dims, rows[..., i]) for i, name in enumerate(FIELDS)}
    for i, name in enumerate(LEVELS):
        first = len(FIELDS) + i * size
        columns[name] = [*dims, "period"], rows[..., first : first + size]
    columns["threshold"] = columns.pop("threshold")  # it comes last
    if like.threshold is None:
        del columns["rate"], columns["threshold"]
    variables = {}
    for name, (over, values) in columns.items():
        attrs = described[name]
        if "units" in data.attrs and name not in _TYPES:
            attrs.setdefault("units", data.attrs["units"])
        variables[name] = variable = xr.Variable(
            over, values.astype(_TYPES.get(name, float)), attrs
        )
        for own, given in (variable.attrs, data.attrs), (variable.encoding, data.encoding):
            if "grid_mapping" in given:
                own["grid_mapping"] = given["grid_mapping"]
    facts = ({} if data.name is None else {"variable": str(data.name)}) | _facts(job)
    earlier = data.attrs.get("notes", [])
    notes = [*map(str, earlier if isinstance(earlier, list | tuple) else [earlier]), *notes]
    facts |= {"notes": "\n".join(notes), "bayesevt_version": bayesevt.__version__}
    unit = {"units": "year"} if periods.unit == "years" else {}
    about = {"long_name": f"return period, in {periods.unit}", **unit}
    period = ("period", index_of(options.periods, "period").to_numpy(), about)
    coords = kept_coordinates(data, spent).assign(period=period)
    return xr.Dataset(variables, coords, {**data.attrs, **facts})
