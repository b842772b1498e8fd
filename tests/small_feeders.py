"""Small feeders whose indices can be worked out by hand."""

import mcrel

FAULTS = {"failure_rate_per_year": 2, "mttr_hours": 5, "sectioning_hours": 1}


def line(near, far, **keys):
    return {"name": f"{near}-{far}", "from_bus": near, "to_bus": far, **keys}


def switch(name, kind="disconnector", **keys):
    """It stands at the first bus of the line with this name."""
    return {"name": f"at {name}", "line": name, "bus": name.partition("-")[0], "kind": kind, **keys}


def load(bus, peak_mw=1, **keys):
    return {"name": bus, "bus": bus, "peak_mw": peak_mw, "customers": 10, **keys}


def feeder(lines, switches, loads, **sections):
    generators = [{"name": "Supply", "bus": "Grid", "capacity_mw": 100}, *sections.pop("generators", ())]
    return mcrel.Case(generators=generators, lines=lines, switches=switches, loads=loads, **sections)


def tied_feeder(faults=FAULTS, tie=None, tie_switch=None, **sections):
    """Only the first section fails. A is in its zone, B and C can be fed through the tie, and H helps."""
    lines = [
        line("Grid", "A", **faults),
        line("A", "B"),
        line("B", "C"),
        line("Grid", "H"),
        line("C", "H", **tie or {}),
    ]
    switches = [switch("Grid-A", "breaker"), switch("A-B"), switch("B-C"), switch("Grid-H", "breaker")]
    switches.append(switch("C-H", normally_open=True, **tie_switch or {}))
    return feeder(lines, switches, sections.pop("loads", [load(bus) for bus in "ABCH"]), **sections)


def faults_per_year(faults=FAULTS):
    """A component cannot fail while it is being repaired."""
    return 8760 / (8760 / faults["failure_rate_per_year"] + faults["mttr_hours"])
