"""These checks make sure that a component's states and transitions form one irreducible Markov chain."""

from collections.abc import Iterator

from mcrel.model.problems import Problem, suggest


def state_problems(
    states: list[tuple[str, float]], transitions: list[tuple[str, str, float]], full_mw: float | None
) -> Iterator[Problem]:
    """Yield the problems of states (name, capacity in MW) and transitions (from, to, rate per year)."""
    names = [name for name, _ in states]
    if len(set(names)) != len(names) or len(names) < 2:
        yield Problem("needs two or more states with different names", "List each state once", "", "states", names)
        return
    for name, capacity_mw in states:
        if full_mw is None or capacity_mw > full_mw:
            reason = f"state {name!r} has more capacity than the component is rated for"
            yield Problem(reason, "Rate it at its best state's capacity", "", "states", capacity_mw)
    for number, (source, target, _) in enumerate(transitions, 1):
        for key, name in (("from", source), ("to", target)):
            if name not in names:
                yield Problem(
                    "is not one of its states", suggest(name, names), "", f"transitions[{number}].{key}", name
                )
        if source == target:
            yield Problem("leads to itself", "Remove it", "", f"transitions[{number}]", source)
    moves = [(source, target) for source, target, rate_per_year in transitions if rate_per_year > 0]
    onward, back = _reached(names[0], moves), _reached(names[0], [(to, start) for start, to in moves])
    for name in names:
        if name not in back:
            reason = f"state {name!r} is a dead end: nothing leads from it back to {names[0]!r}"
            yield Problem(reason, f"Add a transition from {name!r}", key="transitions")
        elif name not in onward:
            reason = f"state {name!r} cannot be reached from {names[0]!r}, which is a dead end for it"
            yield Problem(reason, f"Add a transition to {name!r}, or remove the state", key="transitions")


def _reached(start: str, moves: list[tuple[str, str]]) -> set[str]:
    targets: dict[str, list[str]] = {}
    for source, target in moves:
        targets.setdefault(source, []).append(target)
    seen, pending = {start}, [start]
    while pending:
        fresh = set(targets.get(pending.pop(), ())) - seen
        seen |= fresh
        pending.extend(fresh)
    return seen
