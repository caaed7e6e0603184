"""A report's figures as the bytes of their files."""

import io
import warnings
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from bayesevt.report.parts import Plot

# Text stays text, so that it can be searched and the reader's fonts cover any script.
_SETTINGS = {"font.size": 9.5, "svg.fonttype": "none", "svg.hashsalt": "bayesevt"}


def rendered(plot: Plot, formats: list[str]) -> dict[str, bytes]:
    """The same whatever the user's own settings, and from one run to the next."""
    files = {}
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        figure = Figure(plot.size, layout="constrained")
        plot.draw(ax=figure.subplots())
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        for kind in formats:
            file = io.BytesIO()
            undated: dict[str, Any] = dict.fromkeys(["Date", "Creator", "Format", "Type"])
            figure.savefig(file, format=kind, dpi=200, metadata=undated if kind == "svg" else None)
            files[kind] = file.getvalue()
    return files
