"""Maximum likelihood with covariates, historical floods or imprecise values."""
