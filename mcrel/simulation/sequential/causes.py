"""Why load was lost: the energy that comes with each outage, each combination of them, and each binding limit."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcrel.kernels.sequential import loss_log
from mcrel.packing.case import PackedCase
from mcrel.results.details import Cause, Causes
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import mean_estimate
from mcrel.results.moments import Moments
from mcrel.simulation.sequential.plan import Plan
from mcrel.simulation.sequential.worker import Block

KINDS = ("generation", "congestion", "disconnection")
_MOST_COMBINATIONS = 20_000
_LISTED_COMBINATIONS = 50

Sums = dict[tuple[str, ...], NDArray[np.float64]]  # over years: energy, its square, its cube, and years with any


def _power_sums(
    keys: NDArray[np.int64], years: NDArray[np.int64], energy_mwh: NDArray[np.float64], size: int
) -> NDArray[np.float64]:
    """[key, power], after adding up each key's energy within each year."""
    pairs, position = np.unique(years * size + keys, return_inverse=True)
    annual = np.bincount(position, energy_mwh, len(pairs))
    return np.stack([np.bincount(pairs % size, terms, size) for terms in (annual, annual**2, annual**3, annual > 0)], 1)


def _label(packed: PackedCase, member: int) -> tuple[str, list[str]]:
    """An outage's name and the components that it takes out; or no name and a binding line."""
    if member < 0:
        return "", [packed.branches[-1 - member].row.name]
    process, state = packed.process_of(member)
    if process.kind == "load":
        return "", []
    names = [packed.elements.components[effect.element].name for effect in process.effects[state]]
    return process.label(state), [*names, process.name] if process.kind == "common-mode" else names


@dataclass(frozen=True)
class CauseTotals:
    groups: dict[str, Sums]
    forgotten_mwh: float = 0.0  # the most that one combination may have lost by being dropped from the list

    @classmethod
    def of(cls, plan: Plan, block: Block) -> "CauseTotals":
        packed, log = plan.packed, block.losses
        years, weight = log[:, loss_log.ROW].astype(np.int64), log[:, loss_log.WEIGHT]
        weight = weight * block.year_weights[years]
        energy_mwh = weight * log[:, loss_log.ENERGY]
        labels = {member: _label(packed, member) for member in np.unique(block.loss_members).tolist()}
        numbers: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
        hits: dict[str, list[tuple[int, int]]] = defaultdict(list)
        members = block.loss_members.tolist()
        for position, (first, last) in enumerate(log[:, loss_log.FIRST_MEMBER :].astype(np.int64).tolist()):
            found = [labels[member] for member in members[first:last]]
            keys: dict[str, set[tuple[str, ...]]] = {
                "combinations": {tuple(sorted(state for state, _ in found if state))},
                "components": {(name,) for state, names in found if state for name in names},
                "binding_lines": {(name,) for state, names in found if not state for name in names},
            }
            for group, causes in keys.items():
                hits[group] += [(numbers[group].setdefault(cause, len(numbers[group])), position) for cause in causes]
        groups: dict[str, Sums] = {}
        for group in ("components", "combinations", "binding_lines"):
            key, entry = np.array(hits[group], np.int64).reshape(-1, 2).T
            sums = _power_sums(key, years[entry], energy_mwh[entry], max(len(numbers[group]), 1))
            groups[group] = dict(zip(numbers[group], sums, strict=False))
        generation, disconnection = (
            weight * log[:, column] for column in (loss_log.GENERATION, loss_log.DISCONNECTION)
        )
        parts = np.array([generation, energy_mwh - generation - disconnection, disconnection])
        parts[parts < 1e-9 * energy_mwh] = 0.0  # rounding
        groups["kinds"] = {
            (kind,): _power_sums(years * 0, years, part, 1)[0] for kind, part in zip(KINDS, parts, strict=True)
        }
        return cls(groups)

    def __add__(self, later: "CauseTotals") -> "CauseTotals":
        groups = {group: dict(sums) for group, sums in self.groups.items()}
        for group, sums in later.groups.items():
            for names, terms in sums.items():
                groups[group][names] = groups[group][names] + terms if names in groups[group] else terms
        forgotten_mwh = self.forgotten_mwh + later.forgotten_mwh
        if len(groups["combinations"]) > _MOST_COMBINATIONS:
            ranked = _ranked(groups["combinations"])
            groups["combinations"] = dict(ranked[: _MOST_COMBINATIONS // 2])
            forgotten_mwh += float(ranked[_MOST_COMBINATIONS // 2][1][0])
        return CauseTotals(groups, forgotten_mwh)

    def scaled(self, factor: float) -> "CauseTotals":
        powers = factor ** np.array([1, 2, 3, 0])
        groups = {
            group: {names: terms * powers for names, terms in sums.items()} for group, sums in self.groups.items()
        }
        return CauseTotals(groups, self.forgotten_mwh * factor)

    def summary(self, years: int, is_random: bool) -> Causes:
        def estimate(terms: NDArray[np.float64], allowance_mwh: float = 0.0) -> Estimate:
            mean = terms[0] / years
            if not is_random:
                return Estimate.exact(mean, UNITS["eens"])
            squares = max(terms[1] - terms[0] * mean, 0.0)
            cubes = terms[2] - 3 * mean * terms[1] + 2 * mean**2 * terms[0]
            found = mean_estimate(Moments(years, mean, np.array(squares), cubes, terms[3]), UNITS["eens"], floor=0.0)
            high = None if found.high is None else found.high + allowance_mwh / years
            return Estimate(found.value, found.stderr, found.low, high, found.unit)

        def listed(group: str, most: int | None = None, allowance_mwh: float = 0.0) -> list[Cause]:
            return [
                Cause(list(names), estimate(terms, allowance_mwh))
                for names, terms in _ranked(self.groups[group])[:most]
            ]

        return Causes(
            {kind: estimate(self.groups["kinds"][kind,]) for kind in KINDS},
            listed("components"),
            listed("combinations", _LISTED_COMBINATIONS, self.forgotten_mwh),
            listed("binding_lines"),
        )


def _ranked(sums: Sums) -> list[tuple[tuple[str, ...], NDArray[np.float64]]]:
    return sorted(sums.items(), key=lambda entry: (-entry[1][0], entry[0]))
