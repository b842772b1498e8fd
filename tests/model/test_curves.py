import pytest

import mcrel

DEGREES = [-30, -15, -2.5, 10, 35] * 12
RATES = {"of": "temperature", "points": [[10, 0.025], [-15, 0.149]]}
RATING = {"of": "temperature", "points": [[10, 1], [40, 0.7]]}


def case_with(profiles, **keys):
    return mcrel.Case(
        generators=[{"name": "Gas", "capacity_mw": 100, "profile": "rating"} | keys],
        loads=[{"name": "Town", "peak_mw": 80}],
        profiles={"temperature": DEGREES, "rating": RATING} | profiles,
    )


def test_a_curve_is_linear_between_its_points_and_flat_beyond():
    case = case_with({"rates": RATES}, forced_outage_rate_profile="rates", mttr_hours=40)
    assert case.profile("rates").values[:5] == pytest.approx([0.149, 0.149, 0.087, 0.025, 0.025])
    assert case.notices == ()
    assert mcrel.solve(case_with({})).eens.value == pytest.approx(12 * (80 - 75))


def test_it_follows_the_weather_year_and_survives_a_file(tmp_path):
    (tmp_path / "cold.csv").write_text("temperature\n" + "\n".join(map(str, DEGREES)))
    years = {"by_weather_year": {"cold": tmp_path / "cold.csv", "hot": [40] * 60}}
    case = case_with({}).replace(
        profiles={"temperature": years, "rating": RATING}, weather_years=[{"name": "cold"}, {"name": "hot"}]
    )
    assert mcrel.solve(case).eens.value == pytest.approx((12 * 5 + 60 * 10) / 2)
    assert mcrel.load_case(mcrel.convert(case, tmp_path / "saved")).fingerprint == case.fingerprint


@pytest.mark.parametrize(
    ("profiles", "keys", "message"),
    [
        ({}, {"profile": "temperature"}, "only a curve can read"),
        ({"rating": [1] * 60}, {}, "is negative"),
        ({"rating": RATING | {"of": "temp"}}, {}, "'temperature' if that"),
        ({"rating": RATING | {"of": "rating"}}, {}, "leads back"),
        ({"rating": RATING | {"of": "ieee-rts-15-step"}}, {}, "is a load model"),
        ({"rating": RATING | {"points": [[1, 1], [1, 0.5]]}}, {}, "two values at 1"),
        ({"rating": RATING | {"points": [[1, -1]]}}, {}, "below 0"),
    ],
)
def test_bad_input(profiles, keys, message):
    with pytest.raises(mcrel.CaseError, match=message):
        case_with(profiles, **keys)
