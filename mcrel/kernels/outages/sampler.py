"""The sampler is the one source of outage histories, for every simulated study."""

from mcrel.jit.bundle import Bundle, Flags, Floats, Floats2, Key
from mcrel.jit.compiler import kernel
from mcrel.kernels.core.rng import choose, stream_key, uniform, year_key
from mcrel.kernels.outages.multi_state import Chains, draw_chain
from mcrel.kernels.outages.rate_following import RateFollowers, draw_rate_followers
from mcrel.kernels.outages.sectioning import NoFixedTimes, add_fixed_times
from mcrel.kernels.outages.spells import END, START, STATE, Outages, record
from mcrel.kernels.outages.two_state import Cycles, Lanes, draw_cycles
from mcrel.kernels.outages.weather import WeatherHistory, draw_weather


class Sampler(Bundle):
    seed: Key
    weather_year_key: Key
    weather_year_cumulative: Floats
    cycles: Cycles
    fixed_times: NoFixedTimes
    followers: RateFollowers
    chains: Chains
    is_deferred: Flags  # [chain] `draw_years` leaves it to `draw_deferred`
    planned: Floats2  # [spell, (START, END, STATE)], the same in every year
    has_weather: bool
    weather: WeatherHistory
    lanes: Lanes


@kernel
def draw_years(sampler: Sampler, outages: Outages, first_year: int, years: int) -> None:
    """Fills one lane of `outages` for each year."""
    outages.lanes = years
    for lane in range(years):
        outages.year_keys[lane] = year_key(sampler.seed, first_year + lane)
        outages.counts[lane] = 0
    weather_years = len(sampler.weather_year_cumulative)
    if weather_years > 1:
        for lane in range(years):
            pick = uniform(stream_key(outages.year_keys[lane], sampler.weather_year_key), 0)
            outages.weather_years[lane] = choose(sampler.weather_year_cumulative, 0, weather_years, pick)
    draw_cycles(sampler.cycles, sampler.lanes, outages)
    add_fixed_times(sampler.fixed_times, outages)
    planned, chains = sampler.planned, sampler.chains
    for lane in range(years):
        for spell in range(len(planned)):
            record(outages, lane, int(planned[spell, STATE]), planned[spell, START], planned[spell, END])
        if sampler.has_weather and not draw_weather(
            sampler.weather, outages.year_keys[lane], outages.horizon_hours, chains.step_hours
        ):
            outages.overflowed = True
            return
        for chain in range(len(chains.keys)):
            if not sampler.is_deferred[chain]:
                draw_chain(chains, chain, sampler.weather, outages, lane)
        if len(sampler.followers.keys):
            draw_rate_followers(sampler.followers, outages, lane)


@kernel
def draw_deferred(sampler: Sampler, outages: Outages, lane: int) -> None:
    """Adds the chains that a year may not need. Each has a stream of its own, so that no history changes."""
    for chain in range(len(sampler.is_deferred)):
        if sampler.is_deferred[chain]:
            draw_chain(sampler.chains, chain, sampler.weather, outages, lane)
