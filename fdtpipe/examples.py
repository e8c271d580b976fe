"""The bundled examples. The repository's configs/ and data/ are the only copy; a wheel packs them."""

import re
import tomllib
from pathlib import Path

from fdtpipe.errors import InputError, listed, quoted, suggestion

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def catalogue() -> dict[str, str]:
    """Each example's name, and the first line of its config."""
    descriptions = {}
    for path in sorted((_ROOT / "configs").glob("*.toml")):
        first_line, _, _ = path.read_text("utf-8").partition("\n")
        descriptions[path.stem] = first_line.lstrip("# ")
    return descriptions


def copy_example(name: str, folder: Path) -> tuple[Path, str]:
    """Copy the config and all that it needs into one folder. Returns its path and the command that runs it."""
    known = catalogue()
    if name not in known:
        raise InputError(f"there is no example {quoted(name)}.{suggestion(name, known)} There are {listed(known, 50)}.")
    config = f"{name}.toml"
    files = _files(config)
    try:
        for file, text in files.items():
            if (folder / file).exists() and (folder / file).read_bytes() != text.encode():
                raise InputError(f"{folder / file} exists, with other content. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in files.items():
            (folder / file).write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{folder}: the example cannot be written: {error.strerror}.") from None
    command = "experiment" if "[experiment]" in files[config] else "run"
    return folder / config, command


def _files(config: str) -> dict[str, str]:
    """The text of a config and of every file that it needs, by name. The paths in it are made to fit one folder."""
    text = (_ROOT / "configs" / config).read_text("utf-8")
    files = {config: text.replace('"../data/', '"')}
    for name in re.findall(r'"\.\./data/(.+?)"', text):
        files[name] = (_ROOT / "data" / name).read_text("utf-8")
    for system in tomllib.loads(text).get("experiment", {}).get("systems", []):
        files |= _files(system)
    return files
