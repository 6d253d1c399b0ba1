"""The ways to write a family or a function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    WithJsonSchema,
    create_model,
    model_validator,
)

from sweep.errors import InputError, suggest
from sweep.kinds.families import FAMILY_KINDS
from sweep.kinds.functions import FUNCTION_KINDS
from sweep.kinds.kind import SEED, Setting
from sweep.study import arrays
from sweep.study.schema import hints
from sweep.study.schema.fields import Expression, Formula, Name, expecting, one_of
from sweep.study.schema.parameters import Values
from sweep.study.schema.tables import Time, TimedTable
from sweep.study.validation import Model, unexpected

_DEGREES = expecting("a whole number, or a list with one for each variable")
_COLUMNS = expecting("a column's name or number, or a list of two")
_SIGNS = expecting('one sign for each variable, as in "+-"')
_CHANNEL = expecting("a channel's name or number", "For several, write one function for each.")


def _code(value: Any) -> Any:
    if not (callable(value) or isinstance(value, str)):
        raise unexpected("file.py:name", value)
    return value


def _numbers(value: Any) -> Any:
    if not isinstance(value, list | arrays.HeldArray):
        fix = hints.entry_meant(value) if isinstance(value, str) else ""
        raise unexpected("a list of numbers", value, fix)
    return value


Numbers = Annotated[Any, PlainValidator(_numbers), WithJsonSchema({"type": "array"})]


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


class DataFamily(Model):
    form: Literal["sequence", "set"] = Field(
        "sequence",
        alias="as",
        description="Whether row n is the nth polynomial, or a method picks among the rows.",
    )
    degree: Annotated[int | list[int] | None, _DEGREES] = Field(
        None, description="Folds each row into a box of this degree, with the last index fastest."
    )
    dimension: int | None = Field(
        None, description="The number of variables, where one degree stands for all."
    )


class FileFamily(DataFamily, TimedTable):
    file: str = Field(description="Coefficients, with one polynomial in each row.")
    variable: str | None = Field(None, description="Which array of a .npz or .mat file.")


class ArrayFamily(DataFamily):
    coefficients: Numbers = Field(description="One polynomial, or one in each row.")


class FormulaFamily(Model):
    polynomial: Expression = Field(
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
        return suggest(unknown_key, [*cls.model_fields, "kind", "file", "python", "coefficients"])


class BoxSettings(Model):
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


class FormulaFunction(BoxSettings):
    formula: Expression = Field(description="f, in z1, z2, … and the parameters.")

    @classmethod
    def advice(cls, unknown_key: str) -> str:
        if unknown_key == "polynomial":
            return "Did you mean 'formula'?"
        return suggest(unknown_key, [*cls.model_fields, "kind", "file", "python", *arrays.KEYS])


class PythonFunction(Python, BoxSettings):
    pass


class DataFunction(BoxSettings):
    column: Annotated[int | str | list[int | str] | None, _COLUMNS] = Field(
        None,
        description="Which column, by name or from 1. Two are the real and the imaginary part.",
    )
    orthant: Annotated[int | str | list[int | str] | None, _SIGNS] = Field(
        None, description='Which frequencies to keep: one sign for each variable, such as "+-".'
    )
    channel: Annotated[int | str | None, _CHANNEL] = Field(
        None, description="Which channel of a sound or an image."
    )


class FileFunction(TimedTable, DataFunction):
    file: str = Field(
        description="A data file, or a pattern such as data/*.csv, which adds the axis `file`."
    )
    meaning: Literal["samples", "coefficients"] = Field(
        "samples",
        alias="as",
        description="Whether the values are samples over one period, or Taylor coefficients.",
    )
    variable: str | None = Field(None, description="Which array of a .npz or .mat file.")


class ArrayFunction(DataFunction):
    samples: Numbers = Field(None, description="The values over one period along each axis.")
    coefficients: Numbers = Field(None, description="The Taylor coefficients, constant first.")
    time: Time = Field(None, description="The column of times, from 1, or false if there is none.")

    @model_validator(mode="after")
    def _has_one_array(self) -> Self:
        if (self.samples is None) == (self.coefficients is None):
            raise InputError("give exactly one of samples and coefficients")
        return self

    @property
    def meaning(self) -> str:
        return "coefficients" if self.samples is None else "samples"


class BuiltIn(Model):
    kind: str


class BuiltInFunction(BuiltIn, BoxSettings):
    pass


def _kind_model(base: type[BuiltIn], kind: Any, settings: tuple[Setting, ...], form: str) -> Any:
    """The model of a built-in kind's entry, with one key for each of its settings."""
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


_FORM_OF_KEY = {"file": "file", "python": "python"} | dict.fromkeys(arrays.KEYS, "array")
_BARE_ARRAY = {
    "formula": 'Write {"samples": …} for a signal or an image, '
    'or {"coefficients": …} for a Taylor series.',
    "polynomial": 'Write {"coefficients": …}, from the constant term up.',
}


def _is_array(value: Any) -> bool:
    """Whether it is an array or a list of numbers, and not a list of formulas or of entries."""
    if isinstance(value, list):
        return not any(isinstance(item, dict) or "z" in str(item) for item in value[:10])
    return isinstance(value, arrays.HeldArray)


def _entry(key: str, kinds: Mapping[str, Any], choose: Callable[[Any], str], **forms: Any) -> Any:
    """An entry that is a formula under ``key``, perhaps written bare, data, code or a kind."""

    def prepare(value: Any) -> Any:
        if _is_array(value):
            raise InputError("an array alone does not say what its numbers are", _BARE_ARRAY[key])
        if not isinstance(value, dict):
            return {"python" if callable(value) else key: value}
        if "kind" in value and str(value["kind"]) not in kinds:
            name = str(value["kind"])
            raise InputError(f"unknown kind '{name}'", suggest(name, kinds), ("kind",))
        return value

    def form(value: Any) -> str:
        others = (form for name, form in _FORM_OF_KEY.items() if name in value)
        return choose(value) if "kind" in value else next(others, "formula")

    union = one_of(form, forms)
    return Annotated[union, BeforeValidator(prepare, json_schema_input_type=union | str)]


FamilyEntry: Any = _entry(
    "polynomial",
    FAMILY_KINDS,
    lambda value: value["kind"] + (" set" if "size" in value else " sequence"),
    formula=FormulaFamily,
    file=FileFamily,
    array=ArrayFamily,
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
    array=ArrayFunction,
    python=PythonFunction,
    **{
        name: _kind_model(BuiltInFunction, kind, kind.settings, "function")
        for name, kind in FUNCTION_KINDS.items()
    },
)
