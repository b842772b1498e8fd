import pytest

import mcrel
from mcrel.simulation.runner import forecast
from mcrel.simulation.runner.forecast import Forecast
from mcrel.simulation.runner.loop import RunLoop, Standing
from mcrel.simulation.runner.stopping import Goal

GOAL = Goal(0.01, 1000, stops_early=True)


def stages(interrupt_at=None):
    for samples in range(100, 1001, 100):
        if samples == interrupt_at:
            raise KeyboardInterrupt
        yield samples


@pytest.mark.parametrize(
    ("goal", "precise_from", "give_up_from", "interrupt_at", "ends", "notice"),
    [
        (GOAL, 300, 2000, None, 300, None),
        (Goal(0.01, 1000, stops_early=False), 300, 2000, None, 1000, None),
        (GOAL, 2000, 2000, None, 1000, "was not reached in max_years = 1,000"),
        (GOAL, 2000, 400, None, 400, "was not reached in 400 years: it is hopeless"),
        (GOAL, 2000, 2000, 300, 200, "Interrupted after 200 years"),
    ],
)
def test_how_a_run_ends(goal, precise_from, give_up_from, interrupt_at, ends, notice):
    def assess(samples):
        reason = "it is hopeless" if samples >= give_up_from else ""
        return Standing(samples, samples >= precise_from, 0.0, reason_to_give_up=reason)

    loop = RunLoop(goal)
    assert loop.run(stages(interrupt_at), assess) == ends
    assert loop.fields == {"years": ends, "converged": notice is None, "interrupted": interrupt_at is not None}
    assert [notice in each for each in loop.notices] == ([True] if notice else [])


def test_ctrl_c_before_any_result_is_passed_on():
    with pytest.raises(KeyboardInterrupt):
        RunLoop(GOAL).run(stages(100), lambda samples: Standing(samples, False, 0.0))


@pytest.mark.parametrize(
    ("share_of_needed", "expected"),
    [
        (0.1, None),
        (0.004, "needs about 7,500,000 years. The run will take about 12 minutes more"),
        (0.0, "would take about 33 minutes more, and end unconverged"),
    ],
)
def test_a_precision_that_is_far_off_is_announced_once(caplog, share_of_needed, expected):
    """The run makes 10,000 years a second."""
    watched = Forecast(Goal(0.01, 20_000_000, True), "years", ("use --exact",))
    for second in (0, 1, 3, 3):
        watched.warn_if_far_off(second, 10_000 * second, share_of_needed)
    texts = [" ".join(text.split()) for text in caplog.messages]
    assert [expected in text and "use --exact" in text for text in texts] == ([True] if expected else [])


def test_a_run_that_sees_no_loss_says_so_without_a_progress_bar(caplog, monkeypatch):
    monkeypatch.setattr(forecast, "_WATCHED_SECONDS", 1e-9)

    def interrupt_once_warned(reached, share):
        if caplog.messages or reached.years > 10**6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mcrel.simulate(mcrel.load_case("rbts").with_peak(20), max_years=10**12, jobs=1, progress=interrupt_once_warned)
    assert "--method accelerated" in " ".join(caplog.text.split())
