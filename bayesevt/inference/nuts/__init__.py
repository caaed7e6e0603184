"""NUTS, and the PyMC models behind it. Importing any of these modules loads PyMC."""
