"""Kernels read a list of lists as two flat arrays, which are made here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def grouped(keys: Any, groups: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Returns where each group starts, and the positions of `keys` sorted into their groups."""
    keys = np.asarray(keys, dtype=np.int64)
    return np.r_[0, np.cumsum(np.bincount(keys, minlength=groups))], np.argsort(keys, kind="stable")
