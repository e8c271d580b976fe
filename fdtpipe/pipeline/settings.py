"""Reads a TOML file into a checked model, with errors in the user's terms."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.sheets.text import decode, read_bytes


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=Section)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")  # TOML makes one of a backslash and a letter, as in "data\new.csv".
_MOST_ERRORS = 20


def read_toml(path: Path) -> dict[str, Any]:
    with located(path):
        data = read_bytes(path, limits.MODEL_FILE_BYTES)
        text = decode(data, path).replace("\r\n", "\n").replace("\r", "\n")
        try:
            return tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid TOML: {error}.{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, error: str) -> str:
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return " Write a Windows path with / or in 'single quotes'."
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", line):
        return ' Use straight "quotes", not curly ones.'
    return f" The line is {quoted(line.strip())}." if line.strip() else ""


def beside(config: Path, name: str) -> Path:
    """A path from a config, which is relative to that config and may be written with backslashes."""
    if _CONTROL_CHARACTER.search(name):
        raise InputError(f"{config}: the path {name!r} has a backslash escape. Write it with / or in 'single quotes'.")
    return config.parent / Path(name.replace("\\", "/")).expanduser()


def checked(model: type[S], raw: dict[str, Any], path: Path | str) -> S:
    try:
        return model.model_validate(raw)
    except ValidationError as error:
        lines = _error_lines(model, raw, error.errors())[:_MOST_ERRORS]
        text = "\n  ".join(lines)
        raise InputError(f"{path}: \n  {text}" if len(lines) > 1 else f"{path}: {text}") from None


def _error_lines(model: type[Section], raw: dict[str, Any], errors: list[Any]) -> list[str]:
    """A line for each place that is wrong, with the first cause that was found there."""
    with_misspelt_key = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
    causes: dict[str, str] = {}
    for error in errors:
        # A misspelt key also leaves the right one missing, which needs no line of its own.
        if error["type"] == "missing" and error["loc"][:-1] in with_misspelt_key:
            continue
        place, cause = _explained(model, raw, error)
        causes[place] = causes.pop(place, cause)  # The line stands where the last error of its place does.
    return [f"{place}: {cause}" if place else cause for place, cause in causes.items()]


def _explained(model: type[Section], raw: Any, error: Any) -> tuple[str, str]:
    """The place of an error, as the file spells it, and its cause."""
    if error["type"] in ("missing", "extra_forbidden"):
        place, section = _followed(model, raw, error["loc"][:-1])
        key = str(error["loc"][-1]) if error["loc"] else ""
        if error["type"] == "missing":
            return " ".join([*place, key]), "this key is missing."
        hint = suggestion(key, section.model_fields) or f" The keys here are {listed(section.model_fields, 30)}."
        return " ".join([*place, key]), f"unknown key.{hint}"
    place, _ = _followed(model, raw, error["loc"])
    if error["type"] == "value_error":
        return " ".join(place), str(error["ctx"]["error"])
    message = re.sub(r"a valid dictionary or instance of \w+", "a table", error["msg"])
    message = message.replace("Input should", "it must")
    given = repr(error["input"])[:80]
    return " ".join(place), f"{message}, not {given}."


def _followed(section: type[Section], raw: Any, keys: Sequence[str | int]) -> tuple[list[str], type[Section]]:
    """Follow the keys into the file. Returns each step as the file spells it, and the section where they end."""
    place = list[str]()
    for key in keys:
        if isinstance(raw, dict) and key in raw:
            raw = raw[key]
            is_top_table = isinstance(raw, dict) and not place
            place.append(f"[{key}]" if is_top_table else str(key))
            if key in section.model_fields:  # Otherwise it is the user's own, such as a state.
                section = _inner_section(section.model_fields[str(key)].annotation) or section
        elif isinstance(raw, list) and isinstance(key, int):
            raw = raw[key]
            has_name = isinstance(raw, dict) and "name" in raw
            place.append(repr(raw["name"]) if has_name else f"no. {key + 1}")
    return place, section


def _inner_section(annotation: Any) -> type[Section] | None:
    """The first section that a type holds, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    for argument in get_args(annotation):
        if section := _inner_section(argument):
            return section
    return None
