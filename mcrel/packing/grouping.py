"""Lists of lists as two flat arrays, which is how kernels read them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def grouped(keys: Any, groups: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each group starts, and the positions of `keys` sorted into their groups."""
    keys = np.asarray(keys, dtype=np.int64)
    return np.r_[0, np.cumsum(np.bincount(keys, minlength=groups))], np.argsort(keys, kind="stable")
