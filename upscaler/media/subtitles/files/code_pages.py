"""The text of a subtitle file, in whatever encoding it was saved."""

import codecs
import re
from contextlib import suppress

from upscaler.errors import UpscalerError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Latin code pages differ only in a few accents, so each is tried against its languages' letters.
_LATIN = {
    "cp1252": "àâæçèéêëîïôœùûü äöüß áéíñóúü áàâãçéêíóôõú àèéìòù åäöé æøåé áðéíóúýþæö àçèéíïòóúü",
    "cp1250": "áčďéěíňóřšťúůýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ áäčďéíĺľňóôŕšťúýž",
    "cp1254": "âçğıİöşü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äõöüšž",
}
_PUNCTUATION = set("\xa0¡¿«»‘’‚“”„…–—°©®€£·´ºª½")  # noqa: RUF001
_OTHER = {
    "cp1251": "rus ukr bul srp mac bel",
    "koi8_r": "rus",
    "cp1253": "gre",
    "cp1255": "heb",
    "cp1256": "ara per urd",
    "cp874": "tha",
    "cp932": "jpn",
    "cp949": "kor",
    "gb18030": "chi",
    "cp950": "chi",
    "cp1258": "vie",
}


def _latin_fit(data: bytes, page: str) -> float:
    """The share of the accented letters that the likeliest of the page's languages has."""
    letters = [c for c in data.decode(page, "replace") if c > "\x7f" and c not in _PUNCTUATION]
    fits = (sum(c in own or c.lower() in own for c in letters) for own in _LATIN[page].split())
    return max(fits) / len(letters) if letters else 1.0


def _guess(data: bytes, language: str | None) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(line for line in data.splitlines() if not line.isascii())[: 2**16]
    spoken = [page for page, languages in _OTHER.items() if language in languages.split()]
    # In other scripts most such bytes come in runs, and in Latin ones among plain letters.
    high, in_runs = (len(b"".join(re.findall(rb"[\x80-\xff]{%d,}" % n, words))) for n in (1, 3))
    latin = max(_LATIN, key=lambda page: _latin_fit(words, page))
    if not spoken and in_runs < high / 3 and _latin_fit(words, latin) > 0.7:
        return latin
    best = from_bytes(words, cp_isolation=spoken or [p for p in _OTHER if p != "cp1258"]).best()
    return best.encoding if best else [*spoken, latin][0]


def decoded_text(data: bytes, asked: str | None, language: str | None) -> tuple[str, str | None]:
    """The text, and the encoding if that had to be guessed. Unicode is known by itself."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace"), None
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start::2].count(0) > max(len(data) / 8, 4 * data[1 - start :: 2].count(0)):
            return data.decode(encoding, "replace"), None
    with suppress(UnicodeDecodeError):
        return data.decode(), None
    if asked is None:
        # A stray byte does not make it another encoding: code pages rarely spell valid UTF-8.
        lenient = data.decode(errors="replace")
        if 5 * lenient.count("\ufffd") < sum(c > "\x7f" for c in lenient):
            return lenient, "utf-8"
        return data.decode(guess := _guess(data, language), "replace"), guess
    try:
        return data.decode(asked), None
    except UnicodeError:
        raise UpscalerError(f"it is not in {asked}; give another --subtitle-encoding") from None
