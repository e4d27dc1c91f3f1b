# Both targets are clear, but the straight joint move takes the rod through the cab.
format_version: 1
targets:
- name: P1
  position: [6.064, -1.769, 2.877]
  ypr_deg: [-25.74, -18.85, 162.84]
- name: P2
  position: [3.917, 2.312, 6.933]
  ypr_deg: [11.68, -42.59, -40.53]
