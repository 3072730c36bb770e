"""Reading config.toml, with the line on which each key stands."""

import locale
import os
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from upscaler.errors import UsageError, reason
from upscaler.media.subtitles.files.code_pages import decoded_text

MAX_BYTES = 2**20
_NAME = r"""\s*["']?([^\s"'.=\[\]#][^"'.=\[\]#]*?)["']?\s*"""
_HEADER = re.compile(rf"\s*\[+{_NAME}[.\]]")
_KEY = re.compile(rf"{_NAME}(?:\.{_NAME})?[=.]")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_QUOTING = "text needs straight quotes, and a Windows path single ones"


@dataclass(frozen=True)
class Setting:
    """One key of config.toml, with where it stands."""

    section: str
    """Empty at the top."""
    key: str
    value: object
    place: str

    @property
    def flag(self) -> str:
        return "--" + self.key.replace("_", "-")

    def wrong(self, why: object) -> UsageError:
        return UsageError(f"{self.place}: {why}")


def _lines(text: str) -> dict[tuple[str, str], int]:
    """By section and key. The standard library's reader keeps no lines."""
    lines: dict[tuple[str, str], int] = {}
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            lines.setdefault(("", section := header[1]), number)
        elif key := _KEY.match(line):
            lines.setdefault((section, key[1]), number)
            lines.setdefault((key[1], key[2] or ""), number)
    return lines


def _exists(path: str) -> bool:
    return os.path.lexists(os.path.expanduser(path))  # noqa: PTH111


def _is_safe_guess(data: bytes, guessed: str) -> bool:
    """Whether each line that is not ASCII is a comment, names a path that exists, or is Latin
    with letters that the Western and the Central European code pages agree on."""
    for line, text in zip(data.splitlines(), guessed.splitlines(), strict=False):
        values = [value for _, value in re.findall(r"""(["'])(.*?)\1""", text.partition(" #")[0])]
        foreign = [value for value in values if not (value.isascii() or _exists(value))]
        is_latin = line.decode("cp1252", "replace") == line.decode("cp1250", "replace") == text
        if foreign and not (text.lstrip().startswith("#") or is_latin):
            return False
    return True


def _decoded(data: bytes, path: Path) -> str:
    """A few letters are too little to guess a code page from, and a wrong one names a folder."""
    text, guess = decoded_text(data, None, None)
    if guess in (None, "utf-8"):
        return text
    with suppress(UnicodeDecodeError):
        return data.decode(locale.getencoding())
    for each in (text, data.decode("cp1252", "replace")):
        if _is_safe_guess(data, each):
            return each
    raise UsageError(f"{path}: it is not in UTF-8 or this system's code page; save it as UTF-8")


def _text(path: Path) -> str:
    """Windows editors add a byte-order mark, or save UTF-16 or the local code page."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except OSError as error:
        raise UsageError(f"{path}: {reason(error)}; --no-config ignores it") from error
    if len(data) > MAX_BYTES:
        raise UsageError(f"{path}: settings are limited to {MAX_BYTES >> 20} MB")
    text = re.sub(r"\r+\n?", "\n", _decoded(data, path)).strip("\ufeff\x1a")
    # What is pasted from a web page has no-break spaces.
    return re.sub("\xa0(?==)|(?<==)\xa0", " ", text)


def read_settings(path: Path, sections: set[str]) -> list[Setting]:
    """A table that is not one of `sections` comes as one setting."""
    text = _text(path)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = _PLACE.search(str(error))
        line = (place and place[1]) or len(text.rstrip().split("\n"))
        why = _PLACE.sub("", str(error))
        raise UsageError(f"{path}, line {line}: not TOML ({why}); {_QUOTING}") from None
    lines, settings = _lines(text), []
    for name, held in document.items():
        section = name if name in sections and isinstance(held, dict) else ""
        for key, value in (held if section else {name: held}).items():
            line = lines.get((section, key)) or lines.get(("", name), 1)
            settings.append(setting := Setting(section, key, value, f"{path}, line {line}"))
            texts = value if isinstance(value, list) else [value]
            if any(isinstance(each, str) and re.search("[\0-\x1f]", each) for each in texts):
                raise setting.wrong(f"{key} holds a backslash escape; {_QUOTING}")
    return settings
