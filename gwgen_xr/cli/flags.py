"""A command's flags and --help, made from the declarations of its options."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import typer
from typer.core import TyperCommand

from gwgen_xr.cli.process import import_libraries
from gwgen_xr.cli.signals import stopping_cleanly
from gwgen_xr.core.checked import KEYWORDS
from gwgen_xr.core.errors import GwgenError
from gwgen_xr.options.declare import Declaration, Panel

Flags = dict[str, Any]

# Values stay text until their option's class converts them, so that flags and keys are refused alike.
_TYPES = {"one": str, "one or pairs": str, "box": tuple[str, str, str, str]}
_REPEATABLE = ("repeated", "pairs")


def _spellings(name: str, option: Declaration) -> list[str]:
    word = next((word for word, keyword in KEYWORDS.items() if keyword == name), name)
    flag = f"--{word.replace('_', '-')}"
    return ["-o", flag] if name == "output" else [flag if option.metavar else f"{flag}/--no-{flag[2:]}"]


def _parameter(name: str, option: Declaration) -> inspect.Parameter:
    """Its default is None, "not given", so that a config can fill it."""
    kind = _TYPES.get(option.form, list[str]) if option.metavar else bool
    if option.form == "arguments":
        default = typer.Argument(None, metavar=option.metavar)
    else:
        default = typer.Option(None, *_spellings(name, option))
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def _value(name: str, option: Declaration, given: Any) -> Any:
    """What was given, or the table of its KEY=VALUE pairs."""
    if option.form == "one or pairs" and "=" in given and not Path(given).exists():
        given = given.split(",")
    elif option.form != "pairs":
        return given
    flag, table = _spellings(name, option)[0], dict[str, str]()
    for text in given:
        key, _, value = (part.strip() for part in text.partition("="))
        if not (key and value):
            raise GwgenError(f"{flag} {text}: write it as NAME=VALUE.")
        if table.setdefault(key, value) != value:
            raise GwgenError(f"{flag} gives {key} twice. Keep one.")
    return table


class _Parser(TyperCommand):
    declared: ClassVar[Mapping[str, Declaration]]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Let a flag take several files, as a shell's pattern gives them."""
        several = [_spellings(*pair)[0] for pair in self.declared.items() if pair[1].form == "several"]
        flagged: list[str] = []
        flag = ""
        for word in args:
            if word.startswith("-"):
                flag = word.partition("=")[0]
            elif flag in several and flagged[-1] != flag:
                flagged.append(flag)
            flagged.append(word)
        return super().parse_args(ctx, flagged)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(one.metavar for one in self.declared.values() if one.form == "arguments")]

    @classmethod
    def panels(cls) -> dict[str, list[tuple[str, str]]]:
        """Under each heading, the flags and their texts."""
        panels: dict[str, list[tuple[str, str]]] = {"Arguments": []} | {panel.value: [] for panel in Panel}
        for name, option in cls.declared.items():
            if option.form == "arguments":
                panels["Arguments"].append((option.metavar, option.text))
            else:
                term = f"{', '.join(_spellings(name, option)).replace('/', ', ')} {option.metavar}".strip()
                text = option.text + " Repeat for more." * (option.form in _REPEATABLE)
                panels[option.panel.value].append((term, text))
        return panels

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """A plain list, since Typer's tables cut long flags short on a narrow terminal."""
        panels = self.panels()
        panels[Panel.GENERAL.value].append(("--help", "Show this message."))
        for heading, rows in panels.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)


def with_flags(
    options: Mapping[str, Declaration], advice: str = ""
) -> Callable[[Callable[[Flags], None]], Callable[..., None]]:
    """Make a command of a function that takes the flags that were given. `advice` follows a Ctrl-C."""
    declared = {name: option for name, option in options.items() if option.form != "no flag"}

    def decorate(function: Callable[[Flags], None]) -> Callable[..., None]:
        def command(**flags: Any) -> None:
            given = {name: value for name, value in flags.items() if value not in (None, [], ())}
            with stopping_cleanly(advice):
                import_libraries()
                function({name: _value(name, declared[name], value) for name, value in given.items()})

        command.__doc__ = function.__doc__
        vars(command)["__signature__"] = inspect.Signature([_parameter(*pair) for pair in declared.items()])
        vars(command)["parser"] = type("Parser", (_Parser,), {"declared": declared})
        return command

    return decorate
