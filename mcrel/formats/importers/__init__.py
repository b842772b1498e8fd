"""Readers for the files of other tools. Each fills a `Draft`."""
