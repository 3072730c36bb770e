"""The text of a subtitle file, in whatever encoding it was saved."""

import codecs
import re
from contextlib import suppress

from upscaler.errors import UpscalerError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The letters beyond ASCII that each language has. Latin code pages differ only in such accents.
_LATIN_LETTERS = {
    "fre": "àâæçèéêëîïôœùûü",
    "ger": "äöüß",
    "spa": "áéíñóúü",
    "por": "áàâãçéêíóôõú",
    "ita": "àèéìòù",
    "swe fin": "åäöé",
    "dan nor nob nno": "æøåé",
    "ice": "áðéíóúýþæö",
    "cat": "àçèéíïòóúü",
    "cze": "áčďéěíňóřšťúůýž",
    "pol": "ąćęłńóśźż",
    "hun": "áéíóöőúüű",
    "hrv slv bos srp hbs": "čćđšž",
    "rum": "ăâîşţșț",
    "slo": "áäčďéíĺľňóôŕšťúýž",
    "tur": "âçğıİöşü",
    "lit": "ąčęėįšųūž",
    "lav": "āčēģīķļņšūž",
    "est": "äõöüšž",
}
_CENTRAL = "cze pol hun hrv rum slo"
# In the order of their likelihood, which settles a tie.
_LATIN_PAGES = {
    "cp1252": "fre ger spa por ita swe dan ice cat",
    "cp1250": _CENTRAL,
    "cp1254": "tur",
    "cp1257": "lit lav est",
    "iso8859_2": _CENTRAL,
    "iso8859_15": "fre est",
    "cp850": "fre ger spa por ita",
    "cp852": _CENTRAL,
    "mac_roman": "fre ger spa por ita swe dan",
}
# The last ones are so rare that they must fit plainly better.
_RARE_PAGES, RARITY = {"iso8859_15", "cp850", "cp852", "mac_roman"}, 0.2
_PUNCTUATION = set("\xa0¡¿«»‘’‚“”„…–—°©®€£·´ºª½¶")  # noqa: RUF001
# For alphabets: the pages, and the language's commonest small letters.
_ALPHABETS = {
    "rus ukr bul srp mac bel": ("cp1251 koi8_r koi8_u cp866 iso8859_5", "оеаинтсрвлкмдпуяі"),
    "gre": ("cp1253 iso8859_7", "αοετινσςρπκμηυάέίόήΆ"),
    "heb": ("cp1255 cp862", "יוהלאתמרבשנע"),
    "ara per urd": ("cp1256 iso8859_6", "اليمنوهرتبكع"),
    "tha": ("cp874", "านอรกเงม่้ยวดัีไทค"),
}
_IDEOGRAPHIC = {"jpn": "cp932 euc_jp", "kor": "cp949", "chi": "gb18030 cp950"}
CAPITAL_WEIGHT = 0.9
MIN_LATIN_FIT, MIN_ALPHABET_FIT = 0.7, 0.6


def _beyond_ascii(data: bytes, page: str) -> list[str]:
    return [c for c in data.decode(page, "replace") if c > "\x7f" and c not in _PUNCTUATION]


def _share_among(letters: list[str], known: str) -> float:
    return sum(c in known for c in letters) / len(letters) if letters else 1.0


def _latin_fits(data: bytes, language: str | None) -> dict[str, float]:
    """Give each page the share of its accented letters that its likeliest language has."""
    spoken = [names for names in _LATIN_LETTERS if language in names.split()]
    fits = {}
    for page, usual in _LATIN_PAGES.items():
        text = data.decode(page, "replace")
        # A sign between two letters is a letter of another page.
        letters = _beyond_ascii(data, page) + re.findall(r"(?<=\w)[®©£·½°«»¶](?=\w)", text)
        tried = (names for names in spoken or _LATIN_LETTERS if names[:3] in usual.split())
        alphabets = [_LATIN_LETTERS[names] for names in tried]
        fit = max((_share_among(letters, own + own.upper()) for own in alphabets), default=0)
        fits[page] = fit - RARITY if page in _RARE_PAGES else fit
    return fits


