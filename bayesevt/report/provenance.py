"""What it takes to repeat the report."""

import hashlib
import os
import platform
from importlib import metadata

import numpy as np

import bayesevt
from bayesevt.api.base import setup_of
from bayesevt.report.parts import Facts, Section, Text
from bayesevt.report.study import Study


def section(study: Study, files: list[str]) -> Section:
    """`files` are those that were read just now, and so are known to hold the data."""
    names = ["NumPy", "SciPy", "pandas", "Matplotlib"]
    versions = [f"bayesevt {bayesevt.__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in names]
    facts = {"Seed": str(study.seed), "Versions": ", ".join(versions)}
    sums = []
    for path in filter(os.path.isfile, files):
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        sums.append(f"{os.path.basename(path)}: {digest}")
    if not sums:
        values = setup_of(study.model).series.to_numpy(dtype="<f8").ravel()
        digest = hashlib.sha256(values[~np.isnan(values)].tobytes()).hexdigest()
        sums.append(f"the values that are not missing, as little-endian doubles: {digest}")
    facts["SHA-256"] = "; ".join(sums)
    return Section("To repeat it", [Text(study.recipe, "code"), Facts(facts)])
