"""The matrix chain on CP^(N−1), of Krajnik, Ilievski and Prosen, SciPost Phys. 9, 038 (2020)."""

from fishnet_engine.models.matrix.model import MatrixChain

__all__ = ["MatrixChain"]
