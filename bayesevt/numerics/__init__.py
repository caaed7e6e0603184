"""Numerical methods that know nothing of extremes."""
