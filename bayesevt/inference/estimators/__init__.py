"""Point estimators. `methods.ESTIMATORS` lists their engines."""
