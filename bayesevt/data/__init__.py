"""From pandas and xarray to `Observations`.

`series` takes a record in, with `values`, `members`, `labels` and `times`. `blocks` or `peaks` take
its extremes, `covariates` matches tables to them, and `limits`, `ties` and `rounding` say which are
censored. A rule is written once, for one series or many: see `findings`.
"""
