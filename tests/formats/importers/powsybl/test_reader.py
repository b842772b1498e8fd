import math
import zipfile
from collections import Counter

import pytest

import mcrel

powsybl = pytest.importorskip("pypowsybl")
library = powsybl.network
pytestmark = pytest.mark.filterwarnings("ignore")

SUBSTATIONS = library.create_four_substations_node_breaker_network
UCTE = """##C 2007.05.01
##N
##ZFR
FFFFFF11 one          0 2 400.00 0.00000 0.00000 -100.00 0.00000 0.00000 -300.00 9999.00 -9999.0
FFFFFF12 two          0 0        80.0000 0.00000 0.00000 0.00000
FFFFFF21 three        0 0        20.0000 0.00000 0.00000 0.00000
##L
FFFFFF11 FFFFFF12 1 0 0.5000 10.000 0.000000    500 l1
FFFFFF11 FFFFFF12 2 0 0.5000 20.000 0.000000    500 l2
##T
FFFFFF12 FFFFFF21 1 0 400.0 225.0 500.0 0.5000 10.000 0.000000 0.0000   1000 t1
FFFFFF11 FFFFFF21 1 0 400.0 230.0 500.0 0.5000 12.000 0.000000 0.0000   1000 t2
##R
FFFFFF11 FFFFFF21 1                    1.500 90.00 10   2       SYMM
"""
DGS = """$$General;ID(a:40);Descr(a:40);Val(a:40)
1;Version;5.0
$$ElmNet;ID(a:40);loc_name(a:40);fold_id(p);frnom(r)
2;Valley;;50
$$ElmTerm;ID(a:40);loc_name(a:40);fold_id(p);iUsage(i);uknom(r);outserv(i)
3;Dam;2;0;110;0
4;Town;2;0;110;0
$$TypLne;ID(a:40);loc_name(a:40);uline(r);sline(r);rline(r);xline(r);bline(r)
5;Overhead;110;0.4;0.1;0.4;0
$$ElmLne;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);dline(r);nlnum(i);outserv(i)
6;East;2;5;10;2;0
7;West;2;5;30;1;0
$$TypSym;ID(a:40);loc_name(a:40);sgn(r);ugn(r);cosn(r)
8;Machine;100;110;0.9
$$ElmSym;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);ngnum(i);iv_mode(i);pgini(r);qgini(r);usetp(r);Pmax_uc(r)
9;Turbine;2;8;2;1;60;0;1;90
$$ElmLod;ID(a:40);loc_name(a:40);fold_id(p);plini(r);qlini(r);scale0(r)
10;Homes;2;60;0;1.5
$$ElmPvsys;ID(a:40);loc_name(a:40);fold_id(p);pgini(r)
11;Roof;2;5
$$StaCubic;ID(a:40);loc_name(a:40);fold_id(p);obj_bus(i);obj_id(p)
21;a;3;0;6
22;b;4;1;6
23;c;3;0;7
24;d;4;1;7
25;e;3;0;9
26;f;4;0;10
27;g;4;0;11
"""


@pytest.fixture
def assert_same_flows(dc_flows):
    """Gives the case the injections of pypowsybl's DC load flow, and compares the flow of every branch."""

    def check(case, network):
        powsybl.loadflow.run_dc(network, powsybl.loadflow.Parameters(distributed_slack=False))
        sent_mw = network.get_branches().p1.to_dict() | network.get_boundary_lines().query("~paired").p.to_dict()
        for leg in "123":
            sent_mw |= {f"{name} {leg}": mw for name, mw in network.get_3_windings_transformers()[f"p{leg}"].items()}
        expected = {name: mw for name, mw in sent_mw.items() if not math.isnan(mw)}
        lines = {line.name: line for line in case.lines if line.reactance_pu}
        injections_mw = Counter()
        for name, flow_mw in expected.items():
            injections_mw.update({lines[name].from_bus: flow_mw, lines[name].to_bus: -flow_mw})
        flows = dc_flows(case, injections_mw)
        assert max(map(abs, expected.values())) > 10
        assert {name: flows[name] for name in lines} == pytest.approx(dict.fromkeys(lines, 0) | expected, abs=0.01)
        loads_mw = network.get_loads().query("connected and p0 > 0").p0.to_dict()
        assert {load.name: load.peak_mw for load in case.loads}.keys() >= loads_mw.keys()

    return check


