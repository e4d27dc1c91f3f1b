# Gains for the optimal planner's references, whose posture and pose agree at every instant.
tracking:
  position_gain: 8
  orientation_gain: 8
  position_weight: 1.0
  orientation_weight: 4.0
  regularisation: 1.0e-6
  smoothing: 0
  max_linear_speed: 0
  max_angular_speed: 0
  posture_gains: [8, 8, 8, 8, 8, 8, 8, 8]
  posture_weights: [1, 1, 1, 1, 1, 1, 1, 1]
  posture_pull: [90, 90, 1, 90, 90, 90, 90, 1]
  posture_share: [1, 0, 0, 1]
  scheduled_joints: [bolting_tilt]
  schedule_gain: 8
  lag_compensation: true
  pace_weight: 0.02
  wait_error: 0.06
