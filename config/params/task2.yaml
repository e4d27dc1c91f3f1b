# The paper's Task 2. Values that both tasks share are the defaults in sb60_core/parameters.py.
tracking:
  position_gain: 0.65
  orientation_gain: 0.8
  position_weight: 1.0
  orientation_weight: 1.0
  regularisation: 0.002
  smoothing: 0.1
  max_linear_speed: 0.12
  max_angular_speed: 8
  posture_gains: [0.04, 0.20, 0.30, 0.28, 0.10, 0.02, 0.35, 0.25]
  posture_weights: [0.02, 0.18, 0.28, 0.28, 0.08, 0.01, 0.35, 0.22]
  posture_pull: [0.8, 1.2, 0.008, 1.2, 0.8, 0.6, 1.5, 0.008]
  posture_share: [0.04, 0.08, 0.20, 0.30]
  scheduled_joints: [bolting_tilt]
  # Not in the paper. The last two act only under the braking barrier.
  schedule_gain: 1.0
  lag_compensation: false
  pace_weight: 1.0
  wait_error: 0.05
timing:
  rule: cartesian
  scale: 1.9
