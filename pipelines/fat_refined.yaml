# The question of fat_sets for continuous sets: all polynomials of degree (1,1) or (2,2).
#
# Each step goes on from the best member of a grid by a local search, so it may miss the best of
# all. The random functions are the first of those in fat_sets.
dimension: 2
steps: 3                    # a step of degree (2,2) takes seconds; 1 - lost bounds all later ones

parameters:
  draw: {range: [12]}

families:
  tensor: {kind: mobius, radius: 0.99, size: 4096}
  coupled: {kind: bilinear, radius: 0.99, size: 4096}
  quadratic:
    # Eight free coefficients. Most of the grid is inadmissible and left out: its part is to start
    # the search, which then stays among the admissible polynomials.
    polynomial: >-
      1 + p10*z1 + p01*z2 + p11*z1*z2 + p20*z1**2 + p02*z2**2
      + p21*z1**2*z2 + p12*z1*z2**2 + p22*z1**2*z2**2
    choose:                 # these disks hold every admissible polynomial: |pjk| <= C(2,j)·C(2,k)
      p10: {disk: 2, rings: 3, angles: 3}
      p01: {disk: 2, rings: 3, angles: 3}
      p11: {disk: 4, rings: 1, angles: 1}
      p20: {disk: 1, rings: 1, angles: 1}
      p02: {disk: 1, rings: 1, angles: 1}
      p21: {disk: 2, rings: 1, angles: 1}
      p12: {disk: 2, rings: 1, angles: 1}
      p22: {disk: 1, rings: 1, angles: 1}

functions:
  noise: {kind: random, radius: 0.7, seed: draw, truncation: 20}

methods:
  greedy: {refine: true}
