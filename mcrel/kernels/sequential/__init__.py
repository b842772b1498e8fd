"""These kernels follow sampled years through their events, and add up the losses.

This is the next-event form of sequential Monte Carlo simulation (Billinton and Li, Reliability Assessment of Electric
Power Systems Using Monte Carlo Methods, 1994). Six words say how years are held and followed:

block   Consecutive years that one call simulates. Each is a row of the tally.
lane    The place of one year among those whose histories are drawn together in vector code.
pass    One run through a year's history, at one load level and in one weather year.
step    The time for which the chronologies keep their values, mostly an hour.
window  A fixed part of the year, mostly a day, that the screen proves safe or finds critical.
span    A run of critical windows, which is followed from event to event.
"""
