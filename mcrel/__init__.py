"""Power-system reliability by sequential Monte Carlo simulation."""

import lazy_loader

from mcrel.version import __version__ as __version__

# The names in __init__.pyi are imported on first use, so that `mcrel --help` loads neither numba nor pandas.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
