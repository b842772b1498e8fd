"""These pieces are shared by several studies."""
