"""This lists the corrections that make the sums in an earlier version's checkpoint wrong.

Such a checkpoint still opens with `load_result`, but `--resume` refuses it and gives the reason. Whoever corrects a
result adds an entry to `CORRECTIONS`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from mcrel.model.case import Case
from mcrel.version import __version__

RESUMABLE_VERSIONS = ("0.1.0", __version__)  # These are in the order of their release.


@dataclass(frozen=True)
class Correction:
    affects: Callable[[Case], bool]
    sentence: str  # It says what the earlier versions got wrong, such as "It counted days from hour 0."
    version: str = "0.2.0"  # This is the first version that has the correction.


CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        lambda case: not case.timeline.days_are_blocks,
        "It counted the days with a loss in blocks of 24 h from hour 0, and not by the case's calendar.",
    ),
)


def corrections_since(version: str, case: Case) -> list[str]:
    """Say what has been corrected for this case since one of the `RESUMABLE_VERSIONS`."""
    later_versions = RESUMABLE_VERSIONS[RESUMABLE_VERSIONS.index(version) + 1 :]
    return [each.sentence for each in CORRECTIONS if each.version in later_versions and each.affects(case)]
