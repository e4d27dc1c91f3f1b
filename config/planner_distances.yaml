# The detour planner's distances, written by `python -m benchmarks.planner_distances`.
# They notice 100.00% of the 16,502 just risky configurations in a fresh sample of 500,000.
rod: long_rig_rod
pieces: 16  # numbered from the rod's rear
regions:
  base_plate: [1, 2, 3, 4, 5, 6, 7]
  boom_lift: [3, 4, 5, 6, 7, 8]
  zoom_assembly: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
