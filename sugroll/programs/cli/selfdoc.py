"""A program's self-documentation in SU's layout, and the manual's reference page, from its declaration."""

from __future__ import annotations

import textwrap

from .. import NAMES
from .parameters import VARIABLES, Parameter, Program, load

WIDTH = 100
HELP_COLUMN = 22


def selfdoc(program: Program) -> str:
    lines = ["", f" {program.name.upper()} - {program.purpose}", "", f" {program.name} {program.usage}", ""]
    lines += [" Required parameters:", "   none", ""]
    for title, group in program.groups.items():
        lines.append(f" Optional parameters, {title}:")
        for parameter in group:
            start = f"   {parameter.name}={parameter.default or parameter.unset}".ljust(HELP_COLUMN - 1) + " "
            lines += textwrap.wrap(_help(parameter), WIDTH, initial_indent=start, subsequent_indent=" " * HELP_COLUMN)
        lines.append("")
    lines.append(" Notes:")
    for paragraph in textwrap.dedent(program.notes).strip().split("\n\n"):
        lines += [*_wrapped(paragraph, "   "), ""]
    lines += [" Examples:", *(f"   {example}" for example in program.examples), ""]
    lines += _wrapped(f"Trace header fields accessed: {program.reads}", " ")
    lines += _wrapped(f"Trace header fields modified: {program.changes}", " ")
    return "\n".join([*lines, ""])


def _help(parameter: Parameter) -> str:
    if parameter.name not in VARIABLES:
        return parameter.help
    role = "sets the default" if parameter.default else "decides where the data cannot"
    return f"{parameter.help}; ${VARIABLES[parameter.name]} {role}"


def _wrapped(text: str, indent: str) -> list[str]:
    return textwrap.wrap(" ".join(text.split()), WIDTH, initial_indent=indent, subsequent_indent=indent)


def reference() -> str:
    """docs/programs.md."""
    intro = "# Programs\n\nWhat each program prints for `--help`. `make docs` writes this page from the declarations.\n"
    return intro + "".join(f"\n## {name}\n\n```text{selfdoc(load(name))}```\n" for name in NAMES)


if __name__ == "__main__":
    print(reference(), end="")
