"""Reading the numbers back from a figure."""

import numpy as np
from matplotlib.figure import Figure


def axes():
    return Figure().subplots()


def artist(ax, label):
    (found,) = [a for a in (*ax.lines, *ax.collections, *ax.patches) if label in a.get_label()]
    return found


def line(ax, label):
    return [np.asarray(part) for part in artist(ax, label).get_data()]


def band(ax, label):
    """x in rising order, with the lower and the upper edge."""
    x, y = artist(ax, label).get_paths()[0].vertices.T
    at = np.unique(x)
    return at, *np.array([[y[x == v].min(), y[x == v].max()] for v in at]).T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
