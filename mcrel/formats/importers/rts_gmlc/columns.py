"""This module lists what the reader does with each column of RTS-GMLC's source data."""

from mcrel.formats.importers.common.audit import Columns, Unrepresented

_CONVERTER = (
    *("Series Bridges", "Max Firing Angle", "Min Firing Angle", "R Commutating", "X Commutating", "baseKV"),
    *("Tr Ratio", "Tap Setpoint", "Tap Max", "Tap Min", "Tap Step"),
)
_STATION_OUTAGES = (
    *("* Station FOR Active", "* Station FOR Passive", "* Station Scheduled Maint Rate"),
    *("* Station Scheduled Maint*Hours", "* Switching Time Hours"),
    *("Line Outage Prob ?", "Line Outage Rate ?", "Line Outage Dur ?", "Line Outage Loading ?"),
)
_FLEXIBILITY = (
    *("PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min"),
    *("Start Time Cold Hr", "Start Time Warm Hr", "Start Time Hot Hr"),
)
_TRANSIENT = "transient outages have no duration, and are not applied"

COLUMNS = {
    "bus.csv": Columns(
        represented="Bus ID, MW Load, MW Shunt G, Area",
        harmless="Bus Name, BaseKV, Bus Type, MVAR Load, V Mag, V Angle, MVAR Shunt B, Sub Area, Zone, lat, lng",
    ),
    "gen.csv": Columns(
        represented="""GEN UID, Bus ID, Unit Type, Category, PMax MW, FOR, MTTF Hr, MTTR Hr, Scheduled Maint Weeks,
            Pump Load MW, Storage Roundtrip Efficiency""",
        harmless="""Gen ID, Unit Group, Fuel, MW Inj, MVAR Inj, V Setpoint p.u., QMax MVAR, QMin MVAR,
            Start Heat * MBTU, Non Fuel * Cost $, Fuel Price $/MMBTU, Output_pct_?, HR_avg_?, HR_incr_?, VOM,
            Fuel Sulfur Content %, Emissions * Lbs/MMBTU, Damping Ratio, Inertia MJ/MW, Base MVA, Transformer X p.u.,
            Unit X p.u.""",
        reported=(
            Unrepresented("units give any output at once, up to their capacity", dict.fromkeys(_FLEXIBILITY, 0)),
        ),
    ),
    "branch.csv": Columns(
        represented="UID, From Bus, To Bus, X, Cont Rating, LTE Rating, Perm OutRate, Duration, Tr Ratio",
        harmless="R, B, STE Rating, Length",
        reported=(Unrepresented(_TRANSIENT, {"Tran OutRate": 0}),),
    ),
    "dc_branch.csv": Columns(
        represented="UID, From Bus, To Bus, MW Load, Line FOR Perm, MTTR Line Hours",
        harmless="Control Mode, R Line, V Mag kV, R Compound, Margin, Metered end, "
        + ", ".join(f"{end} {column}" for end in ("From", "To") for column in _CONVERTER),
        reported=(
            Unrepresented(_TRANSIENT, {"Line FOR Trans": 0}),
            Unrepresented(
                "HVDC links fail at their line's rate; station outages and partial states are not used",
                dict.fromkeys(_STATION_OUTAGES, 0),
            ),
        ),
    ),
    "storage.csv": Columns(
        represented="GEN UID, Storage, Max Volume GWh, Initial Volume GWh, position",
        reported=(
            Unrepresented(
                "stores have the power limits of gen.csv alone, and need no energy to start",
                dict.fromkeys(("Start Energy", "Inflow Limit GWh", "Rating MVA"), 0),
            ),
        ),
    ),
    "timeseries_pointers.csv": Columns(
        represented="Simulation, Object, Parameter, Scaling Factor, Data File", harmless="Category"
    ),
}
