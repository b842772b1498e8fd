"""This module lists what the reader does with each field and column of a MATPOWER case."""

from mcrel.formats.importers.common.audit import Columns, Unrepresented

COLUMNS = {
    "bus": Columns(
        represented="BUS_I, BUS_TYPE, PD, GS, BUS_AREA",
        harmless="QD, BS, VM, VA, BASE_KV, ZONE, VMAX, VMIN, LAM_P, LAM_Q, MU_VMAX, MU_VMIN",
    ),
    "gen": Columns(
        represented="GEN_BUS, GEN_STATUS, PMAX, PMIN",
        harmless="""PG, QG, QMAX, QMIN, VG, MBASE, PC1, PC2, QC1MIN, QC1MAX, QC2MIN, QC2MAX, RAMP_Q, APF,
            MU_PMAX, MU_PMIN, MU_QMAX, MU_QMIN""",
        reported=(Unrepresented("ramp rates are not applied", {"RAMP_AGC": 0, "RAMP_10": 0, "RAMP_30": 0}),),
    ),
    "branch": Columns(
        represented="F_BUS, T_BUS, BR_X, RATE_A, RATE_B, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX",
        harmless="BR_R, BR_B, RATE_C, PF, QF, PT, QT, MU_SF, MU_ST, MU_ANGMIN, MU_ANGMAX",
    ),
    "dcline": Columns(
        represented="F_BUS, T_BUS, BR_STATUS, PMIN, PMAX, LOSS0, LOSS1",
        harmless="""PF, PT, QF, QT, VF, VT, QMINF, QMAXF, QMINT, QMAXT,
            MU_PMIN, MU_PMAX, MU_QMINF, MU_QMAXF, MU_QMINT, MU_QMAXT""",
    ),
    "if.map": Columns(represented="IFNUM, BRANCHIDX"),
    "if.lims": Columns(represented="IFNUM, LOWER, UPPER"),
}
FIELDS = Columns(
    noun="fields",
    represented=", ".join((*COLUMNS, "if, baseMVA, gen_name, branch_name, gentype, genfuel")),
    harmless="version, case, bus_name, areas, gencost, dclinecost, f, et, success, __*__",
    reported=(
        Unrepresented("no reserve is held back while load is shed", {"reserves*": None}),
        Unrepresented("the commitment data of MOST are not applied", {"xgd": None, "xgd_table": None}),
    ),
)