def merged_micro_grid():
    network = library.create_micro_grid_be_network()
    network.merge(library.create_micro_grid_nl_network())
    return network


def shifted_six_buses():
    network = library.create_metrix_tutorial_six_buses_network()
    network.update_phase_tap_changers(id="NE_NO_1", tap=25)
    return network


@pytest.mark.parametrize(
    "create",
    [
        library.create_ieee57,
        library.create_ieee300,
        library.create_eurostag_tutorial_example1_network,
        library.create_micro_grid_be_network,
        merged_micro_grid,
        shifted_six_buses,
        SUBSTATIONS,
    ],
)
def test_the_networks_that_it_ships_have_its_flows(assert_same_flows, warnings_of, create):
    case = mcrel.load_case(network := create())
    assert_same_flows(case, network)
    assert "does not know" not in warnings_of(case)


@pytest.mark.parametrize("create", [library.create_ieee14, shifted_six_buses])
@pytest.mark.parametrize(
    ("file", "form"),
    [("a.raw", "PSS/E"), ("a.zip", "CGMES"), ("a.xiidm", "XIIDM"), ("a.jiidm", "JIIDM"), ("a.biidm", "BIIDM")],
)
def test_the_files_that_it_exports_have_its_flows(assert_same_flows, tmp_path, create, file, form):
    create().save(tmp_path / file, form)
    assert_same_flows(mcrel.load_case(tmp_path / file), library.load(tmp_path / file))


def test_a_folder_of_cgmes_files_is_read_like_their_archive(tmp_path):
    library.create_ieee9().save(tmp_path / "a.zip", "CGMES")
    zipfile.ZipFile(tmp_path / "a.zip").extractall(tmp_path / "folder")
    assert mcrel.load_case(tmp_path / "folder").fingerprint == mcrel.load_case(tmp_path / "a.zip").fingerprint


def test_ucte_has_its_flows_capacities_and_ratings(assert_same_flows, tmp_path):
    (path := tmp_path / "a.uct").write_text(UCTE)
    case = mcrel.load_case(path)
    assert_same_flows(case, library.load(path))
    assert (case.generators[0].capacity_mw, case.peak_mw, len(case.phase_shifters)) == (300, 100, 1)
    assert case.lines[0].capacity_mw == pytest.approx(math.sqrt(3) * 380 * 0.5)


def test_dgs_keeps_what_pypowsybl_drops(assert_same_flows, tmp_path, warnings_of):
    (path := tmp_path / "a.dgs").write_text(DGS)
    case = mcrel.load_case(path)
    assert_same_flows(case, library.load(path))
    assert (case.generators[0].count, case.peak_mw, case.lines[0].count) == (2, 90, 2)
    assert case.lines[0].capacity_mw == pytest.approx(math.sqrt(3) * 110 * 0.4)
    assert "Roof" in warnings_of(case)


def test_the_emergency_rating_is_the_temporary_limit_that_lasts_longest(tmp_path, refusal):
    network = library.create_metrix_tutorial_six_buses_network()
    limits = {"name": ["always", "long", "short"], "value": [600, 650, 700], "acceptable_duration": [-1, 1200, 600]}
    for side in ("ONE", "TWO"):
        network.create_loading_limits(element_id=["NO_N_2"] * 3, side=[side] * 3, type=["CURRENT"] * 3, **limits)
    network.per_unit = True
    for rating, amperes in (("normal", 600), ("emergency", 650)):
        lines = {line.name: line for line in mcrel.load_case(network, rating=rating).lines}
        assert lines["NO_N_2"].capacity_mw == pytest.approx(math.sqrt(3) * 380 * amperes / 1000)
    assert network.per_unit
    network.save(tmp_path / "a.raw", "PSS/E")
    assert "rating = 'emergency': cannot be met" in refusal(mcrel.load_case, tmp_path / "a.raw", rating="emergency")


