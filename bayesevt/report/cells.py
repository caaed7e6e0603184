"""Numbers as the page shows them."""

from typing import Any

import numpy as np
import pandas as pd

from bayesevt.results.display import formatted


def _grouped(text: str) -> str:
    if "inf" in text or "e" in text or text == "-":
        return text.replace("inf", "∞")
    whole, point, rest = text.removeprefix("-").partition(".")
    return f"{'-' * text.startswith('-')}{int(whole):,}{point}{rest}"


def digits(values: Any) -> list[str]:
    """Related numbers with the digits that the terminal prints, and thousands set apart."""
    return [_grouped(text) for text in formatted(np.asarray(values, dtype=float))]


def by_row(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame([digits(row) for row in table.to_numpy()], table.index, table.columns)


def exact(value: float) -> str:
    """A value of the data, or one that the user gave."""
    return f"{value + 0:,.10g}"


def roughly(value: float) -> str:
    """To two figures."""
    if np.isnan(value):
        return "-"
    if value >= 1e6:
        return "over 1,000,000"
    return f"{float(f'{value:.2g}'):,.10g}"


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_equals(p: float) -> str:
    return f"p = {p_value(p)}".replace("= <", "<")


def shape(xi: float) -> str:
    return "-" if np.isnan(xi) else f"{round(xi, 3) + 0:.3f}"
