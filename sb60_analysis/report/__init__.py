"""A run for people to read: its words, its folder, and the self-contained HTML report."""
