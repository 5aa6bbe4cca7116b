"""Anderson acceleration: go on from the mixture of the latest results that has the least residual.

The results stay in their partitions. Only the products of their residuals are summed on the driver.
"""

import numpy as np

from clugp_spark.kernels.types import Array

#: How many of the latest results are mixed.
WINDOW = 5
#: Bounds the weights where the residuals depend on each other.
_RIDGE = 1e-10


def remembered(history: Array, latest: Array) -> Array:
    """A history has one row for each result, oldest first."""
    return np.vstack([history[1 - WINDOW :], latest.astype(history.dtype)])


def products(residuals: Array) -> Array:
    """One partition's part of the product of each residual with each other, row by row."""
    # einsum, unlike BLAS, rounds alike whatever the number of threads.
    square: Array = np.einsum("in,jn->ij", residuals, residuals, dtype=np.float64)
    return square.ravel()


def mixing_weights(summed_products: Array) -> Array:
    """Weights that sum to 1, and make the mixture of the residuals shortest."""
    results = round(len(summed_products) ** 0.5)
    square = summed_products.reshape(results, results)
    lengths = np.sqrt(square.diagonal())
    if not lengths.all():
        return latest_only(results)
    cosines = square / np.outer(lengths, lengths) + _RIDGE * np.eye(results)
    weights: Array = np.linalg.solve(cosines, 1 / lengths) / lengths
    weights /= weights.sum()
    return weights


def latest_only(results: int) -> Array:
    return np.append(np.zeros(results - 1), 1.0)


def mixed(weights: Array, history: Array) -> Array:
    mixture: Array = np.einsum("i,in->n", weights, history)
    return mixture
