"""A state in which HiGHS fails is tried in other ways before it ends a run."""

import highspy
import numpy as np
import pytest
from dc_twin import Twin, random_case

from mcrel.kernels.contingencies.evaluate import curtail_step
from mcrel.packing.case import PackedCase
from mcrel.packing.networks import highs
from mcrel.packing.networks.dc import DcModel


def assert_highs_sheds_as_the_twin(close_mw):
    packed = PackedCase(random_case(101, round_numbers=False).with_peak(900))
    solver, state = DcModel(packed).new_solver(), packed.new_state()
    solver.program.tableau.basic = np.zeros(0)  # no room for any row
    assert curtail_step(solver, packed.system, state, 0, True) > 1
    assert solver.program.fallbacks > 0
    assert state.curtailed_mw == pytest.approx(Twin(packed, state).split(), abs=close_mw)


def test_the_interior_point_method_takes_over_from_the_simplex_method(monkeypatch):
    class WithoutSimplex(highspy.Highs):
        def getModelStatus(self):
            is_simplex = self.getOptions().solver == "simplex"
            return highspy.HighsModelStatus.kUnknown if is_simplex else super().getModelStatus()

    monkeypatch.setattr(highspy, "Highs", WithoutSimplex)
    assert_highs_sheds_as_the_twin(1e-4)


def test_an_objective_that_rounding_has_made_infeasible_is_given_leeway(monkeypatch):
    """The least curtailment is fixed with less of every load shed than can be."""
    hold_best = highs._Model.hold_best

    def hold_better_than_best(model, variables, sign):
        hold_best(model, variables, sign)
        if len(variables) == len(model.program.fixed_mw) and model.program.objective_count > 1:
            model.values[variables] -= 1e-4 * (model.values[variables] > 1)
            model._fix(variables)

    monkeypatch.setattr(highs._Model, "hold_best", hold_better_than_best)
    packed = PackedCase(random_case(101, round_numbers=False).with_peak(900))
    solver, state = DcModel(packed).new_solver(), packed.new_state()
    solver.program.tableau.basic = np.zeros(0)
    lost_mw = curtail_step(solver, packed.system, state, 0, True)
    assert state.curtailed_mw.sum() == pytest.approx(lost_mw, abs=1e-3)
    monkeypatch.setattr(highs, "_LEEWAYS_MW", (0.0,))
    with pytest.raises(ArithmeticError):
        curtail_step(solver, packed.system, state, 0, True)
