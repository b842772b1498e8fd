"""The networks see each reserve that is held while load is shed as one more load."""

from mcrel.model.case import Case
from mcrel.model.components import Load


def reserve_loads(case: Case) -> list[Load]:
    """Returns a constant load for each reserve, on the bus of its holder and served before every real load."""
    holders = sorted((load for load in case.loads if load.held_reserve_mw), key=lambda load: load.name)
    if not holders:
        return []
    first = 2 * abs(max(load.priority for load in case.loads)) + 1
    # A real name has no space at its end, so that none can be the same.
    return [
        Load.model_construct(
            name=f"reserve of {load.name} ", bus=load.bus, peak_mw=load.held_reserve_mw, priority=first
        )
        for load in holders
    ]
