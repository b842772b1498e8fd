"""A candidate's circuit is all that goes out of service with it. A variant is the system with some circuits open."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from mcrel.model.case import Case
from mcrel.model.variants import circuit_of
from mcrel.packing.case import PackedCase

Variant = tuple[str, ...]  # the candidates that are held open
AS_BUILT: Variant = ()
_MOST_PAIRED_LINES = 10


def members_of(case: Case, variant: Variant) -> list[str]:
    """List the candidates, and then the breakers that would lead only to an empty bus without them."""
    dangling = circuit_of(case, variant) - set(variant) if case.breakers else ()
    return [*variant, *sorted(dangling)]


def can_trip(packed: PackedCase) -> bool:
    """Tell whether a fault can take healthy equipment out with it."""
    return any(effect.switching for effects in packed.state_effects for effect in effects)


def changes_other_outages(packed: PackedCase) -> bool:
    """A traditional common mode needs all its members up, so that removing one changes how often the others fail."""
    return any(process.kind == "joint" for process in packed.processes)


def depends_only_on_dispatch(packed: PackedCase) -> bool:
    """Tell whether a circuit bears on the losses only through the flows that it allows in each state."""
    case = packed.case
    if packed.reserves:  # A circuit may carry power to a reserve, for which load is shed.
        return False
    return not (case.energy_limited or case.has_switching or can_trip(packed) or changes_other_outages(packed))


def cannot_gain(packed: PackedCase, metric: str) -> bool:
    """Tell whether an outage can only ever take away choices of dispatch, so that no removal can help."""
    return packed.case.network_model.is_monotone and metric != "lolf" and depends_only_on_dispatch(packed)


def weak_bundles(case: Case) -> list[Variant]:
    """List the two, three and more weakest of each set of parallel lines.

    Under DC flow a corridor is held to the angle at which its weakest line is full. Where several are weak, opening one
    of them only does harm, and so they must be tried together.
    """
    corridors: dict[frozenset[str], list[tuple[float, str]]] = defaultdict(list)
    for line in case.lines if case.network_model.follows_reactances else ():
        if line.reactance_pu is not None:
            full_angle = abs(line.reactance_pu) * (math.inf if line.capacity_mw is None else line.capacity_mw)
            corridors[frozenset((line.from_bus, line.to_bus))].append((full_angle, line.name))
    ranked = ([name for _, name in sorted(lines)] for lines in corridors.values())
    return [tuple(names[:count]) for names in ranked for count in range(2, len(names) + 1)]


def line_pairs(case: Case) -> list[Variant]:
    """List all pairs of lines under DC flow if they are few, since weak paths need not share their buses."""
    if not case.network_model.follows_reactances or len(case.lines) > _MOST_PAIRED_LINES:
        return []
    return list(itertools.combinations((line.name for line in case.lines), 2))


def distinct(variants: Iterable[Sequence[str]]) -> list[Variant]:
    """Keep the first of the variants that open the same candidates."""
    found: dict[frozenset[str], Variant] = {}
    for variant in variants:
        found.setdefault(frozenset(variant), tuple(dict.fromkeys(variant)))
    return list(found.values())
