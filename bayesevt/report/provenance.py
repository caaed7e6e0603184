"""What it takes to repeat the report."""

import hashlib
import os
import platform
from importlib import metadata

import numpy as np

import bayesevt
from bayesevt.report.parts import Facts, Section, Text
from bayesevt.report.study import Study


def section(study: Study) -> Section:
    names = ["NumPy", "SciPy", "pandas", "Matplotlib"]
    versions = [f"bayesevt {bayesevt.__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in names]
    facts = {"Seed": str(study.seed), "Versions": ", ".join(versions)}
    sums = []
    for path in filter(os.path.isfile, study.files):
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        sums.append(f"{os.path.basename(path)}: {digest}")
    if not sums:
        values = study.setup.series.to_numpy(dtype="<f8").ravel()
        digest = hashlib.sha256(values[~np.isnan(values)].tobytes()).hexdigest()
        sums.append(f"the values that are not missing, as little-endian doubles: {digest}")
    facts["SHA-256"] = "; ".join(sums)
    return Section("To repeat it", [Text(study.recipe, "code"), Facts(facts)])
