"""This package reads tables as people save them: encodings, separators, numbers, headers and timestamps."""
