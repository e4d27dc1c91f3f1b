"""What every package shares: references, parameters, errors and file reading."""
