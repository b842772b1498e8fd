"""Tables, plots, HTML and files written."""
