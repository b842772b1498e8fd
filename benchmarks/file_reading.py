"""How long large files of series take to read, and whether the time grows in proportion to the rows."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import mcrel
from benchmarks.processes import Figure

ROWS = 1_000_000


def _stamps(rows: int, minutes: int) -> list[str]:
    return np.datetime_as_string(np.datetime64("1995-01-01T00:00") + np.arange(rows) * minutes).tolist()


def _iso(rows: int) -> str:
    return "time,load\n" + "".join(f"{stamp}:00Z,{at % 9973}.5\n" for at, stamp in enumerate(_stamps(rows, 15)))


def _german(rows: int) -> str:
    return "Datum;Uhrzeit;load [MWh]\n" + "".join(
        f"{stamp[8:10]}.{stamp[5:7]}.{stamp[:4]};{stamp[11:]};1{at % 89}.{at % 997:03},25\n"
        for at, stamp in enumerate(_stamps(rows, 15))
    )


def _zones(rows: int) -> str:
    return "Date,Period,Zone,load\n" + "".join(
        f"{stamp[:10]},{at % 48 + 1},Z{zone},{at % 9973}\n"
        for at, stamp in enumerate(_stamps(rows // 10, 30))
        for zone in range(10)
    )


def _read_seconds(folder: Path, write: Callable[[int], str], rows: int, keys: dict[str, object]) -> float:
    (folder / "load.csv").write_text(write(rows))
    profile = {"file": "load.csv", "column": "load", **keys}
    began = time.process_time()
    mcrel.Case(loads=[{"name": "Demand", "profile": "p"}], profiles={"p": profile}, folder=folder)
    return time.process_time() - began


def measure() -> Iterator[Figure]:
    forms: list[tuple[str, Callable[[int], str], dict[str, object]]] = [
        ("ISO stamps", _iso, {}),
        ("a date, a clock and energies with decimal commas", _german, {}),
        ("numbered periods of ten zones, one of them kept", _zones, {"where": {"Zone": "Z3"}}),
    ]
    with tempfile.TemporaryDirectory() as folder:
        _read_seconds(Path(folder), _iso, 100, {})  # the imports are not timed
        for name, write, keys in forms:
            small, large = (_read_seconds(Path(folder), write, rows, keys) for rows in (ROWS // 5, ROWS))
            yield f"A million rows: {name}", large, "s", "under 10"
            yield "… time for each row, over that in a file of a fifth the size", large / small / 5, "×", "under 1.5"
