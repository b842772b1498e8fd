from matplotlib import pyplot

import mcrel
from mcrel.report.feeder_layout import FeederLayout


def test_the_feeders_are_drawn_with_each_load_and_its_saidi():
    case = mcrel.load_case("rbts-bus2")
    figure = mcrel.solve(case).plot("network", case=case)
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert {"LP1\n3.58 h", "LP8\n0.543 h"} <= set(texts)
    pyplot.close(figure)


def test_no_two_buses_share_a_place():
    parents = {0: None} | {node: (node - 1) // 3 for node in range(1, 60)}
    points = FeederLayout(parents, {59}, lambda node: node).points
    assert len(set(points.values())) == len(parents)
