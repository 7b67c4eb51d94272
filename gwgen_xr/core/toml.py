"""TOML files as people type them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from gwgen_xr.core.errors import GwgenError
from gwgen_xr.core.text import read_text

MAX_TOML_BYTES = 2**26
MAX_KEY_PARTS = 32  # the parser's time and memory grow with the square of their number

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"""
)
_LONG_KEY = re.compile(rf"(?:\.[^\S\n]*+[\w-]++[^\S\n]*+){{{MAX_KEY_PARTS}}}")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path.expanduser(), MAX_TOML_BYTES)
    if _LONG_KEY.search(_STRING_OR_COMMENT.sub("x", text)):
        raise GwgenError(
            f"{path} is nested too deeply: a key may have {MAX_KEY_PARTS} dotted parts. Shorten it."
        )
    try:
        return _parse_toml(text)
    except RecursionError:
        raise GwgenError(f"{path} is not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        raise GwgenError(f"{path} is not valid TOML: {error}.{_toml_hint(text, str(error))}") from None


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        if not re.search("[\u00a0\u202f]", text):
            raise
        # Text pasted from a web page brings no-break spaces. Those inside strings are kept.
        strings_or_spaces = r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)|[\u00a0\u202f]"""
        return tomllib.loads(re.sub(strings_or_spaces, lambda match: match[1] or " ", text))


def _toml_hint(text: str, error: str) -> str:
    at = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
    hint = f" The line is: {line.strip()[:80]!r}."
    if re.search("[“”„‘’]", line):
        return f'{hint} Use straight quotes (").'
    return f"{hint} Put a Windows path in 'single quotes'." if "\\" in line else hint
