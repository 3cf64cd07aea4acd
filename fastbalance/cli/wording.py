"""The library's messages in the command line's terms: `mode="subset"` as `--mode subset`."""

import ast
import re
import shlex

import click

_QUOTED = "|".join(rf"{mark}(?:[^{mark}\\\n]|\\.)*{mark}" for mark in "\"'")
_VALUE = rf"{_QUOTED}|[\[{{(](?:{_QUOTED}|[^\]}})'\"])*[\]}})]|-?[\w.]*\w"
# A user's quoted text, which is left alone; or a Python argument, with its value if it has one.
_ARGUMENT = re.compile(
    rf"(?<![\w=])'[^']*'|(?<![\w-])(?P<name>[a-z_]+)(?:=(?P<value>{_VALUE})?|\b)"
)
_PIECE = re.compile(rf"(?P<quoted>{_QUOTED})|[\[\]{{}}()]|[:,] ")
_PUNCTUATION = {": ": "=", ", ": ","}
_POSITIONS = re.compile(r"(rows?) (\d+(?:, \d+)*)( and [\d,]+ more)? \(counted from 0\)")
_PHRASES = {"math.inf": "inf", "The result's `skipped`": "The summary"}


def in_flags(message: str, command: click.Command | None = None) -> str:
    """Only arguments that are flags of the command change; by default, of the running one."""
    flags = {
        flag[2:].replace("-", "_"): flag
        for parameter in (command or click.get_current_context().command).params
        for flag in parameter.opts
        if flag.startswith("--")
    }

    def respell(found: re.Match[str]) -> str:
        name, value = found["name"], found["value"]
        is_width = message[: found.start()].endswith(("--caliper ", "--caliper-sd "))
        if name not in flags or is_width or not ("_" in name or "=" in found[0]):
            return found[0]
        return flags[name] if value in (None, "True") else f"{flags[name]} {_as_typed(value)}"

    message = _POSITIONS.sub(_counted_from_one, _ARGUMENT.sub(respell, message))
    for python, plain in _PHRASES.items():
        message = message.replace(python, plain)
    return message


def _as_typed(value: str) -> str:
    """A Python value as one word that a shell passes on unchanged."""
    word = _PIECE.sub(_plain_piece, value)
    if re.fullmatch(r"[\w=,.-]*\w", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'


def _plain_piece(found: re.Match[str]) -> str:
    if not found["quoted"]:
        return _PUNCTUATION.get(found[0], "")
    try:
        return str(ast.literal_eval(found[0]))
    except SyntaxError:  # a backslash that is no escape
        return found[0][1:-1]


def _counted_from_one(found: re.Match[str]) -> str:
    rows = ", ".join(str(int(position) + 1) for position in found[2].split(","))
    return f"data {found[1]} {rows}{found[3] or ''}"
