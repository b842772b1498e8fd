"""This package reads time series as they are published. The reader works in four stages, and knows forms rather than
publishers.

1. `extent` and `table` find the table among the comments and notes, and `day_rows` turns a row for each day into a
   row for each step.
2. `roles` classifies the columns: dates, clocks, counters, zones and values.
3. `readings` lists the ways in which these columns could tell the time, `spacing` lays each on an even grid, with
   `daylight_saving` for the clock changes, and `time_axis` takes the first that fits.
4. `values` reads the numbers, `units` turns them into MW or shares, and `gaps` refuses or fills what is missing.

`reader` runs the stages for the keys of one profile.
"""
