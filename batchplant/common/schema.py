"""The base of every input schema: immutable, strict about keys, and failing with one `InputError`."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from batchplant.common.errors import InputError, shown, suggestion

FORMAT = 1
LARGEST_NUMBER = 1e18


def as_name(value: object) -> str:
    """Return a name as text, so that ``1`` and ``"1"`` are the same name."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise InputError(f"{shown(value)} is not a name. Give text or a number.")
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    if not text.strip():
        raise InputError("a name is empty. Give it some text.")
    if not text.isprintable() and any("\ud800" <= letter <= "\udfff" for letter in text):
        raise InputError(f"the name {text!a} is not valid Unicode. Type it again.")
    return text


def _not_a_truth_value(value: object) -> object:
    if value is True or value is False:
        raise InputError(f"{value} is not a number. Give a number.")
    return value


Name = Annotated[str, BeforeValidator(as_name)]
Number = Annotated[
    float, Field(allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER), BeforeValidator(_not_a_truth_value)
]
NonNegative = Annotated[float, Field(allow_inf_nan=False, ge=0, le=LARGEST_NUMBER), BeforeValidator(_not_a_truth_value)]
Count = Annotated[int, Field(ge=1, le=10**15), BeforeValidator(_not_a_truth_value)]


class Schema(BaseModel):
    """An immutable record. Build it with keywords or `from_dict`; a validator of it raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_explain(error, fields)) from None

    # Pydantic would call a custom __init__ for nested records too, and their errors would lose their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            fields = cls.__pydantic_fields__
            if "format" in fields:
                check_format(data.get("format", FORMAT))
            for key in data:
                if key not in fields and all(key != field.alias for field in fields.values()):
                    known = [field.alias or name for name, field in fields.items()]
                    raise InputError(f"unknown key {shown(key)}. {suggestion(key, known)}")
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build the record from what a TOML or JSON file holds.

        Parameters
        ----------
        data
            Its keys and values, as `to_dict` gives them.

        Returns
        -------
        Self
            The validated record.

        Raises
        ------
        InputError
            If a key is unknown or missing, or a value is wrong.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(_explain(error, data)) from None

    def to_dict(self) -> dict[str, Any]:
        """Return what a TOML or JSON file holds, without the keys that stand at their defaults."""
        data = self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return {"format": FORMAT, **data} if "format" in type(self).model_fields else data

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed.

        Parameters
        ----------
        **changes
            The new value of each.

        Raises
        ------
        InputError
            If the copy would be wrong.

        Examples
        --------
        >>> from batchplant import Product
        >>> Product(name="Dye", processing=[1, 4]).replace(batches=3).batches
        3
        """
        copy = type(self)(**{name: getattr(self, name) for name in type(self).model_fields} | changes)
        copy.__dict__.update({key: value for key, value in vars(self).items() if key == "_warnings"})
        return copy


class Document(Schema):
    """A record that a whole file holds. It keeps what its reader warned of, which is no part of its content."""

    def __eq__(self, other: object) -> bool:
        """Compare the fields alone, and not what has been worked out from them and cached."""
        fields = type(self).model_fields
        return type(other) is type(self) and all(getattr(self, name) == getattr(other, name) for name in fields)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Do as Pydantic does, but never keep what was cached for other values."""
        return self.replace(**update) if update else super().model_copy(deep=deep)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader warned of. A result shows these again."""
        return vars(self).get("_warnings", ())

    def with_warnings(self, messages: Iterable[str]) -> Self:
        """Return an equal record that has these warnings too."""
        copy = self.model_copy()
        copy.__dict__["_warnings"] = tuple(dict.fromkeys([*self.warnings, *messages]))
        return copy


def check_format(version: object) -> None:
    """Refuse a file from a newer release, before any of its keys is judged."""
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1 or version % 1:
        raise InputError(f"format is {shown(version)}. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(f"format {shown(version)} is newer than this release reads ({FORMAT}). Upgrade batchplant.")


def _place(path: Sequence[int | str], data: Any) -> str:
    """Spell out a path into the input, by name where an entry has one."""
    parts: list[str] = []
    for step in path:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            name = data.get("name", data.get("after")) if isinstance(data, Mapping) else None
            parts.append(f"entry {step + 1}" + ("" if name is None else f" ({shown(name)})"))
        elif not step.startswith(("<", "[")):  # these tag the branch of a union
            data = data.get(step) if isinstance(data, Mapping) else None
            parts.append(step)
    return ", ".join(parts)


def _explain(error: ValidationError, data: Any) -> str:
    first = error.errors(include_url=False)[0]
    place = _place(first["loc"], data)
    if first["type"] == "missing":
        return f"{place} is missing. Add it."
    if first["type"] == "value_error":
        return (f"{place}: " if place else "") + str(first["ctx"]["error"])
    wanted = first["msg"].replace("Input should", "It should").replace("a valid tuple", "a list")
    wanted = wanted.split(" or instance of")[0].replace("a valid dictionary", "a table of keys and values")
    return f"{place or 'The input'} is {shown(first['input'])}. {wanted}."
