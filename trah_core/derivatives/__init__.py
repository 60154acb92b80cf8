"""Derivatives of the reported energy with respect to the nuclear coordinates, in atomic units."""

from trah_core.derivatives.displaced import DerivativeError
from trah_core.derivatives.gradient import nuclear_gradient
from trah_core.derivatives.hessian import nuclear_hessian, second_derivatives

__all__ = ["DerivativeError", "nuclear_gradient", "nuclear_hessian", "second_derivatives"]
