"""What a run comes to: its digests, a row for each target, and the verdict."""
