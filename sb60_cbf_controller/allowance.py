"""Where the allowance for a joint's error was released. It now belongs to the margins."""

from sb60_description.margins import allowance
from sb60_description.released import tip_shifts
from sb60_description.shifts import find_radii

__all__ = ["allowance", "find_radii", "tip_shifts"]
