"""Point estimators and likelihood intervals."""
