"""Builds cases from the tables of test feeders, which are read where they lie."""

import csv
from typing import Any

from support import SHARED

import mcrel

FOLDER = SHARED / "data" / "feeders"


def rows_of(system: str, table: str) -> list[dict[str, str]]:
    with (FOLDER / system / f"{table}.csv").open() as file:
        return list(csv.DictReader(file))


def _line(row: dict[str, str], options: dict[str, str]) -> dict[str, Any]:
    rate, repair_hours, sectioning_hours = (
        float(row[key]) for key in ("failure_rate_per_year", "repair_h", "switching_h")
    )
    if row["kind"] == "transformer":
        repair_hours = float(options.get("transformer_h", repair_hours))
    if options.get("cable") == "1":
        sectioning_hours = 3.0
        if row["kind"] == "line":
            rate, repair_hours = 0.04 * float(row["length_km"]), 30.0
    return {
        "name": row["name"], "from_bus": row["from_node"], "to_bus": row["to_node"],
        "failure_rate_per_year": rate, "mttr_hours": repair_hours, "sectioning_hours": sectioning_hours,
        "temporary_rate_per_year": float(row["temporary_rate_per_year"]), "temporary_hours": float(row["temporary_h"]),
    }  # fmt: skip


def feeder_case(system: str, name: str, **sections: Any) -> mcrel.Case:
    options = next(row for row in rows_of(system, "cases") if row["case"] == name)
    lines, switches = [], []
    for row in rows_of(system, "branches"):
        lines.append(_line(row, options))
        for end in ("from", "to"):
            kind = row[f"device_at_{end}_end"]
            if kind and options.get(f"{kind}s") != "0":
                stuck = 1 - float(options.get("fuse_success", 1)) if kind == "fuse" else 0
                place = {"line": row["name"], "bus": row[f"{end}_node"]}
                switches.append({"name": f"{row['name']} {end}", "kind": kind, "stuck_probability": stuck, **place})
    for row in rows_of(system, "ties") if options.get("ties") != "none" else ():
        rating = {"capacity_mw": float(options["tie_capacity_mw"])} if options.get("tie_capacity_mw") else {}
        lines.append({"name": row["name"], "from_bus": row["node_a"], "to_bus": row["node_b"], **rating})
        stuck = 1 - float(options.get("transfer_probability", 1))
        place = {"line": row["name"], "bus": row["node_a"]}
        switches.append({"name": row["name"], "normally_open": True, "stuck_probability": stuck, **place})
    buses = {line[end] for line in lines for end in ("from_bus", "to_bus")}
    generators = [{"name": f"Grid {bus}", "bus": bus, "capacity_mw": 1000} for bus in buses if bus.startswith("SOURCE")]
    loads = [
        {
            "name": row["name"],
            "bus": row["node"],
            "peak_mw": float(row["average_mw"]),
            "customers": int(row["customers"]),
        }
        for row in rows_of(system, "loads")
    ]
    return mcrel.Case(**{"generators": generators, "loads": loads, "lines": lines, "switches": switches} | sections)
