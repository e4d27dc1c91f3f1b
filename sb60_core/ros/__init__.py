"""Topics, message conversion and node helpers."""
