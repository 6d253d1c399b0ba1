"""Pair each method with the families and functions it applies to. Each pairing is one group."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from sweep.errors import InputError, under
from sweep.methods.base.group import Group
from sweep.methods.base.method import Method
from sweep.methods.registry import METHODS
from sweep.study.families.family import Family
from sweep.study.families.sequences import SequenceFamily
from sweep.study.load import Study
from sweep.study.settings import DIMENSION, Quantity

MAX_CELLS = 10**9


def groups_of(study: Study) -> list[Group]:
    """The study's groups. Refuses a study in which some method, family or function has none."""
    with study.document.blamed():
        groups = [group for name in study.methods for group in _groups(study, METHODS[name])]
        _check_all_are_used(study, groups)
        _check_case(study)
        cells = sum(group.grid_in(study.grid).size for group in groups)
        if cells > MAX_CELLS:
            cause = f"the study has {cells:,} cells; the limit is {MAX_CELLS:,}"
            raise InputError(cause, "Use fewer values, or a sample of them.", ("parameters",))
    return groups


def _groups(study: Study, method: Method) -> Iterator[Group]:
    """An empty name stands for no family, or for no function."""
    families = [name for name, family in study.families.items() if _takes(method, family)]
    functions = study.functions if method.traits.unwinds else [""]
    for function, family in product(functions, families if method.family else [""]):
        if family and function:
            _, most = study.functions[function].dimension.extent(study.grid)
            if study.families[family].least_dimension > most:
                continue
        if (group := _group(study, method, family, function)).applies(study.grid):
            yield _with_samples(study, group)


def _takes(method: Method, family: Family) -> bool:
    return method.family is not None and isinstance(family, method.family)


def _group(study: Study, method: Method, family: str, function: str) -> Group:
    dimension = study.functions[function].dimension if function else _covering(study, family)
    is_default = dimension is study.dimension and not study.dimension_is_given
    definition: dict[str, Any] = {"dimension": str(dimension.node)}
    inputs: dict[str, Any] = {}
    adapts = False
    if family:
        inputs["family"] = study.families[family].within(dimension)
        definition["families"] = {family: study.families[family].definition}
        adapts |= study.families[family].adapts
    if function:
        inputs |= {"function": study.functions[function], "steps": study.steps}
        definition["functions"] = {function: study.functions[function].definition}
        definition["steps"] = study.steps
        adapts |= study.functions[function].source.adapts
    options = dict(study.methods[method.name])
    group = method.group(
        path="/".join(name for name in (method.name, family, function) if name),
        definition={**definition, "methods": {method.name: options}},
        traits=method.traits,
        dimension=dimension,
        dimension_is_idle=is_default and not adapts,
        own_axes=study.functions[function].axes if function else (),
        **inputs,
        **options,
    )
    if family:
        with under("families", family):
            _check_length(inputs["family"], group)
            inputs["family"].check(study.grid)
    return group


def _covering(study: Study, family: str) -> Quantity:
    """The dimension for a family on its own: the study's, raised if it is fixed and too low."""
    needed = study.families[family].least_dimension
    if not study.dimension.names and study.dimension.extent(study.grid)[1] < needed:
        return Quantity.of(DIMENSION, needed, study.grid)
    return study.dimension


def _with_samples(study: Study, group: Group) -> Group:
    """Make the group's Sobol samples part of its definition.

    Two different samples must not grow into one, since their union is not evenly spread.
    """
    axes = study.grid.only(group.names).names
    samples = {name: study.samples[name] for name in axes if name in study.samples}
    if not samples:
        return group
    return replace(group, definition={**group.definition, "parameters": samples})


def _check_length(family: Family, group: Group) -> None:
    """A sequence that comes from a file has a last member."""
    count, key = int(group.index.values[-1]), group.length_key
    if isinstance(family, SequenceFamily) and count > family.length:
        cause = f"the file has {family.length:,} polynomials, and {key} is {count:,}"
        raise InputError(cause, f"Set {key}: {family.length}.")


def _check_all_are_used(study: Study, groups: list[Group]) -> None:
    def unused(section: str, names: Iterable[str]) -> list[str]:
        used = {name for group in groups for name in group.definition.get(section, {})}
        return [name for name in names if name not in used]

    def refusal(cause: str, fix: str, *where: str) -> InputError:
        """The true cause may be a file that was read with another dimension than was meant."""
        return InputError(cause, f"{fix} {study.inputs.alternatives}".rstrip(), where)

    if not study.methods:
        raise InputError("no method is given", f"Choose from: {', '.join(METHODS)}.", ("methods",))
    for name in unused("methods", study.methods):
        fix = f"It needs {METHODS[name].needs}."
        raise refusal("this method has nothing to run on", fix, "methods", name)
    for name in unused("families", study.families):
        family = study.families[name]
        methods = " or ".join(each.name for each in METHODS.values() if _takes(each, family))
        function = f", and a function of dimension {family.least_dimension} or more"
        fix = f"It needs the method {methods}{function if family.least_dimension > 1 else ''}."
        fix += " Add that, or remove the family."
        raise refusal("no method of the study can use this family", fix, "families", name)
    for name in unused("functions", study.functions):
        fix = "It needs an unwinding method, and a family with no more variables than it has."
        raise refusal("no method of the study can use this function", fix, "functions", name)


def _check_case(study: Study) -> None:
    for section, names in ("families", study.families), ("functions", study.functions):
        first_spellings: dict[str, str] = {}
        for name in names:
            if (other := first_spellings.setdefault(name.casefold(), name)) != name:
                cause = f"this name differs from '{other}' only in case"
                raise InputError(cause, "Some file systems ignore case.", (section, name))
