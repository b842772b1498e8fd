"""The time to accredit every class of RTS-GMLC at 0.1 days a year."""

import time
from pathlib import Path

import mcrel

_DATA = Path(__file__).parents[2] / "shared/data/rts-gmlc"


def measure() -> list[tuple[str, float, str, str]]:
    """Return rows of what was measured, the figure, its unit and the target."""
    if not _DATA.is_dir():
        print("Skipped: the RTS-GMLC data in ../shared/data/rts-gmlc is absent.")
        return []
    case = mcrel.load_case(_DATA)
    mcrel.credit(case.with_peak(10_000), "Storage", years=20)  # This compiles the kernels.
    cpu_start = time.process_time()
    result = mcrel.accredit(case, loss_days=0.1)
    cpu_seconds = time.process_time() - cpu_start
    shares = [each.indices[name] for each in result.classes for name in ("marginal_elcc", "average_elcc")]
    what = f"Marginal and average ELCC of the {len(result.classes)} classes of RTS-GMLC at 0.1 days a year"
    widest = max(100 * (each.high - each.low) / 2 for each in shares)
    return [
        (what, result.compute_seconds, "s", "at most 60"),
        ("The same, in processor time", cpu_seconds, "s", ""),
        ("Half-width of the widest 95 % interval", widest, "points", "at most 1"),
    ]
