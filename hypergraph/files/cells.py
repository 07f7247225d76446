"""Labels as cells of delimited text."""

import re

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
# What a spreadsheet would run as a formula, or turn into a number or a date.
_NOT_TEXT = re.compile(r"'*(?:[=+\-@\t\r].*|[.,]?[0-9][0-9.,:/eE+\-]*)", re.DOTALL)
_NEEDS_QUOTES = re.compile(r'[\s,;"#\ufeff]|^$|^sep=')
QUOTED = r'"(?:[^"]|"")*+"'


def is_whole(text: str) -> bool:
    """Whether `text` is an integer as Python would print it."""
    return _WHOLE.fullmatch(text) is not None


def _is_at_risk(text: str) -> bool:
    return _NOT_TEXT.fullmatch(text) is not None and not is_whole(text)


def guard(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would not keep it as text."""
    return "'" + text if _is_at_risk(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_at_risk(text[1:]) else text


def quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def unquote(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if quoted else cell
