"""Built-in functions to unwind."""

from sweep.kinds.functions.monomial import MONOMIAL
from sweep.kinds.kind import FunctionKind

FUNCTION_KINDS: dict[str, FunctionKind] = {kind.name: kind for kind in (MONOMIAL,)}
