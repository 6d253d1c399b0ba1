"""pydantic models whose complaints come out as ``InputError``s."""

from __future__ import annotations

import reprlib
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from sweep.errors import InputError, Key, suggest

_EXPECTED = {
    "dict_type": "names with values, as in {name: value}",
    "model_type": "keys with values, as in {key: value}",
    "list_type": "a list, as in [1, 2, 3]",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Model(BaseModel):
    """Unknown keys are refused with the likely fix. A key left blank takes its default."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return {} if data is None else data
        for key in data:
            if key not in cls.known_keys():
                raise InputError("unknown key", cls.advice(key), (key,))
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def advice(cls, unknown_key: str) -> str:
        return suggest(unknown_key, cls.known_keys()) or "No key belongs here."


M = TypeVar("M", bound=Model)


def validate(model: type[M], data: Any) -> M:
    """``data`` as a model. The members of unions must be tagged ``<like this>``."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    key = tuple(p for p in error["loc"] if not str(p).startswith("<") and p != "[key]")
    if isinstance(cause := error.get("ctx", {}).get("error"), InputError):
        raise InputError(cause.cause, cause.fix, key + cause.key)
    if error["type"] == "missing":
        raise InputError("this key is missing", key=key)
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        word = str(error["input"])
        raise InputError(f"unknown choice {reprlib.repr(word)}", suggest(word, choices), key)
    if error["type"] in _EXPECTED:
        raise unexpected(_EXPECTED[error["type"]], error["input"], key=key)
    complaint = f"{error['msg'][0].lower()}{error['msg'][1:]}"
    raise InputError(f"{complaint}; found {_shown(error['input'])}", key=key)


def unexpected(expected: str, value: Any, fix: str = "", key: Key = ()) -> InputError:
    """The refusal of a value that is not of the ``expected`` sort."""
    return InputError(f"expected {expected}, but found {_shown(value)}", fix, key)


def _shown(value: Any) -> str:
    return "nothing" if value is None else reprlib.repr(value)
