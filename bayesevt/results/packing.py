"""Arrays, indexes and tables inside JSON: a key stands for their numbers, which are set aside."""

from typing import Any

import numpy as np
import pandas as pd

from bayesevt.numerics.special import Array


def _column(values: pd.Index | pd.Series) -> dict[str, Any]:
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(values).tz_localize(None)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufmM":
        array = values.to_numpy()
        return {
            "dtype": array.dtype.str,
            "values": array.astype(float if array.dtype.kind == "f" else np.int64),
        }
    coded = pd.Categorical(list(values) if isinstance(values, pd.MultiIndex) else values)
    levels = [v if isinstance(v, str | int | float) else str(v) for v in coded.categories.tolist()]
    is_categorical = isinstance(values.dtype, pd.CategoricalDtype)
    return {"levels": levels, "categorical": is_categorical, "values": coded.codes.astype(np.int64)}


def _values(column: dict[str, Any]) -> Any:
    if "dtype" in column:
        return column["values"].astype(column["dtype"])
    coded = pd.Categorical.from_codes(column["values"], column["levels"])
    return coded if column["categorical"] else coded.tolist()


def pack(value: Any, arrays: list[Array]) -> Any:
    """For `json.dumps`'s `default`."""
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"bayesevt_array": len(arrays) - 1}
    if isinstance(value, pd.Index):
        name = None if value.name is None else str(value.name)
        return {"bayesevt_index": _column(value), "name": name}
    if isinstance(value, pd.DataFrame):
        columns = [[name, _column(column)] for name, column in value.items()]
        return {"bayesevt_table": columns, "index": value.index}
    return value.item()


def unpack(item: dict[str, Any], arrays: dict[str, Array]) -> Any:
    """For `json.loads`'s `object_hook`."""
    if isinstance(item.get("bayesevt_array"), int):
        return arrays[str(item["bayesevt_array"])]
    if "bayesevt_index" in item:
        return pd.Index(_values(item["bayesevt_index"]), name=item["name"])
    if "bayesevt_table" in item:
        columns = {name: _values(column) for name, column in item["bayesevt_table"]}
        return pd.DataFrame(columns, index=item["index"])
    return item
