"""What typing and pasting leave in JSON and TOML that their parsers would refuse."""

import re

_FENCE = re.compile(r"^[ \t]*```\w*[ \t]*$", re.MULTILINE)
_QUOTED = r'"(?:[^"\\\n]|\\.)*+"?'
_JSON_COMMENT = re.compile(rf"({_QUOTED})|(?://|#)[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_JSON_LAST_COMMA = re.compile(rf"({_QUOTED})|,(?=\s*+[\]}}])")
_TOML_TEXT = rf"\"\"\"(?s:.*?)(?:\"\"\"|\Z)|'''(?s:.*?)(?:'''|\Z)|{_QUOTED}|'[^'\n]*'?|#[^\n]*"
_SPACES = "[\xa0\u2000-\u200b\u202f\u3000\ufeff]"
_CURLY = '[“”„](?P<curly>[^“”"\\n]*)[“”"]'
_WINDOWS_PATH = re.compile(r'"(?:[^"\\]*\\[^"\\]+)+"')
_UNKNOWN_ESCAPE = re.compile(r"\\(?![btnfr]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")
_FILE_NAME = re.compile(r"\\[^\\\s]*\.[a-z]{3,5}\b|\b[A-Za-z]:\\", re.IGNORECASE)


def without_fences(text: str) -> str:
    """As it was before it was copied from a page with its ``` lines. Lines keep their numbers."""
    return _FENCE.sub("", text) if "```" in text else text


def plain_json(text: str) -> str:
    """Without comments, and without commas after last items."""
    text = _plain_typography(without_fences(text), _QUOTED)
    text = _JSON_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    return _JSON_LAST_COMMA.sub(lambda match: match[1] or "", text)


def plain_toml(text: str) -> str:
    """With a word processor's quotes and spaces made plain, and Windows paths as typed."""
    text = _plain_typography(without_fences(text), _TOML_TEXT)
    return re.sub(_TOML_TEXT, _as_typed, text) if "\\" in text else text


def _plain_typography(text: str, kept: str) -> str:
    def plain(match: re.Match[str]) -> str:
        return match["kept"] or (" " if match["curly"] is None else f'"{match["curly"]}"')

    return text if text.isascii() else re.sub(f"(?P<kept>{kept})|{_CURLY}|{_SPACES}", plain, text)


def _as_typed(match: re.Match[str]) -> str:
    r"""In "takes\run.bvh" nobody means a carriage return."""
    text = match[0]
    is_path = _WINDOWS_PATH.fullmatch(text) and (
        _UNKNOWN_ESCAPE.search(text) or (_FILE_NAME.search(text) and "\\u" not in text)
    )
    return text.replace("\\", "\\\\") if is_path else text