def test_a_regulating_phase_shifter_may_use_its_whole_range():
    network = library.create_metrix_tutorial_six_buses_network()
    degrees = -network.get_phase_tap_changer_steps().alpha
    (shifter,) = mcrel.load_case(network).phase_shifters
    assert shifter.phase_shift_range_degrees == pytest.approx((degrees.min(), degrees.max()))


def test_a_stuck_breaker_takes_out_the_busbar_of_a_real_substation():
    """A fault of the unit GH1 reaches the busbar that feeds LD1 only if the unit's breaker sticks."""

    def lost_mwh(stuck_probability):
        outages = [
            {"name": "GH1", "failure_rate_per_year": 50, "mttr_hours": 1, "switching_hours": 1},
            {"name": "S1VL2_GH1_BREAKER", "stuck_probability": stuck_probability},
        ]
        case = mcrel.load_case(SUBSTATIONS(), outages=outages)
        return mcrel.simulate(case, years=20, jobs=1).eens.value

    assert lost_mwh(0) == 0
    assert lost_mwh(1) > 0.8 * 50 * 80  # LD1 loses its 80 MW for an hour each time


@pytest.mark.parametrize(
    ("file", "form", "marker", "old", "new", "words"),
    [
        ("a.raw", "PSS/E", "94.2", "94.2", "abc", "abc"),
        ("a.raw", "PSS/E", "0.969", "0.969", "x", "cannot be read"),  # the third line of a transformer
        ("a.raw", "PSS/E", "94.2", "3,", "999,", "bus = 999"),
        ("a.raw", "PSS/E", "100.0,35", "35", "29", "Version 29 not supported"),
        ("a.raw", "PSS/E", "END OF INDUCTION", "0 /", "3,'1',1\n0 /", "induction machine"),
        ("a.xiidm", "XIIDM", '"L1-5-1"', ' x="', ' x="a', "cannot be read"),
        ("a.xiidm", "XIIDM", '"L1-5-1"', ' x="', " x=", "cannot be read"),
    ],
)
def test_a_file_that_cannot_be_read_gets_a_message_with_the_line(
    tmp_path, refusal, file, form, marker, old, new, words
):
    library.create_ieee14().save(path := tmp_path / file, form)
    lines = path.read_text().split("\n")
    at = next(at for at, line in enumerate(lines) if marker in line)
    lines[at] = lines[at].replace(old, new, 1)
    path.write_text("\n".join(lines))
    message = refusal(mcrel.load_case, path)
    assert f"{file}, line {at + 1}:" in message
    assert words in message


def test_other_damaged_files_are_refused(tmp_path, refusal):
    library.create_ieee14().save(path := tmp_path / "cut.raw", "PSS/E")
    path.write_text("\n".join(path.read_text().split("\n")[:44]))
    assert "line 44: ends in the branch data" in refusal(mcrel.load_case, path)
    (path := tmp_path / "a.uct").write_text(UCTE.replace("20.000 0", "2x.000 0"))
    assert "a.uct, line 9:" in refusal(mcrel.load_case, path)
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a_EQ.xml", "<rdf>\n<cim>\n</rdf>")
    assert "a.zip, a_EQ.xml, line 3:" in refusal(mcrel.load_case, path)
    assert "no DC grids" in refusal(mcrel.load_case, library.create_ac_dc_monopolar_network())


def test_on_request_a_busbar_fault_is_bypassed_by_the_other_busbar(assert_same_flows, warnings_of):
    """LD2, LD3 and LD4 each have a closed disconnector to the second busbar of S1VL2, and an open one to the first."""
    outages = [{"name": "S1VL2_BBS2", "failure_rate_per_year": 1, "mttr_hours": 100, "switching_hours": 1}]
    fixed, switched = (mcrel.load_case(SUBSTATIONS(), outages=outages, switching=on) for on in (False, True))
    assert warnings_of(fixed).count("without --switching") == 2
    assert Counter((row.kind, row.normally_open) for row in switched.breakers) == Counter(
        (row.kind.lower(), row.open) for row in SUBSTATIONS().get_switches().itertuples()
    )
    assert_same_flows(switched, SUBSTATIONS())
    hours = [mcrel.solve(case).loads["LD2"]["lole"].value for case in (fixed, switched)]
    assert hours == pytest.approx([101 * 8760 / 8861, 1 * 8760 / 8861], rel=1e-6)
