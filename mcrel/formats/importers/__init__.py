"""This package holds readers for the files of other tools. Each fills a `Draft`, and lists what it does with every
column.
"""
