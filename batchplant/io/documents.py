"""TOML and JSON, to and from plain dictionaries."""

import json
import re
import tomllib
from collections import Counter
from typing import Any

from batchplant.common import limits
from batchplant.common.errors import InputError, shown
from batchplant.io.source import Source
from batchplant.plant.schedule import plain_number

# No file of ours within the limit on bytes has this many, and each takes far more memory than its two bytes.
_CONTAINERS = limits.Limit(8_000_000, "lists and tables in a file", "Check that this is the right file.")
_TOO_DEEP = "its lists or tables are nested too deeply. Check that this is the right file."
_STRING = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_ASSIGNED = r"""["']?[ \t]*[=:]\s*"""
_LONG_DOTTED_KEY = re.compile(rf"\.(?:[ \t]*+(?:[\w-]++|{_STRING})[ \t]*+\.){{100}}")
_TOML_LINE = re.compile(r"^[ \t]*(?:(?:format|units|products|storages)[ \t]*=|\[\[\w+\]\])", re.MULTILINE)


def is_document(source: Source, text: str) -> bool:
    """Whether a file is TOML or JSON, by its extension or else by its content."""
    return source.suffix in (".toml", ".json") or _is_json(text) or bool(_TOML_LINE.search(text[:20_000]))


def parse_document(source: Source, text: str) -> dict[str, Any]:
    """Return what a TOML or JSON file holds."""
    if len(text) > 300_000:
        _enforce_limits_unparsed(text)
        _CONTAINERS.enforce(text.count("[") + text.count("{"))
    language = "JSON" if source.suffix == ".json" or _is_json(text) else "TOML"
    if language == "TOML" and _LONG_DOTTED_KEY.search(text):  # the parser needs quadratic memory for these
        raise InputError(_TOO_DEEP)
    try:
        if language == "JSON":
            data = json.loads(text, object_pairs_hook=_without_duplicates)
        else:
            data = tomllib.loads(re.sub(r"\r+\n?", "\n", text))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:
        cause = str(error).split("; use sys")[0][:200]
        raise InputError(f"it is not valid {language}: {cause}{_line_at_fault(text, cause)}. Correct that.") from None
    if not isinstance(data, dict):
        raise InputError(f"it holds {shown(data)}. Give an object with keys, in braces.")
    return data


def json_text(data: dict[str, Any]) -> str:
    """Return strict JSON with a line for each entry of a list of records."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    lines = [f"  {encode(key)}: " + _listed(value, encode) for key, value in data.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def toml_text(data: dict[str, Any]) -> str:
    """Return TOML with each list of numbers or names on one line."""
    import tomli_w

    def joined(match: re.Match[str]) -> str:
        return "= [" + " ".join(line.lstrip(" ") for line in match[1].split("\n"))[:-2] + "]"

    return re.sub(r'= \[\n((?: +[-"\d][^\n]*,\n)++) *\]', joined, tomli_w.dumps(data))


def with_plain_numbers(data: Any) -> Any:
    """Return nested data with 3.0 as 3, the way a person would write it."""
    if isinstance(data, dict):
        return {key: with_plain_numbers(value) for key, value in data.items()}
    if isinstance(data, list):
        return [with_plain_numbers(value) for value in data]
    return plain_number(data) if isinstance(data, float) else data


def _listed(value: Any, encode: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
    return encode(value)


def _is_json(text: str) -> bool:
    return bool(re.match(r'\s*\{\s*["}]', text))


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        first, second = [value for name, value in pairs if name == key][:2]
        raise InputError(f"the key {shown(key)} is a duplicate, with {shown(first)} and {shown(second)}. Keep one.")
    return data


def _line_at_fault(text: str, cause: str) -> str:
    number = re.search(r"line (\d+)", cause)
    lines = text.split("\n", int(number[1]))[int(number[1]) - 1 :] if number else []
    return f", in {shown(lines[0].strip())}" if lines else ""


def _enforce_limits_unparsed(text: str) -> None:
    """Count keys in the raw text, since parsing a large file only to refuse it would take minutes."""
    if "#" in text:
        text = re.sub(r"\n[ \t]*#[^\n]*", "", text)
    products = len(re.findall(rf"processing{_ASSIGNED}[\[{{]", text))
    limits.BATCHES.enforce(products)
    limits.ACTIVITIES.enforce(sum(len(re.findall(key + _ASSIGNED, text)) for key in ("setup_cost", "order_interval")))
    listed = re.search(rf"units{_ASSIGNED}\[((?:{_STRING}|#[^\n]*+|[^\]\"'#]++)*+)\]", text)
    names = re.sub(rf"({_STRING})|#.*", r"\1", listed[1][:1_000_000]) if listed else ""
    units = len(re.findall(rf"{_STRING}|[\w.]+", names))
    limits.UNITS.enforce(units)
    if products * products * units > limits.SETUP_ENTRIES.most:
        # A downtime has the key "from" too, but no "time" in the same entry.
        kinds = len(set(re.findall(rf"from{_ASSIGNED}({_STRING}|\d+)[^{{}}\[]{{0,300}}?\btime{_ASSIGNED}", text)))
        limits.SETUP_ENTRIES.enforce(min(kinds, products) * products * units)
