"""The job behind each `method` of `simulate`."""

from typing import Any

from mcrel.model.case import Case
from mcrel.simulation.accelerated.choice import accelerated_job
from mcrel.simulation.job import Job
from mcrel.simulation.plain import PlainJob


def build_job(case: Case, method: str, seed: int, *, causes: bool | None, per_year: bool) -> Job[Any]:
    """Pilot runs belong here. They must not depend on the goal, or a run could not be extended."""
    if method == "accelerated":
        return accelerated_job(case, seed, causes=causes, per_year=per_year)
    return PlainJob(case, seed, causes=causes, per_year=per_year)
