"""Priors and samplers."""
