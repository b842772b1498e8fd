from datetime import datetime, timedelta

import numpy as np
import pytest
from matplotlib import pyplot

import mcrel
from mcrel.report.curves import chart_drawing
from mcrel.report.layout import positions
from mcrel.report.network import WeakPoints
from mcrel.report.page import _svg
from mcrel.report.risk import loss_hours_by_month_and_hour
from mcrel.results.details import StepRisk
from mcrel.results.views import Chart, Curve


@pytest.fixture(autouse=True)
def no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("step_hours", [0.25, 1, 3])
def test_risk_falls_in_its_month_and_hour(step_hours):
    start = datetime(2023, 11, 30, 22, 30)  # over a new year and a leap day
    lolp = np.random.default_rng(1).random(round(24 * 100 / step_hours))
    expected = np.zeros((12, 24))
    for quarter in range(4 * 24 * 100):
        moment = start + timedelta(hours=quarter / 4)
        expected[moment.month - 1, moment.hour] += lolp[int(quarter / 4 / step_hours)] / 4
    grid = loss_hours_by_month_and_hour(StepRisk(step_hours, f"{start.isoformat()}+05:00", list(lolp), []))
    assert np.array_equal(grid == 0, expected == 0)
    assert grid == pytest.approx(expected)


def test_figures_show_the_numbers_of_the_result(awkward_folder, awkward_case):
    result = mcrel.load_result(awkward_folder)
    assert result.plot_risk().axes[0].collections[0].get_array().sum() == pytest.approx(result.lole.value)
    bars = [bar.get_width() for bar in result.plot("loads").axes[0].patches]
    assert bars == sorted((indices["eens"].value for indices in result.loads.values()), reverse=True)
    days, power_mw = result.plot_worst_year().axes[0].collections[0].get_paths()[0].vertices.T
    area_mwh = 24 * abs(days @ np.roll(power_mw, 1) - power_mw @ np.roll(days, 1)) / 2
    assert area_mwh == pytest.approx(result.worst_year.eens_mwh)
    assert result.plot().get_suptitle() == "Convergence"
    weak = WeakPoints.of(result, awkward_case)
    assert sum(weak.buses.values()) == pytest.approx(1) and weak.out.keys() >= {"=1+1", "_spare"}


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_figure_that_does_not_apply_says_what_it_needs(awkward_folder, awkward_case):
    result = mcrel.load_result(awkward_folder)
    result.plot_network(case=awkward_case).canvas.draw()
    with pytest.raises(mcrel.CaseError, match=r"needs case=.*Choose from .*convergence"):
        result.plot_network()
    with pytest.raises(mcrel.CaseError, match="not the case that gave this result"):
        result.plot_network(case=awkward_case.with_peak(1))


def test_legends_keep_every_name_and_log_axes_bear_zeros(awkward_names):
    curves = [Curve(name, [0, 1], [0, 0], [None, 0], [None, 0]) for name in awkward_names[1:4]]
    svg = _svg(chart_drawing(Chart("", "", "", curves, log_x=True, log_y=True)))
    assert all(f">{name.replace('&', '&amp;')}</text>" in svg for name in awkward_names[1:4])


def test_the_layout_opens_a_ring_and_parts_twins_and_islands():
    ring = positions(8, np.array([(bus, (bus + 1) % 8) for bus in range(8)]))
    radii = np.linalg.norm(ring, axis=1)
    assert radii == pytest.approx(radii.mean(), rel=0.01)
    points = positions(7, np.array([(0, 1), (0, 2), (0, 3), (4, 5)]))
    assert min(np.linalg.norm(points[a] - points[b]) for a in range(7) for b in range(a)) > 0.5
