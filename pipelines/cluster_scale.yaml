# The study of fat_sets at the scale of a cluster: a million cells, in up to three variables.
#
# Too large for a laptop. See what it needs, and hand it to your batch system:
#     sweep plan cluster_scale
#     sweep submit cluster_scale --cluster slurm
# To add draws later, widen the range and run into the same store: only new cells are computed.
dimension: d
steps: 20

parameters:
  d: [1, 2, 3]
  draw: {range: [1000]}
  rho: {linspace: [0.3, 0.8, 11]}
  reach: [0.8, 0.9, 0.95, 0.99]             # how near the torus a member's zeros may come
  points: [64, 729, 4096, 46656]            # squares and cubes, so that tensor is a product set
  members: [16, 64, 256, 1024]

families:
  tensor: {kind: mobius, radius: reach, size: points}
  coupled: {kind: determinantal, radius: reach, size: members}

functions:
  noise: {kind: random, radius: rho, seed: draw, tolerance: 1.0e-4}

methods: [greedy]
