"""The mathematics of extremes whose law varies with covariates, or that are known imprecisely."""
