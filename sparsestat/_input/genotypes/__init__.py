"""Genotypes from PLINK files, as predictors."""
