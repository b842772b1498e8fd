"""This module finds the cases and data that ship with the package."""

import tomllib
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(name: str) -> Path:
    """Return `configs` or `validation`, which lie inside the package in a wheel and beside it in a checkout."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def bundled_paths() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in shipped_folder("configs").glob("*.toml")))


def list_cases() -> dict[str, str]:
    """List the bundled cases.

    Returns
    -------
    dict of str
        The title of each case, by the name that `load_case` takes.

    Examples
    --------
    >>> mcrel.list_cases()["rts79"]
    'IEEE RTS-79, generation only'
    """
    return {name: tomllib.loads(path.read_text("utf-8")).get("name", "") for name, path in bundled_paths().items()}
