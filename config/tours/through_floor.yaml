# Both targets are clear, but the straight joint move takes the rod through the floor.
format_version: 1
targets:
- name: P1
  position: [5.219, -0.422, 3.932]
  ypr_deg: [-62.42, -28.22, -140.48]
- name: P2
  position: [0.769, -1.301, 5.54]
  ypr_deg: [179.64, -46.06, -134.35]
