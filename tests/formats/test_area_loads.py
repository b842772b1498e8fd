import pandas as pd
import pytest

import mcrel


@pytest.fixture
def case():
    return mcrel.Case(
        generators=[{"name": "Plant", "bus": "A", "capacity_mw": 100}],
        loads=[{"name": bus, "bus": bus, "peak_mw": mw} for bus, mw in zip("ABC", (10, 30, 5), strict=True)],
        buses=[{"name": bus, "area": area} for bus, area in zip("ABC", "112", strict=True)],
    )


def series_mw(case):
    return {load.name: (load.peak_mw * case.profile(load.profile).values).tolist() for load in case.loads}


@pytest.mark.parametrize("header", ["time,2,1,Total", "Time,Area 2 (MW),Area 1 (MW),Total"])
def test_each_series_is_shared_among_its_loads_by_size(case, tmp_path, warnings_of, header):
    (tmp_path / "areas.csv").write_text(f"{header}\n2024-01-01 00:00,8,80,88\n2024-01-01 00:30,4,160,164\n")
    shared = mcrel.load_case(case, area_loads=tmp_path / "areas.csv")
    assert series_mw(shared) == {"A": [20, 40], "B": [60, 120], "C": [8, 4]}
    assert (shared.step_hours, shared.timeline.start.year, "areas.csv" in warnings_of(shared)) == (0.5, 2024, False)


def test_a_data_frame_does_too_and_added_load_comes_on_top(case):
    shared = mcrel.load_case(case, area_loads=pd.DataFrame({1: [80, 160], 2: [8, 4]}), add_load_mw=4)
    assert series_mw(shared) == {"A": pytest.approx([21, 41]), "B": pytest.approx([63, 123]), "C": [12, 8]}


def test_areas_and_series_that_do_not_match_are_told(case, refusal, warnings_of):
    assert "area = '2': has no series" in refusal(mcrel.load_case, case, area_loads={"1": [5, 6]})
    warnings = warnings_of(mcrel.load_case(case, area_loads={"1": [0.5, 1], "2": [5, 6], "3": [1, 2]}))
    assert "not used: 3" in warnings
    assert "series of 1 is taken as MW, but looks like shares" in warnings


def test_an_area_is_never_taken_for_the_number_of_a_column(case, tmp_path, refusal):
    (tmp_path / "areas.csv").write_text("time,1,West\n2024-01-01 00:00,8,80\n2024-01-01 01:00,4,160\n")
    assert "area = '2': has no series" in refusal(mcrel.load_case, case, area_loads=tmp_path / "areas.csv")


def test_a_case_without_areas_takes_one_series(matpower, tmp_path, refusal):
    fields = matpower([10, 30], [(1, 99)], [(1, 2, 0.1, 99, 0)])
    (tmp_path / "load.csv").write_text("hour,1\n1,40\n2,80\n")
    case = mcrel.load_case(fields, area_loads=tmp_path / "load.csv")
    assert series_mw(case) == {"Load_B1": [10, 20], "Load_B2": [30, 60]}
    assert "constant all year" not in " ".join(case.notices)
    assert "the case has no areas" in refusal(mcrel.load_case, fields, area_loads={"1": [5], "2": [6]})


@pytest.mark.parametrize("option", [{"area_loads": {"1": [5, 6], "2": [7, 8]}}, {"add_load_mw": 4}])
@pytest.mark.parametrize("profile", ["shape", "relief"])
def test_a_profile_of_loads_stays_if_a_curve_or_an_emergency_step_reads_it(case, option, profile):
    curve = {"relief": {"of": "shape", "points": [[0, 0], [1, 1]]}} if profile == "relief" else {}
    step = {"name": "Appeal", "bus": "A", "power_mw": 1, "power_profile": profile}
    case = case.add(profiles={"shape": [0.5, 1], **curve}, emergency_steps=[step]).update("loads", profile="shape")
    assert mcrel.load_case(case, **option).profile(profile).values.tolist() == [0.5, 1]
