"""This module finds files and turns their bytes into text."""

import codecs
import os
import re
import unicodedata
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType

from mcrel.formats.limits import check_size
from mcrel.model.notices import Information
from mcrel.model.problems import CaseError, Problem, join_places, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ARCHIVE_MARKS = (b"PK\x03\x04", b"\x1f\x8b")
_INVISIBLE = re.compile("[\0\u200b\u200e\u200f\u2060\ufeff]")
_FIXED_SPACES = re.compile("[\u00a0\u2007\u2009\u202f]")
_WESTERN_SIGNS = "€£°µ²³§©®±·«»–—‘’“”…\u00a0"
_ENCODING_HINT = 'Save it as UTF-8, or name its encoding, such as --encoding cp1251 or encoding = "gbk"'


def find_file(folder: Path, name: str | os.PathLike[str], place: str, key: str) -> Path:
    """Return the file that a case names. Backslashes and letter case are forgiven, as Windows forgives them."""
    path, beside = folder, []
    try:
        if (folder / name).is_file():
            return folder / name
        for part in Path(os.fspath(name).replace("\\", "/")).parts:
            beside = os.listdir(path) if path.is_dir() else []
            alike = [entry for entry in beside if tidy(entry).casefold() == tidy(part).casefold()]
            path = path / (alike[0] if len(alike) == 1 else part)
        if path.is_file():
            return path
    except (OSError, ValueError):
        pass
    near = get_close_matches(path.name, beside, n=1, cutoff=0.7)
    start = "the working folder" if folder == Path() else "the case"
    hint = suggest(path.name, near) if near and near[0] != path.name else f"Name a file, relative to {start}"
    raise CaseError(Problem(f"is missing: no such file was found at {path}", hint, place, key, os.fspath(name)))


def read_bytes(path: Path, source: str, limit_bytes: int) -> bytes:
    try:
        check_size(path.stat().st_size, limit_bytes, source)
        return path.read_bytes()
    except OSError as error:
        raise CaseError(Problem(f"cannot be read: {error.strerror}", "Check its permissions", source)) from None


def read_text(path: Path, source: str, limit_bytes: int, encoding: str | None, notices: list[str]) -> str:
    """Return the text of a file, with plain line ends and spaces."""
    text = _decode(read_bytes(path, source, limit_bytes), source, encoding, notices)
    text = tidy(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")).removesuffix("\x1a")
    if text.startswith("```"):  # copied from a page with its code fence; blanking it keeps the line numbers
        text = re.sub(r"(?m)^```.*$", "", text)
    return text


def tidy(text: str) -> str:
    """Make text that looks the same equal, by dropping invisible signs and joining accents to their letters."""
    if text.isascii():
        return text.replace("\0", "")
    return unicodedata.normalize("NFC", _FIXED_SPACES.sub(" ", _INVISIBLE.sub("", text)))


def optional_module(name: str, source: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise CaseError(Problem(f"needs the package {package}", f"Run: pip install {package}", source)) from None


def _decode(data: bytes, source: str, stated: str | None, notices: list[str]) -> str:
    if data.startswith(_ARCHIVE_MARKS):
        raise CaseError(Problem("is an archive or a workbook", "Unpack it, or give it the ending .xlsx", source))
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # One option serves all the files of a case, so it applies only to those that are not Unicode.
    if stated and not marked:
        try:
            return data.decode(stated)
        except LookupError:
            raise CaseError(Problem("is not a known encoding", _ENCODING_HINT, source, "encoding", stated)) from None
        except UnicodeError:
            raise CaseError(Problem("does not fit the file", _ENCODING_HINT, source, "encoding", stated)) from None
    if not marked and (eastern := _eastern_encoding(data)):
        notices.append(Information(f"{source}: not UTF-8, so read as {eastern}, in which it has the unit 万kW."))
        return data.decode(eastern)
    if not marked and _is_western(data):
        text = data.decode("cp1252")
        example = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
        notices.append(
            f"{source}: not UTF-8, so read as Windows-1252. If {example and example[0]!r} is wrong, give --encoding."
        )
        return text
    reason = f"is not {marked or 'UTF-8'} text, and its encoding cannot be told"
    raise CaseError(Problem(reason, _ENCODING_HINT, join_places(source, f"line {line}")))


def _unmarked_utf16(data: bytes) -> str | None:
    opening = data[:400]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 3 and min(even, odd) < len(opening) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _eastern_encoding(data: bytes) -> str | None:
    """Japanese and Chinese operators publish in their own code pages, which their unit of 10 MW gives away."""
    for encoding in ("cp932", "gbk"):
        try:
            if "万kW".encode(encoding) in data[:20_000] and data.decode(encoding):
                return encoding
        except UnicodeError:
            continue
    return None


def _is_western(data: bytes) -> bool:
    """Western text has single accented letters among plain ones; other code pages give runs of them."""
    if re.search(rb"[\x80-\xff]{3}|\0", data) or not data.decode("utf-8", "ignore").isascii():
        return False
    unusual = set(data.translate(None, bytes(range(128))).decode("cp1252", "replace"))
    return all((sign.isalpha() and sign not in "ƒˆ") or sign in _WESTERN_SIGNS for sign in unusual)
