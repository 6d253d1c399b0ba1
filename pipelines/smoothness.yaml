# Unwinding rate against smoothness and dimension, with the Taylor series as baseline.
#
# f = (1 - (z1 + … + zd)/d)**a is singular at the one point (1, …, 1) of the torus. Its Taylor
# residual falls as step**-p, with p = a + (d + 1)/4. Does moving the zeros of B change p?
dimension: d
steps: 80

parameters:
  d: [1, 2, 3]
  a: [2.5, 3.5, 4.5]        # the higher, the smoother

families:
  taylor: {kind: mobius, radius: 0}             # B = z1 ⋯ zd
  towards: {kind: mobius, radius: 0.2}          # zeros at 0.2, on the side of the singularity
  away: {kind: mobius, radius: 0.2, angle: pi}  # zeros at -0.2

functions:
  cusp:
    kind: singular
    where: point
    strength: a
    # No box of such a function meets the default tolerance cheaply, so we choose one: 24,576,
    # 384² or 96³ coefficients. Rates are fitted only well above the error that this leaves.
    truncation: 6 * 2**(12/d)

methods: [fixed]
