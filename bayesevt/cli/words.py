"""From the words of the command line to values."""

import argparse
from typing import Any

#: For an option that takes several values, and may be repeated.
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
PRIORS = ["default", "flat", "mdi", "jeffreys", "martins-stedinger", "penalised-complexity"]


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if part]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def steps_or_duration(text: str) -> int | str:
    return int(text) if text.isdigit() else text


def code(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
