"""The command line's options for covariates and for historical floods."""

import argparse
from argparse import Namespace
from typing import Any

from bayesevt.cli import words
from bayesevt.data.blocks.history import Historical
from bayesevt.data.covariates.formula import formulas_of, variables_of
from bayesevt.data.covariates.matching import OF_TIME
from bayesevt.errors import EVTError
from bayesevt.model.model import LINKS


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        return name, float(value if name else "")
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=NUMBER") from None


def _flood(text: str) -> Any:
    try:
        ends = tuple(float(end) if end else None for end in text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, LOW:HIGH or LOW:") from None
    return ends[0] if len(ends) == 1 else ends


def add_options(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group(
        "trends and covariates",
        'A formula such as "year + soi" may use the file\'s columns, and its year and month.',
    ).add_argument
    add("--trend", action="store_true", help="a linear trend: in mu, or a GPD's sigma and rate")
    for name, scale in LINKS.items():
        add(f"--{name}", metavar="FORMULA", help=f"for {scale.replace('_', ' ')}")
    add("--quantile", type=float, metavar="Q", help="makes --threshold a formula for this quantile")
    add(
        "--at",
        **words.SEVERAL,
        type=_setting,
        metavar="NAME=X",
        help="(the last year, and the means)",
    )
    add = fit.add_argument_group("historical and rounded values").add_argument
    add(
        "--historical",
        **words.SEVERAL,
        type=_flood,
        metavar="Y",
        help="floods: Y, LOW:HIGH or LOW:",
    )
    add("--historical-threshold", type=float, metavar="U", help="above which all were recorded")
    add("--historical-years", type=float, metavar="N", help="the length of that period")
    add("--resolution", type=float, metavar="STEP", help="the step that values are rounded to")


def formulas(options: Namespace, kind: str) -> dict[str, str]:
    texts = {name: vars(options)[name] for name in LINKS if vars(options)[name] is not None}
    for name in (["sigma", "rate"] if kind == "gpd" else ["mu"]) if options.trend else []:
        texts[name] = f"year + {texts[name]}" if name in texts else "year"
    return texts


def columns(options: Namespace, kind: str) -> list[str]:
    """The covariates to read from the file."""
    texts = formulas(options, kind)
    if options.quantile is not None and isinstance(options.threshold, str):
        texts["threshold"] = options.threshold
    return [name for name in variables_of(formulas_of(None, **texts)) if name not in OF_TIME]


def historical(options: Namespace) -> Historical | None:
    level, years = options.historical_threshold, options.historical_years
    if level is None and years is None and options.historical is None:
        return None
    if level is None or years is None:
        raise EVTError("A historical period needs historical_threshold= and historical_years=.")
    return Historical(options.historical or (), threshold=level, years=years)
