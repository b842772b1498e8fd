"""The load levels of a case are all the combinations of the forecast error and the multi-step profiles' levels."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcrel.model.case import Case
from mcrel.model.limits import MAX_LOAD_LEVELS
from mcrel.model.problems import CaseError, Problem
from mcrel.model.profiles import MultiStep
from mcrel.model.settings import FORECAST_STEP_PROBABILITIES


@dataclass(frozen=True)
class Levels:
    """Different multi-step profiles are independent of each other. The forecast error moves all loads together."""

    shapes: dict[str, int]  # the column of each multi-step profile; every other load takes column 0
    factors: NDArray[np.float64]  # [level, column]
    weights: NDArray[np.float64]  # [level]
    forecast_step: NDArray[np.int64]  # [level] rising

    @classmethod
    def of(cls, case: Case) -> "Levels":
        models = {name: model for name, model in sorted(case.used_profiles.items()) if isinstance(model, MultiStep)}
        deviation = case.study.load_uncertainty
        errors = [(1 + (step - 3) * deviation, share) for step, share in enumerate(FORECAST_STEP_PROBABILITIES)]
        axes = [errors if deviation else [(1.0, 1.0)]]
        axes += [
            [pair for pair in zip(model.levels, model.weights, strict=True) if pair[1]] for model in models.values()
        ]
        count = math.prod(map(len, axes))
        if count > MAX_LOAD_LEVELS:
            reason = f"the multi-step profiles combine to {count:,} load levels, past the limit of {MAX_LOAD_LEVELS:,}"
            raise CaseError(Problem(reason, "Let loads share one profile", case.source, "profiles"))
        grid = np.array(list(itertools.product(*axes)))
        factors = grid[:, :, 0].copy()
        factors[:, 1:] *= factors[:, :1]
        if any(load.held_reserve_mw for load in case.loads):  # reserves take a last column, which no error moves
            factors = np.c_[factors, np.ones(count)]
        shapes = {name: column for column, name in enumerate(models, 1)}
        return cls(shapes, factors, grid[:, :, 1].prod(axis=1), np.arange(count) // (count // len(axes[0])))