def _common_share(letters: list[str], common: str) -> float:
    """Capitals count a little less, since one page's small letters are another's capitals."""
    if "".join(letters).islower():
        # Real text has capitals too, so this is more likely such a page's text in capitals.
        return CAPITAL_WEIGHT**2 * _share_among(letters, common)
    return _share_among(letters, common) + CAPITAL_WEIGHT * _share_among(
        [c.lower() if c.isupper() else " " for c in letters], common
    )


def _alphabet_fits(data: bytes, language: str | None) -> dict[str, float]:
    """Give each page the share of its letters that are among its alphabet's commonest."""
    return {
        page: _common_share([c for c in data.decode(page, "replace") if c > "\x7f"], common)
        for names, (pages, common) in _ALPHABETS.items()
        if language is None or language in names.split()
        for page in pages.split()
    }


def _ideographic(data: bytes, pages: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=pages).best()
    return best.encoding if best else None


def _best(fits: dict[str, float], least: float) -> str | None:
    page = max(fits, key=fits.__getitem__, default=None)
    return page if page and fits[page] >= least else None


def _guess(data: bytes, language: str | None) -> str:
    """Guess a legacy code page. The language comes first, unless the bytes contradict it."""
    words = b" ".join(line for line in data.splitlines() if not line.isascii())[: 2**16]
    words = words[: words.rfind(b" ")] if len(words) == 2**16 else words
    if language == "vie":
        return "cp1258"
    if language in _IDEOGRAPHIC and (page := _ideographic(words, _IDEOGRAPHIC[language].split())):
        return page
    # In other scripts most such bytes come in runs, and in Latin ones among plain letters.
    high, in_runs = (len(b"".join(re.findall(rb"[\x80-\xff]{%d,}" % n, words))) for n in (1, 3))
    latin = _latin_fits(words, None)
    if in_runs < high / 3:
        spoken = _latin_fits(words, language)
        if page := _best(spoken, MIN_LATIN_FIT) or _best(latin, MIN_LATIN_FIT):
            return page
    alphabets = _alphabet_fits(words, None)
    return (
        (language and _best(_alphabet_fits(words, language), MIN_ALPHABET_FIT / 2))
        or _best(alphabets, MIN_ALPHABET_FIT)
        or _ideographic(words, " ".join(_IDEOGRAPHIC.values()).split())
        or _best(alphabets if in_runs >= high / 3 else latin, -1)
        or "cp1252"
    )


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def decoded_text(data: bytes, asked: str | None, language: str | None) -> tuple[str, str | None]:
    """Return the text, and its encoding if that had to be guessed. Unicode is known by itself."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            if mark == codecs.BOM_UTF8:
                # An editor may have put the mark before text in a code page.
                return decoded_text(data.replace(mark, b""), asked, language)
            return data.decode(encoding, "replace"), None
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start::2].count(0) > max(len(data) / 8, 4 * data[1 - start :: 2].count(0)):
            return data.decode(encoding, "replace"), None
    if data.isascii() and b"\x1b$B" in data:
        return data.decode("iso2022_jp", "replace"), None
    with suppress(UnicodeDecodeError):
        return data.decode(), None
    if asked is None:
        # A stray byte does not make it another encoding: code pages rarely spell valid UTF-8.
        lenient = data.decode(errors="replace")
        if 2 * lenient.count("\ufffd") < sum(c > "\x7f" for c in lenient):
            return re.sub(
                "[\udc80-\udcff]", _as_cp1252, data.decode(errors="surrogateescape")
            ), "utf-8"
        return data.decode(guess := _guess(data, language), "replace"), guess
    try:
        return data.decode(asked), None
    except UnicodeError:
        raise UpscalerError(f"it is not in {asked}; give another --subtitle-encoding") from None
