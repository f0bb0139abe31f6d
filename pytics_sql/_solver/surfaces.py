"""Each image's surface: a ridge regression on the patterns, with priors learned from all images."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from pytics_sql._solver.codes import Codes, Vector, per_group, per_row, total

_NU = 4.0  # degrees of freedom of a family's amplitude from image to image
_EVIDENCE = 1.0  # standard errors, which are taken off each width so that chance leaves it at zero
_FIRST_WIDTH, _NARROWEST = 0.01**2, 1e-14
_CAUTION = 0.7  # on a width's step, since the images' variances answer the same residuals


@dataclass(frozen=True)
class Surfaces:
    coefficients: Vector  # (image, term); term 0 is the offset
    covariance: Vector  # (image, term, term)

    @classmethod
    def fit(cls, rows: pl.LazyFrame, prior: Vector) -> Self:
        """From rows of `image`, `w`, `residual`, `b0`, `b1`..., and the terms' prior variances."""
        n_images, n_terms = prior.shape
        i, j = np.triu_indices(n_terms, m=n_terms + 1)
        b = [*(pl.col(f"b{term}") for term in range(n_terms)), pl.col("residual")]
        rows = rows.with_columns(**{f"wb{term}": pl.col("w") * b[term] for term in range(n_terms)})
        products = {
            f"{p},{q}": total(pl.col(f"wb{p}") * b[q], n_images) for p, q in zip(i, j, strict=True)
        }
        sums = np.zeros((n_images, n_terms + 1, n_terms + 1))
        sums[:, i, j] = sums[:, j, i] = np.column_stack(per_group(rows, "image", **products))
        covariance = np.linalg.inv(sums[:, :-1, :-1] + np.eye(n_terms) / prior[:, None])
        return cls(np.einsum("eij,ej->ei", covariance, sums[:, :-1, -1]), covariance)

    def at(self, basis: pl.Expr) -> pl.Expr:
        """Each row's value of its image's surface, offset included."""
        return _dot(self.coefficients, basis)

    def variance_at(self, basis: pl.Expr) -> pl.Expr:
        root = np.linalg.cholesky(self.covariance)
        return pl.sum_horizontal(_dot(column, basis) ** 2 for column in root.transpose(2, 0, 1))


def _dot(by_image: Vector, basis: pl.Expr) -> pl.Expr:
    return per_row(np.ascontiguousarray(by_image), "image").arr.dot(basis)


@dataclass(frozen=True)
class Prior:
    """Student's t for each family of terms: a width for all images, and a stretch for each."""

    members: Vector  # (term, family): 1 or 0, without the offset
    width: Vector  # (family), a variance
    stretch: Vector  # (image, family), a factor on it

    @classmethod
    def start(cls, family: Codes, n_images: int) -> Self:
        n = family.max()
        return cls(np.eye(n)[family[1:] - 1], np.full(n, _FIRST_WIDTH), np.ones((n_images, n)))

    @property
    def variance(self) -> Vector:
        """Of each image's terms. The offset is free."""
        of_terms = np.einsum("ef,tf->et", self.stretch * self.width, self.members)
        return np.column_stack([np.full(len(of_terms), np.inf), of_terms])

    def shared(self, surfaces: Surfaces) -> Vector:
        """What all images have in common, and so belongs to the stars' means."""
        weights = 1 / self.variance[:, 1:]
        return np.append(0, np.average(surfaces.coefficients[:, 1:], axis=0, weights=weights))

    def step(self, surfaces: Surfaces, pace: float) -> Self:
        """Move towards the greatest evidence, given surfaces that were fitted under this prior."""
        sd = np.sqrt(self.variance[:, 1:])
        # On the diagonal, how well the stars have measured each term, from 0 to 1.
        measured = (
            np.eye(sd.shape[1]) - surfaces.covariance[:, 1:, 1:] / sd[:, None] / sd[..., None]
        )
        expected = np.einsum("ett,tf->ef", measured, self.members)
        found = np.einsum("et,tf->ef", (surfaces.coefficients[:, 1:] / sd) ** 2, self.members)
        information = self.members.T @ np.einsum("est,est->st", measured, measured) @ self.members

        # Fisher scoring, shared out among families that could explain the same residuals.
        own = np.sqrt(np.diag(information)) + 1e-100
        score = (found - expected).sum(axis=0) - _EVIDENCE * np.sqrt(2) * own
        growth = score / own**2 / np.maximum((information / own / own[:, None]).sum(axis=0), 1)
        growth = np.clip(1 + pace * _CAUTION * growth, 0.1, 10)
        width = np.clip(self.width * growth, _NARROWEST, 1)
        stretch = (_NU + self.stretch * found / np.maximum(growth, 1)) / (_NU + expected)
        return type(self)(self.members, width, self.stretch * (stretch / self.stretch) ** pace)
