"""Results are stored as JSON, and `load_result` rebuilds any of them from the types of its fields."""

import dataclasses
import functools
import json
import math
import os
import pkgutil
import types
import typing
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem
from mcrel.results.base import RESULT_FORMAT, StudyResult
from mcrel.results.out_folder import CHECKPOINT, RESULT
from mcrel.version import __version__

_type_hints = functools.cache(typing.get_type_hints)


def stored_json(result: StudyResult) -> bytes:
    """Return what `--json` prints, with the version that made it."""
    data = {"format": RESULT_FORMAT, "mcrel_version": __version__, "seed": None} | result.to_dict()
    return json.dumps(data, allow_nan=False).encode()


@contextmanager
def reading(path: Path, hint: str) -> Iterator[None]:
    """Turn whatever a cut-off or foreign file causes into one problem."""
    try:
        yield
    except CaseError:
        raise
    except (ValueError, TypeError, LookupError, EOFError, RecursionError, zipfile.BadZipFile, zlib.error) as error:
        raise CaseError(Problem(f"is damaged, or was not written by mcrel ({error})", hint, str(path))) from None


def require_format(data: Mapping[str, Any], known: int, path: Path) -> None:
    if data["format"] != known:
        hint = f"Open it with mcrel {data.get('mcrel_version', 'of a later version')}, which wrote it"
        raise CaseError(Problem("is not a format that this version reads", hint, str(path), "format", data["format"]))


def load_result(path: str | os.PathLike[str]) -> Any:
    """Open the stored result of any study.

    Parameters
    ----------
    path : str or path
        The study's `out` folder, or a file of its JSON.

    Returns
    -------
    Result, or the result of another study
        For a run that is under way or was killed, it is what the last checkpoint had reached, marked `interrupted`.

    Examples
    --------
    >>> mcrel.solve(mcrel.load_case("rts79")).save("study")
    >>> f"{mcrel.load_result('study').lole:.2f}"
    '9.39'
    """
    path = Path(path)
    if path.is_dir():
        path = next((path / name for name in (RESULT, CHECKPOINT) if (path / name).is_file()), path)
    if not path.is_file():
        raise CaseError(Problem("holds no result", f"Give a folder that --out wrote, or its {RESULT}", str(path)))
    with reading(path, "Run the study again"):
        data = json.loads(_checkpointed_json(path) if zipfile.is_zipfile(path) else path.read_bytes())
        require_format(data, RESULT_FORMAT, path)
        if data["study"] not in result_classes():
            raise CaseError(
                Problem("is not a study of this version", "Upgrade mcrel", str(path), "study", data["study"])
            )
        return from_plain(data, StudyResult)


def _checkpointed_json(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        if RESULT not in archive.namelist() and "run.json" in archive.namelist():
            raise CaseError(Problem("is from before the first years were done", "Continue with --resume", str(path)))
        return archive.read(RESULT)


def result_classes() -> dict[str, type[StudyResult]]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
    found = [StudyResult]
    for kind in found:
        found += kind.__subclasses__()
    return {kind.study: kind for kind in reversed(found) if hasattr(kind, "study")}


def from_plain(data: Any, kind: Any) -> Any:
    """Reverse `to_plain`. Keys that `kind` does not know are passed over, as later versions may add some."""
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _from_choice(data, arguments)
    if isinstance(origin, type) and dataclasses.is_dataclass(origin):
        return _from_fields(_checked(data, dict), origin)
    if origin in (dict, Mapping):
        key_kind, entry_kind = arguments or (str, Any)
        as_key = key_kind if key_kind in (int, float) else str
        return {as_key(key): from_plain(entry, entry_kind) for key, entry in _checked(data, dict).items()}
    if origin is tuple and arguments and arguments[-1] is not ...:
        return tuple(from_plain(entry, each) for entry, each in zip(_checked(data, list), arguments, strict=True))
    if origin in (list, tuple, Sequence):
        entries = [from_plain(entry, arguments[0] if arguments else Any) for entry in _checked(data, list)]
        return tuple(entries) if origin is tuple else entries
    if origin is float:
        return math.nan if data is None else _checked(data, float | int)
    return _checked(data, origin) if origin in (str, int, bool, types.NoneType) else data


def _checked(data: Any, kind: Any) -> Any:
    if not isinstance(data, kind):
        raise TypeError(f"{data!r:.40} is not of type {getattr(kind, '__name__', kind)}")
    return data


def _from_choice(data: Any, kinds: Sequence[Any]) -> Any:
    if data is None and types.NoneType in kinds:
        return None
    *others, last = (kind for kind in kinds if kind is not types.NoneType)
    for kind in others:
        with suppress(TypeError):
            return from_plain(data, kind)
    return from_plain(data, last)


def _from_fields(data: dict[str, Any], kind: Any) -> Any:
    if issubclass(kind, StudyResult):
        kind = result_classes()[data["study"]]
    names = [field.name for field in dataclasses.fields(kind) if field.init and field.name in data]
    values = {name: from_plain(data[name], _type_hints(kind)[name]) for name in names}
    if issubclass(kind, StudyResult) and "warnings" in data:
        warnings = _checked(data["warnings"], list)
        values["notices"] = tuple(each if each in warnings else Information(each) for each in values.get("notices", ()))
    return kind(**values)
