# Does the greedy method capture most of the energy once its set is fat enough?
#
# The paper's open question. Here the sets grow in number; fat_refined makes them continuous.
# The share captured is 1 - residual². However many steps follow, it cannot pass 1 - lost.
dimension: 2
steps: 10

parameters:
  draw: {range: [32]}       # 32 random functions, the same for every set
  rho: [0.5, 0.7, 0.85]     # their coefficients decay as rho**(k1 + k2)
  side: [4, 8, 16, 32, 64, 128, 256]
  members: [16, 64, 256, 1024, 4096]

families:
  # Degree (1,1): products of Möbius factors, which are cheap to score, and then coupled ones.
  tensor: {kind: mobius, radius: 0.95, size: side**2}
  coupled: {kind: bilinear, radius: 0.95, size: members}
  # Degree (2,2), drawn at random.
  quadratic: {kind: determinantal, degree: 2, radius: 0.95, size: members}

functions:
  # The box leaves out about 1e-4 of the energy at most, far less than the draws differ.
  noise: {kind: random, radius: rho, seed: draw, truncation: 32}
  # The best case: 1/P for a polynomial of degree (1,1).
  pole: {formula: 1/(1 - 0.45*z1 - 0.45*z2), truncation: 64}

methods: [greedy]
