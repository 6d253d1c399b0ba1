"""Built-in functions to unwind."""

from sweep.kinds.functions.inner_outer import INNER_OUTER
from sweep.kinds.functions.monomial import MONOMIAL
from sweep.kinds.functions.random import RANDOM
from sweep.kinds.functions.signals import AM, CHIRP, FM
from sweep.kinds.functions.singular import SINGULAR
from sweep.kinds.functions.szego import SZEGO, SZEGO_SUM
from sweep.kinds.kind import FunctionKind

FUNCTION_KINDS: dict[str, FunctionKind] = {
    kind.name: kind
    for kind in (SZEGO, SZEGO_SUM, MONOMIAL, RANDOM, SINGULAR, INNER_OUTER, CHIRP, AM, FM)
}
