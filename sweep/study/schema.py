"""The shape of a study file, and with it its JSON Schema."""

from __future__ import annotations

import math
import operator
import reprlib
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    WithJsonSchema,
    create_model,
    model_validator,
)

from sweep.errors import InputError, suggest
from sweep.formula.evaluate import evaluate, nearest_whole
from sweep.formula.parser import parse
from sweep.kinds.families import FAMILY_KINDS
from sweep.kinds.functions import FUNCTION_KINDS
from sweep.kinds.kind import SEED, Setting
from sweep.study.names import label, parameter_name
from sweep.study.validation import Model

MAX_STEPS = 100_000
MAX_TERMS = 10**9


def _formula(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        found = "nothing" if value is None else reprlib.repr(value)
        fix = "List the values under parameters, and use that name here."
        raise InputError(
            f"expected a number or a formula, but found {found}",
            fix if isinstance(value, list | dict) else "",
        )
    if not isinstance(value, str) and not abs(value) <= 1.7976931348623157e308:
        raise InputError("the number is not finite in double precision")
    if isinstance(value, str):
        parse(value)
    return value


def _count(limit: int) -> PlainValidator:
    def check(value: Any) -> int:
        node = parse(str(_formula(value)))
        if node.names or node.variables:
            raise InputError(f"'{node}' is not a number", "This setting cannot be swept.")
        whole = float(nearest_whole(evaluate(node, {})))
        if math.isnan(whole) or not 1 <= whole <= limit:
            raise InputError(f"{node} is not a whole number from 1 to the limit of {limit:,}")
        return int(whole)

    return PlainValidator(check)


def _one_of(choose: Callable[[Any], str], members: Mapping[str, Any]) -> Any:
    tagged = (Annotated[member, Tag(f"<{tag}>")] for tag, member in members.items())
    return Annotated[reduce(operator.or_, tagged), Discriminator(lambda v: f"<{choose(v)}>")]


_NUMERIC = WithJsonSchema({"type": ["number", "string"]})
Formula = Annotated[int | float | str, PlainValidator(_formula), _NUMERIC]
Name = Annotated[str, AfterValidator(parameter_name)]
Label = Annotated[str, AfterValidator(label)]


class Spread(Model):
    """Values that are generated. Give one of linspace, geomspace, range and disk."""

    linspace: list[Formula] | None = Field(None, description="[first, last, count], evenly spaced.")
    geomspace: list[Formula] | None = Field(
        None, description="[first, last, count], in constant ratio."
    )
    range: list[Formula] | None = Field(
        None, description="[stop], [start, stop] or [start, stop, step], as in Python."
    )
    disk: Formula | None = Field(
        None, description="A radius: 0, and `angles` points on each of `rings` circles."
    )
    rings: Formula | None = None
    angles: Formula | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        given = self.model_fields_set
        if given & {"disk", "rings", "angles"}:
            if given != {"disk", "rings", "angles"}:
                raise InputError("a disk takes three keys", "Write {disk: R, rings: m, angles: k}.")
        elif len(given) != 1:
            raise InputError("give exactly one of linspace, geomspace, range and disk")
        elif self.range is not None:
            if not 1 <= len(self.range) <= 3:
                raise InputError("range takes [stop], [start, stop] or [start, stop, step]")
        elif len(self.linspace or self.geomspace or []) != 3:
            raise InputError(f"{min(given)} takes [first, last, count]")
        return self


def _form_of_values(value: Any) -> str:
    return "list" if isinstance(value, list) else "spread" if isinstance(value, dict) else "one"


Values: Any = _one_of(_form_of_values, {"list": list[Formula], "spread": Spread, "one": Formula})


class Range(Model):
    log: list[Formula] | None = Field(None, description="[first, last], evenly in the logarithm.")
    disk: Formula | None = Field(None, description="A radius: evenly over the disk.")


SampleRange: Any = _one_of(
    lambda value: "range" if isinstance(value, dict) else "list",
    {"list": list[Formula], "range": Range},
)


class Sobol(Model):
    """A seeded sample, as one axis with several coordinates."""

    sobol: Annotated[int, _count(10**6), _NUMERIC] = Field(
        description="The number of points. Powers of two are the most even."
    )
    over: dict[Name, SampleRange] = Field(
        description="Parameters, each with [first, last], {log: [first, last]} or {disk: radius}."
    )
    seed: Formula | None = Field(None, description="By default, the study's.")


RowList: Any = _one_of(
    lambda value: "file" if isinstance(value, str) else "list",
    {"file": str, "list": list[dict[Name, Formula]]},
)


class Rows(Model):
    """Given points, as one axis with several coordinates."""

    rows: RowList = Field(
        description="A list of {name: value, …}, or a CSV file with the names in its header."
    )


def _form_of_parameter(value: Any) -> str:
    keys = value.keys() & {"sobol", "over", "rows"} if isinstance(value, dict) else None
    return "rows" if keys == {"rows"} else "sobol" if keys else _form_of_values(value)


Parameter: Any = _one_of(
    _form_of_parameter,
    {"list": list[Formula], "spread": Spread, "one": Formula, "sobol": Sobol, "rows": Rows},
)


def _code(value: Any) -> Any:
    if not (callable(value) or isinstance(value, str)):
        raise InputError(f"expected file.py:name, but found {reprlib.repr(value)}")
    return value


class Python(Model):
    python: Annotated[Any, PlainValidator(_code), WithJsonSchema({"type": "string"})] = Field(
        description="A callable, as file.py:name or module:name, that returns coefficients."
    )
    seconds: float = Field(
        0.02,
        gt=0,
        le=1e6,
        description="Roughly how long it takes for one cell. This only sizes the blocks.",
    )


class PythonFamily(Python):
    choose: dict[Name, Values] | None = Field(
        None,
        description="Makes it a set: the values among which a method picks each argument.",
    )


class FileFamily(Model):
    file: str = Field(description="Coefficients, with one polynomial in each row.")
    form: Literal["sequence", "set"] = Field(
        "sequence",
        alias="as",
        description="Whether row n is the nth polynomial, or a method picks among the rows.",
    )
    variable: str | None = Field(None, description="Which array of a .npz or .mat file.")
    degree: int | list[int] | None = Field(
        None, description="Folds each row into a box of this degree, with the last index fastest."
    )
    dimension: int | None = Field(
        None, description="The number of variables, where one degree stands for all."
    )


class FormulaFamily(Model):
    polynomial: Formula = Field(
        description="P, in z1, z2, … and the parameters. A sequence may also use the step n."
    )
    choose: dict[Name, Values] | None = Field(
        None,
        description="Makes it a set: the values among which a method picks each name.",
    )

    @classmethod
    def advice(cls, unknown_key: str) -> str:
        if unknown_key == "formula":
            return "Did you mean 'polynomial'?"
        return suggest(unknown_key, [*cls.model_fields, "kind", "file", "python"])


class Expansion(Model):
    """How functions become boxes of coefficients. A function's own keys override the study's."""

    dimension: Formula | None = Field(
        None,
        description="The number of variables. By default, the highest in the study's formulas.",
    )
    tolerance: Formula | None = Field(
        None, description="The relative tail at which a function's box is cut. By default 1e-12."
    )
    truncation: Formula | None = Field(
        None, description="Keep this many coefficients per variable, whatever the tolerance."
    )


class FormulaFunction(Expansion):
    formula: Formula = Field(description="f, in z1, z2, … and the parameters.")

    @classmethod
    def advice(cls, unknown_key: str) -> str:
        if unknown_key == "polynomial":
            return "Did you mean 'formula'?"
        return suggest(unknown_key, [*cls.model_fields, "kind", "file", "python"])


class PythonFunction(Python, Expansion):
    pass


class FileFunction(Expansion):
    file: str = Field(
        description="A data file, or a pattern such as data/*.csv, which adds the axis `file`."
    )
    meaning: Literal["samples", "coefficients"] = Field(
        "samples",
        alias="as",
        description="Whether the values are samples over one period, or Taylor coefficients.",
    )
    column: int | str | list[int | str] | None = Field(
        None,
        description="Which column, by name or from 1. Two are the real and the imaginary part.",
    )
    variable: str | None = Field(None, description="Which array of a .npz or .mat file.")
    orthant: int | str | list[int | str] | None = Field(
        None, description='Which frequencies to keep: one sign for each variable, such as "+-".'
    )
    channel: int | str | None = Field(None, description="Which channel of a sound or an image.")


class BuiltIn(Model):
    kind: str


class BuiltInFunction(BuiltIn, Expansion):
    pass


def _kind_model(base: type[BuiltIn], kind: Any, settings: tuple[Setting, ...], form: str) -> Any:
    fields: dict[str, Any] = {"kind": (Literal[kind.name], ...)}
    for setting in settings:
        default = None if setting == SEED else setting.default
        required = setting.default is None or setting.name == "size"
        fields[setting.name] = (
            Literal[setting.choices] if setting.choices else Formula,
            Field(
                ... if required else str(default) if isinstance(default, complex) else default,
                description=setting.help,
            ),
        )
    return create_model(f"{kind.name}_{form}", __base__=base, __doc__=kind.help, **fields)


def _entry(key: str, kinds: Mapping[str, Any], choose: Callable[[Any], str], **forms: Any) -> Any:
    """An entry that is a formula under ``key``, perhaps written bare, a file, code or a kind."""

    def prepare(value: Any) -> Any:
        if not isinstance(value, dict):
            return {"python" if callable(value) else key: value}
        if "kind" in value and str(value["kind"]) not in kinds:
            name = str(value["kind"])
            raise InputError(f"unknown kind '{name}'", suggest(name, kinds), ("kind",))
        return value

    def form(value: Any) -> str:
        others = (name for name in ("file", "python") if name in value)
        return choose(value) if "kind" in value else next(others, "formula")

    union = _one_of(form, forms)
    return Annotated[union, BeforeValidator(prepare, json_schema_input_type=union | str)]


FamilyEntry: Any = _entry(
    "polynomial",
    FAMILY_KINDS,
    lambda value: value["kind"] + (" set" if "size" in value else " sequence"),
    formula=FormulaFamily,
    file=FileFamily,
    python=PythonFamily,
    **{
        f"{name} {form}": _kind_model(BuiltIn, kind, settings, form)
        for name, kind in FAMILY_KINDS.items()
        for form, settings in [("sequence", kind.sequence_settings), ("set", kind.set_settings)]
    },
)
FunctionEntry: Any = _entry(
    "formula",
    FUNCTION_KINDS,
    lambda value: value["kind"],
    formula=FormulaFunction,
    file=FileFunction,
    python=PythonFunction,
    **{
        name: _kind_model(BuiltInFunction, kind, kind.settings, "function")
        for name, kind in FUNCTION_KINDS.items()
    },
)


class NoOptions(Model):
    """This method has no options."""


class CriterionOptions(Model):
    terms: Annotated[int, _count(MAX_TERMS), _NUMERIC] = Field(
        10**6, description="How many terms of the sum are added up."
    )


class ChoosingOptions(Model):
    refine: bool = Field(False, description="Improve the best member over the continuous set.")


class Methods(Model):
    criterion: CriterionOptions | None = Field(
        None, description="Σ(1 − |α|) and whether it converges, for each sequence."
    )
    fixed: NoOptions | None = Field(None, description="Unwind each function along each sequence.")
    adaptive: ChoosingOptions | None = Field(
        None, description="At each step, take the member of a set that leaves the least remainder."
    )
    greedy: ChoosingOptions | None = Field(
        None, description="At each step, take the member of a set with the largest coefficient."
    )
    inner_outer: NoOptions | None = Field(
        None, description="Unwind each function of one variable by its own zeros."
    )


def _methods(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: {} if options is None else options for name, options in value.items()}
    named: dict[str, Any] = {}
    for item in value if isinstance(value, list) else [value]:
        for name, options in _methods(item if isinstance(item, dict) else {str(item): {}}).items():
            if name in named:
                raise InputError(f"the method '{name}' is repeated")
            named[name] = options
    return named


MethodName = Literal["criterion", "fixed", "adaptive", "greedy", "inner_outer"]


class StudyFile(Expansion):
    """A blaschke-sweep study."""

    name: str | None = Field(
        None, description="Names the store, unless another is given. By default, the file's name."
    )
    description: str | None = Field(None, description="Free text, kept in the store.")
    steps: Annotated[int, _count(MAX_STEPS), _NUMERIC] = Field(
        50, description="The number of terms of each unwinding."
    )
    seed: Formula = Field(0, description="The seed of the built-in kinds' random draws.")
    parameters: dict[Name, Parameter] = Field(
        default_factory=dict, description="The grid: every entry is an axis of the results."
    )
    families: dict[Label, FamilyEntry] = Field(
        default_factory=dict, description="Sequences and sets of polynomials."
    )
    functions: dict[Label, FunctionEntry] = Field(
        default_factory=dict, description="The functions to unwind."
    )
    methods: Annotated[
        Methods, BeforeValidator(_methods, json_schema_input_type=Methods | list[MethodName])
    ] = Field(description="What to compute: a list of names, or names with their options.")
