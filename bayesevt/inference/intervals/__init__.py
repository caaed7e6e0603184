"""Confidence intervals of point estimates."""
