"""What statsmodels needs added for some families. The modules that import it are loaded only when needed."""
