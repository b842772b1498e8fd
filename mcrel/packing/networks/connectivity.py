"""This packs the network model for feeders in which only disconnection can lose load."""

from mcrel.kernels.networks.connectivity import Connectivity
from mcrel.kernels.networks.margin_bounds import Margins
from mcrel.packing.case import PackedCase
from mcrel.packing.networks.margin_bounds import ScreenRows


class ConnectivityModel:
    def __init__(self, packed: PackedCase) -> None:
        self.margins: Margins | None = None
        self.screen_rows = ScreenRows()
        self.microseconds_per_solve = 0.3

    def new_solver(self) -> Connectivity:
        return Connectivity()
