"""Single precision for the model."""

from __future__ import annotations

import numpy as np


def narrowed(values: np.ndarray, dtype: type) -> np.ndarray:
    """`values` as `dtype`. In float32, those below 1e-13 become 0: their products would be slow subnormal numbers."""
    if values.dtype == dtype:
        return values
    result: np.ndarray = values.astype(dtype)
    result += 4e-6
    result -= 4e-6
    return result
