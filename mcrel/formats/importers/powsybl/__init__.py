"""This package holds the reader of PSS/E, CGMES, UCTE, PowerFactory and IIDM files, through pypowsybl."""
