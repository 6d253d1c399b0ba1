"""From a file or a mapping to a checked ``Study``."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError, under
from sweep.formula.exponents import exponents_of, specialise
from sweep.formula.factored import check_polynomial
from sweep.formula.parser import parse
from sweep.formula.tree import Node
from sweep.grid import Grid
from sweep.kinds.families import FAMILY_KINDS
from sweep.kinds.functions import FUNCTION_KINDS
from sweep.kinds.kind import SEED
from sweep.polydisk.boxes import MAX_BOX
from sweep.shipped import locate
from sweep.study import axes, schema
from sweep.study.document import Document, plain, read
from sweep.study.functions import FormulaSource, Function, KindSource, Source
from sweep.study.sequences import FormulaSequence, KindSequence, SequenceFamily
from sweep.study.sets import FormulaSet, KindSet, SetFamily
from sweep.study.settings import (
    CHECKED_CELLS,
    DIMENSION,
    TOLERANCE,
    TRUNCATION,
    KindSettings,
    Quantity,
    formula,
)
from sweep.study.validation import validate

StudyLike = str | os.PathLike[str] | Mapping[str, Any]
Family = SequenceFamily | SetFamily


@dataclass(frozen=True)
class Study:
    name: str
    document: Document
    grid: Grid
    steps: int
    dimension: Quantity
    dimension_is_given: bool
    families: Mapping[str, Family]
    functions: Mapping[str, Function]
    methods: Mapping[str, Mapping[str, Any]]  # with their options


def load(study: StudyLike) -> Study:
    """A study from a file, from the name of a shipped pipeline, or from a mapping."""
    if isinstance(study, str | os.PathLike):
        document = read(locate(os.fspath(study), "pipelines"))
    else:
        document = Document(plain(study))
    with document.blamed():
        return _Loader(document).study()


class _Loader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.file = validate(schema.StudyFile, document.data)
        found = []
        for name, entry in self.file.parameters.items():
            with under("parameters", name):
                found.append(axes.axis(name, entry))
        self.grid = Grid(tuple(found))
        self.seed = Quantity.of(SEED, self.file.seed, self.grid)
        given = self.file.dimension
        self.dimension = self.quantity(
            DIMENSION, self.highest_variable() if given is None else given
        )
        self.tolerance = self.quantity(TOLERANCE, self.file.tolerance, TOLERANCE.default)
        self.truncation = self.quantity(TRUNCATION, self.file.truncation)

    def study(self) -> Study:
        families, functions = {}, {}
        for name, entry in self.file.families.items():
            with under("families", name):
                families[name] = self.family(entry)
        for name, entry in self.file.functions.items():
            with under("functions", name):
                functions[name] = self.function(entry)
        path = self.document.path
        return Study(
            name=self.file.name or (path.stem if path else "study"),
            document=self.document,
            grid=self.grid,
            steps=self.file.steps,
            dimension=self.dimension,
            dimension_is_given=self.file.dimension is not None,
            families=families,
            functions=functions,
            methods=self.file.methods.model_dump(exclude_none=True),
        )

    def quantity(self, setting: Any, *texts: Any) -> Any:
        """The first of ``texts`` that is given, as a setting; None if none is."""
        given = [text for text in texts if text is not None]
        return Quantity.of(setting, given[0], self.grid) if given else None

    def highest_variable(self) -> int:
        highest = [1]
        for entry in *self.file.families.values(), *self.file.functions.values():
            if isinstance(entry, schema.FormulaFamily):
                highest.append(parse(str(entry.polynomial)).dimension)
            elif isinstance(entry, schema.FormulaFunction):
                highest.append(parse(str(entry.formula)).dimension)
            elif not isinstance(entry, schema.Expansion):
                highest.append(FAMILY_KINDS[entry.kind].only_dimension or 1)
        return max(highest)

    def family(self, entry: Any) -> Family:
        if isinstance(entry, schema.BuiltIn):
            kind, is_set = FAMILY_KINDS[entry.kind], "size" in entry.model_fields_set
            declared = kind.set_settings if is_set else kind.sequence_settings
            settings = KindSettings.of(declared, entry, self.grid, self.seed)
            return (KindSet if is_set else KindSequence)(kind.name, settings)
        if entry.choose is None:
            return FormulaSequence(self.polynomial(entry.polynomial, {"n"}))
        if not entry.choose:
            raise InputError(
                "there is nothing to choose", "Name the values, or remove it.", ("choose",)
            )
        polynomial, choose = self.polynomial(entry.polynomial, set(entry.choose)), {}
        for name, values in entry.choose.items():
            with under("choose", name):
                if name in self.grid.names:
                    raise InputError(f"'{name}' is also a parameter", "Rename one of them.")
                if name not in polynomial.names:
                    raise InputError(f"the polynomial does not use '{name}'")
                choose[name] = axes.Values.of(values, frozenset(self.grid.names))
        family = FormulaSet(polynomial, choose)
        cells = self.grid.only(family.names).sample(3)
        for place in range(len(cells)):
            family.lists(cells[[place]].points()[0])
        return family

    def polynomial(self, text: Any, own_names: set[str]) -> Node:
        with under("polynomial"):
            node = formula(text, {*self.grid.names, *own_names})
            exponents = frozenset().union(*(e.names for e in exponents_of(node)))
            if varying := exponents & own_names:
                raise InputError(
                    f"this is no polynomial of one degree: an exponent uses '{min(varying)}'",
                    "Exponents of z may use only numbers and parameters.",
                )
            cells = self.grid.only(exponents).sample(CHECKED_CELLS)
            for _, shaped in specialise(node, cells.values, len(cells)):
                check_polynomial(shaped)
        return node

    def function(self, entry: Any) -> Function:
        source: Source
        dimension = self.quantity(DIMENSION, entry.dimension)
        if isinstance(entry, schema.FormulaFunction):
            with under("formula"):
                source = FormulaSource(formula(entry.formula, self.grid.names))
            least, width = source.formula.dimension, len(source.formula.variables)
        else:
            kind = FUNCTION_KINDS[entry.kind]
            source = KindSource(
                kind.name, KindSettings.of(kind.settings, entry, self.grid, self.seed)
            )
            dimension = dimension or self.quantity(DIMENSION, kind.only_dimension)
            least, width = 1, None
        dimension = dimension or self.dimension
        if (most := dimension.extent(self.grid)[1]) < least:
            cause = f"the formula uses z{least}, but the dimension is {most:.0f}"
            raise InputError(cause, f"Set dimension: {least}.", ("formula",))
        tolerance = self.quantity(TOLERANCE, entry.tolerance)
        # A function's own tolerance overrides the study's truncation too.
        truncation = self.quantity(TRUNCATION, entry.truncation)
        truncation = truncation or (None if tolerance else self.truncation)
        if truncation:
            self.check_box(truncation, dimension, width)
        return Function(source, dimension, tolerance or self.tolerance, truncation)

    def check_box(self, truncation: Quantity, dimension: Quantity, width: int | None) -> None:
        cells = self.grid.only(truncation.names | dimension.names).sample(CHECKED_CELLS)
        sizes = truncation.at(cells) ** (dimension.at(cells) if width is None else width)
        if np.max(sizes) > MAX_BOX:
            raise InputError(
                f"the truncation makes a box of {np.max(sizes):,.0f} coefficients; "
                f"the limit is {MAX_BOX:,}",
                "Lower it, or leave it to the tolerance.",
            )
