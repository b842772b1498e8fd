"""This module defines units, tolerances and the sizes past which a case is refused."""

HOURS_PER_YEAR = 8760.0
HOURS_PER_DAY = 24.0
LOSS_TOLERANCE_MW = 1e-6

MAX_COUNT = 100_000
MAX_COMPONENTS = 500_000  # with every copy counted
MAX_STEPS = 5_000_000
MAX_PROFILE_VALUES = 250_000_000  # over all profiles and weather years
MAX_PERIOD_HOURS = 1e8
MAX_EVENTS_PER_YEAR = 10_000_000
MAX_STATES = 4096  # of one chain, or of the members of a traditional common mode together
MAX_LOAD_LEVELS = 10_000  # multi-step levels and uncertainty steps, combined
MAX_POWER_MW = 1e12

SHOWN_STEPS = 5  # of a series with the same fault in many
