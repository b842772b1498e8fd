import pytest

import mcrel

LINE = (1, 2, 0.1, 0, 0)


def dcline(loss, least_mw=0):
    return [[2, 3, 1, 0, 0, 0, 0, 1, 1, least_mw, 200, 0, 0, 0, 0, 0, loss]]


def test_a_link_that_only_generators_feed_loses_exactly_its_share(matpower, unserved_mwh, warnings_of):
    case = mcrel.load_case(matpower([0, 0, 100], [(1, 100)], [LINE], dcline=dcline(0.05, least_mw=-200)))
    assert unserved_mwh(case) == pytest.approx(5 * 8760)
    assert "losses" not in warnings_of(case)


@pytest.mark.parametrize("loads_mw", [(20, 76), (80, 19)])
def test_a_one_way_link_between_loads_runs_short_at_the_right_load(matpower, unserved_mwh, loads_mw):
    def lost_mwh(capacity_mw):
        return unserved_mwh(mcrel.load_case(matpower([0, *loads_mw], [(1, capacity_mw)], [LINE], dcline=dcline(0.05))))

    assert lost_mwh(100) == 0
    assert lost_mwh(99.9) == pytest.approx(0.1 * 8760, rel=0.051)


def test_a_loss_in_a_loop_is_told_with_its_size_or_refused(matpower, warnings_of, refusal):
    def fields(loss):
        return matpower([0, 0, 100], [(1, 100)], [LINE, (1, 3, 0.1, 10, 0)], dcline=dcline(loss))

    assert "hides up to 9.5 MW of demand (1): DC1" in warnings_of(mcrel.load_case(fields(0.05)))
    assert "'DC1': changes the power that it carries by 40%" in refusal(mcrel.load_case, fields(0.4))
