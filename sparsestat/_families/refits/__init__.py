"""What statsmodels needs added for some families. Importing these modules imports statsmodels."""
