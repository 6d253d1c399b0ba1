"""Built-in families of polynomials, each both a sequence and a set.

Every member is Q(ā₁z₁, …, ā_d z_d) for a *shape* Q that is admissible by construction, so it has no
zero where all |aⱼzⱼ| < 1. The shapes of sequences have |α| = 1 and their aⱼ have the modulus rₙ,
which makes |α(Pₙ)| exactly rₙ to the total degree.
"""

from sweep.kinds.families.bilinear import BILINEAR
from sweep.kinds.families.determinantal import DETERMINANTAL
from sweep.kinds.families.mobius import MOBIUS
from sweep.kinds.families.random import RANDOM
from sweep.kinds.kind import FamilyKind

FAMILY_KINDS: dict[str, FamilyKind] = {
    kind.name: kind for kind in (MOBIUS, BILINEAR, DETERMINANTAL, RANDOM)
}
