"""This study gives the probability, frequency and duration of each capacity margin."""
