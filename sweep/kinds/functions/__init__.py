"""Built-in functions to unwind."""

from sweep.kinds.functions.monomial import MONOMIAL
from sweep.kinds.functions.random import RANDOM
from sweep.kinds.functions.szego import SZEGO, SZEGO_SUM
from sweep.kinds.kind import FunctionKind

FUNCTION_KINDS: dict[str, FunctionKind] = {
    kind.name: kind for kind in (SZEGO, SZEGO_SUM, MONOMIAL, RANDOM)
}
