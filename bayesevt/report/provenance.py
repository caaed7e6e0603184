"""What it takes to repeat the report."""

import hashlib
import os
import platform
from importlib import metadata

import numpy as np

import bayesevt
from bayesevt.numerics.special import Array
from bayesevt.report.parts import Facts, Section, Text
from bayesevt.report.study import Study


def section(study: Study) -> Section:
    values = study.setup.series.to_numpy(dtype=float)
    return to_repeat(study.recipe, study.seed, study.files, values)


def to_repeat(recipe: str, seed: int, files: list[str], values: Array) -> Section:
    """The `values` stand for the data where there is no file."""
    names = ["NumPy", "SciPy", "pandas", "Matplotlib"]
    versions = [f"bayesevt {bayesevt.__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in names]
    facts = {"Seed": str(seed), "Versions": ", ".join(versions)}
    sums = []
    for path in filter(os.path.isfile, files):
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        sums.append(f"{os.path.basename(path)}: {digest}")
    if not sums:
        values = values.astype("<f8").ravel()
        digest = hashlib.sha256(values[~np.isnan(values)].tobytes()).hexdigest()
        sums.append(f"the values that are not missing, as little-endian doubles: {digest}")
    facts["SHA-256"] = "; ".join(sums)
    return Section("To repeat it", [Text(recipe, "code"), Facts(facts)])
