"""Derivatives of the reported energy with respect to the nuclear coordinates, in atomic units."""

from trah_core.derivatives.gradient import nuclear_gradient

__all__ = ["nuclear_gradient"]
