# Defaults for an identified boom. Its tolerances follow from its sensors: see sb60_core/settings.py.
tracking:
  lag_compensation: true
  position_gain: 4
  orientation_gain: 4
  posture_gains: [4, 4, 4, 4, 4, 4, 4, 4]
  schedule_gain: 4
search:
  clearance: 0.06
tunnel:
  axis_distance: 0.025
