"""The results of fits with covariates, historical floods or imprecise values."""
