"""From a series, or from block extremes, to `Observations`."""
