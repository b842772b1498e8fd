"""The time to a battery's capacity credit on the RTS-79."""

import mcrel


def measure() -> list[tuple[str, float, str, str]]:
    """Rows of what was measured, the figure, its unit and the target."""
    case = mcrel.load_case("rts79").replace(storage=[{"name": "Battery", "power_mw": 200, "energy_mwh": 800}])
    mcrel.credit(case, "Battery", years=100)  # compiles
    result = mcrel.credit(case, "Battery")
    elcc = result.elcc_mw
    what = "ELCC and EFC of a 200 MW, 800 MWh battery on RTS-79"
    return [
        (what, result.compute_seconds, "s", "at most 30"),
        ("Half-width of that ELCC's 95 % interval", (elcc.high - elcc.low) / 2, "MW", "at most 1"),
    ]


if __name__ == "__main__":
    for row in measure():
        print("{}: {:.3g} {} ({})".format(*row))
