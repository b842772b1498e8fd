"""This samples the history of normal and adverse weather in one year, and before it."""

import numpy as np

from mcrel.jit.bundle import Bundle, Floats, Key
from mcrel.jit.compiler import kernel
from mcrel.kernels.core.rng import Word, exponential, mix, stream_key, uniform


class WeatherHistory(Bundle):
    key: Key
    adverse_share: float
    scales: Floats  # [normal, adverse] mean hours, or 1 / hazard per step
    lead_in_hours: float  # how far before hour 0 the history is needed
    end_hours: Floats  # [spell] rising; spells are adverse at odd positions
    first: int  # the spells in use
    last: int


@kernel
def draw_weather(weather: WeatherHistory, of_year: Word, horizon_hours: float, step_hours: float) -> bool:
    """Draws the weather of one year, and returns whether there was room for it.

    A two-state chain looks the same backwards, so the past is drawn from hour 0 on a stream of its own. However
    far back some component needs it, the others see the same weather.
    """
    ends = weather.end_hours
    key = stream_key(of_year, weather.key)
    now = len(ends) // 4 * 2 + (uniform(key, 0) < weather.adverse_share)
    spell, hour = now, 0.0
    while hour <= horizon_hours:
        if spell == len(ends):
            return False
        length = exponential(key, 1 + spell - now) * weather.scales[spell % 2]
        hour += (np.floor(length) + 1) * step_hours if step_hours > 0 else length
        ends[spell] = hour
        spell += 1
    weather.last = spell
    spell, hour, key = now, 0.0, mix(key)
    while hour > -weather.lead_in_hours:
        if spell == 0:
            return False
        length = exponential(key, now - spell) * weather.scales[spell % 2]
        hour -= (np.floor(length) + (spell < now)) * step_hours if step_hours > 0 else length
        spell -= 1
        ends[spell] = hour
    weather.first = spell
    return True
