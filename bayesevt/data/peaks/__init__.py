"""From a series and a threshold to `Observations`."""
