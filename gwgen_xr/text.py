"""Text files as people save them."""

import tomllib
from pathlib import Path
from typing import Any

from gwgen_xr.errors import GwgenError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise GwgenError(f"{path}: {error.strerror}. Check the path.") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise GwgenError(f"{path} is not valid TOML: {error}.") from None
