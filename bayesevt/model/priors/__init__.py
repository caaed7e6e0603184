"""Priors: their densities, their draws and their saved form."""
