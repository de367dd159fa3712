"""The kinds of network: what each reads, what its matrices mean and how well they fit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from .._base.job import checkpoint
from .._base.types import Floats, Indices
from .._core.base.interrupt import Interrupt
from .._core.graphs.refits import residual_variances
from . import traps
from .definite import log_determinant
from .graph_data import Data, as_measurements, as_spins
from .graph_path import GraphPath, Sparse, above_diagonal, entry_rows
from .methods.ising import pseudo_deviance


class Network(ABC):
    weight_name: ClassVar[str]
    missing_choices: ClassVar[tuple[str, ...]]
    default_rules: ClassVar[tuple[str, ...]]  # select="auto" is the first of them that can score the path
    lacks: ClassVar[Mapping[str, str]]  # the results and rules that it has not, each with its message

    def require(self, name: str) -> None:
        if name in self.lacks:
            raise ValueError(self.lacks[name])

    @abstractmethod
    def values(self, frame: pd.DataFrame) -> Floats: ...

    @abstractmethod
    def edge_weights(self, matrix: Sparse) -> "coo_array[np.float64]":
        """Above the diagonal."""

    @abstractmethod
    def deviances(self, matrices: list[Sparse], data: Data, correlation: Floats) -> list[float]:
        """For each row of the data that the matrices came from."""

    @abstractmethod
    def held_out_deviances(self, matrices: list[Sparse], train: Data, test: Data) -> list[float]: ...

    @abstractmethod
    def predictability(self, matrix: Sparse, data: Data, correlation: Floats | None = None) -> Floats:
        """The share of each node's variance that its neighbours explain."""

    @abstractmethod
    def remarks(self, matrix: Sparse) -> tuple[list[tuple[str, str]], list[str]]:
        """The rows and the notes that it adds to a summary."""

    def data_caution(self, data: Data) -> str:
        """Why the data would give a misleading graph, or nothing."""
        return ""

    def path_caution(self, path: GraphPath, names: list[str]) -> str:
        """Why some matrix of the path cannot be interpreted, or nothing."""
        return ""


class GaussianNetwork(Network):
    """Its matrices are precisions on the correlation scale."""

    weight_name = "Partial correlation"
    missing_choices = ("drop", "raise", "pairwise")
    default_rules = ("refit_ebic", "ebic")
    lacks: ClassVar = {"couplings": "Only an Ising model has couplings and fields; use precision()."}

    def values(self, frame: pd.DataFrame) -> Floats:
        return as_measurements(frame)

    def edge_weights(self, matrix: Sparse) -> "coo_array[np.float64]":
        """A partial correlation is NaN beside a diagonal entry that is not positive."""
        upper, diagonal = above_diagonal(matrix), matrix.diagonal()
        root = np.sqrt(np.where(diagonal > 0, diagonal, np.nan))
        upper.data = -upper.data / (root[upper.row] * root[upper.col])
        return upper

    def deviances(self, matrices: list[Sparse], data: Data, correlation: Floats) -> list[float]:
        return [_gaussian_deviance(matrix, partial(_entries, correlation)) for matrix in matrices]

    def held_out_deviances(self, matrices: list[Sparse], train: Data, test: Data) -> list[float]:
        if test.kind != "pearson":  # such a correlation has no scale to learn from the training rows
            return self.deviances(matrices, test, test.estimated_correlation())
        scaled = train.standardize(test.values).T
        seen, scaled = ~np.isnan(scaled), np.nan_to_num(scaled)

        def scatter(rows: Indices, columns: Indices) -> Floats:
            return np.asarray(
                (scaled[rows] * scaled[columns]).sum(axis=1)
                / np.maximum((seen[rows] & seen[columns]).sum(axis=1), 1)
            )

        return [_gaussian_deviance(matrix, scatter) for matrix in matrices]

    def predictability(self, matrix: Sparse, data: Data, correlation: Floats | None = None) -> Floats:
        correlation = data.correlation() if correlation is None else correlation
        return 1 - refit_variances(data.for_refits(correlation), matrix)

    def remarks(self, matrix: Sparse) -> tuple[list[tuple[str, str]], list[str]]:
        definite, notes = log_determinant(matrix) > -np.inf, ["Weights are partial correlations."]
        if not definite:
            notes.append("The precision is not positive definite; precision(repair=True) is.")
        if (np.abs(self.edge_weights(matrix).data) > 1).any():
            notes.append("For that reason some weights exceed 1 in size, which no true correlation can.")
        return [("Positive definite", "yes" if definite else "NO")], notes

    def data_caution(self, data: Data) -> str:
        return traps.determined_columns(data)

    def path_caution(self, path: GraphPath, names: list[str]) -> str:
        return traps.flat_precisions(path, names)


class IsingNetwork(Network):
    """Its matrices are couplings, with the fields on the diagonal."""

    weight_name = "Coupling"
    missing_choices = ("drop", "raise")
    default_rules = ("ebic",)
    lacks: ClassVar = {
        "precision": "An Ising model has no precision; use couplings().",
        "partial_correlations": "An Ising model has no partial correlations; use couplings().",
        "refit_ebic": "An Ising model's couplings are not shrunk, so they need no refit; use select='ebic'.",
    }

    def values(self, frame: pd.DataFrame) -> Floats:
        return as_spins(frame)

    def edge_weights(self, matrix: Sparse) -> "coo_array[np.float64]":
        return above_diagonal(matrix)

    def deviances(self, matrices: list[Sparse], data: Data, correlation: Floats) -> list[float]:
        """A pseudo-likelihood sees each edge twice, so it is halved."""
        return [pseudo_deviance(data.values, matrix) / 2 for matrix in matrices]

    def held_out_deviances(self, matrices: list[Sparse], train: Data, test: Data) -> list[float]:
        return [pseudo_deviance(test.values, matrix) for matrix in matrices]

    def predictability(self, matrix: Sparse, data: Data, correlation: Floats | None = None) -> Floats:
        spins = data.values
        expected = np.tanh(spins @ matrix + matrix.diagonal() * (1 - spins))
        errors, variances = ((spins - expected) ** 2).mean(axis=0), spins.var(axis=0)
        # A rare item can be constant in a subsample, and then there is nothing to explain.
        return np.asarray(1 - np.divide(errors, variances, out=np.ones(len(errors)), where=variances > 0))

    def remarks(self, matrix: Sparse) -> tuple[list[tuple[str, str]], list[str]]:
        return [], ["Weights are couplings between spins of -1 and 1. The edges are only locally best."]


def refit_variances(correlation: Floats, matrix: Sparse) -> Floats:
    """What least squares on its neighbours leaves of each node's variance."""
    starts, neighbours = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc)
    return residual_variances(correlation, starts, neighbours, Interrupt(checkpoint))


def _gaussian_deviance(matrix: Sparse, scatter: Callable[[Indices, Indices], Floats]) -> float:
    """tr(S W) - log det W, from the entries of S that it needs. Infinite unless W is positive definite."""
    trace = matrix.data @ scatter(entry_rows(matrix), matrix.indices.astype(np.intp))
    return float(trace) - log_determinant(matrix)


def _entries(matrix: Floats, rows: Indices, columns: Indices) -> Floats:
    return matrix[rows, columns]
