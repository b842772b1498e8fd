"""This model solves linear programs. It serves DC flow, and transport networks with general interfaces."""
