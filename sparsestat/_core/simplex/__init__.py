"""The parametric simplex method, for the estimators that are linear programmes."""
