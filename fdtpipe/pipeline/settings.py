"""Reads a TOML file into a checked model, with errors in the user's terms."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.sheets.text import decode, read_bytes


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=Section)
_WINDOWS_PATH = re.compile(r"[\x00-\x1f]")


def read_toml(path: Path) -> dict[str, Any]:
    with located(path):
        text = decode(read_bytes(path, limits.MODEL_FILE_BYTES), path).replace("\r\n", "\n").replace("\r", "\n")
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
    if _WINDOWS_PATH.search(name):
        raise InputError(f"{config}: the path {name!r} has a backslash escape. Write it with / or in 'single quotes'.")
    return config.parent / Path(name.replace("\\", "/")).expanduser()


def checked(model: type[S], raw: dict[str, Any], path: Path) -> S:
    try:
        return model.model_validate(raw)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, which needs no line of its own.
        errors = error.errors()
        misspelt = {each["loc"][:-1] for each in errors if each["type"] == "extra_forbidden"}
        errors = [each for each in errors if each["type"] != "missing" or each["loc"][:-1] not in misspelt]
        lines = [_explained(model, raw, each) for each in errors]
        by_place = dict(reversed(lines))
        text = [f"{place}: {cause}" if place else cause for place, cause in reversed(by_place.items())][:20]
        raise InputError(f"{path}: " + ("\n  " if len(text) > 1 else "") + "\n  ".join(text)) from None


def _explained(model: type[Section], raw: Any, error: Any) -> tuple[str, str]:
    """The place, as the file spells it, and the cause."""
    place = list[str]()
    section = model
    for key in error["loc"][:-1] if error["type"] in ("missing", "extra_forbidden") else error["loc"]:
        if isinstance(raw, dict) and key in raw:
            raw = raw[key]
            place.append(f"[{key}]" if isinstance(raw, dict) and not place else str(key))
            section = _inner_section(section.model_fields[str(key)].annotation) or section
        elif isinstance(raw, list) and isinstance(key, int):
            raw = raw[key]
            place.append(repr(raw["name"]) if isinstance(raw, dict) and "name" in raw else f"no. {key + 1}")
    key = str(error["loc"][-1]) if error["loc"] else ""
    message = error["msg"]
    if error["type"] == "extra_forbidden":
        hint = suggestion(key, section.model_fields) or f" The keys here are {listed(section.model_fields, 20)}."
        return " ".join([*place, key]), f"unknown key.{hint}"
    if error["type"] == "missing":
        return " ".join([*place, key]), "this key is missing."
    if error["type"] == "value_error":
        return " ".join(place), str(error["ctx"]["error"])
    message = re.sub(r"a valid dictionary or instance of \w+", "a table", message).replace("Input should", "it must")
    return " ".join(place), f"{message}, not {listed([repr(error['input'])[:80]])}."


def _inner_section(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_inner_section, get_args(annotation))), None)
