# SPDX-License-Identifier: GPL-3.0-or-later
"""Text whose words matter, from a file that a spreadsheet saved in a legacy code page."""

import codecs
import io
import os
import re
import warnings

from ..arguments import show
from .files import FilePath, text_of
from .limits import Limit, limited
from .paths import open_input

_WESTERN = "cp1252"
_SIGNS = "°±\xd7·µ§\u2013—\u2019\xa0€"
_QUOTES = "[\u2018“”„…«»]*"
# Each code page, the languages that have it as their own, and how a word in it looks that is not
# all ASCII. Text in a wrong code page seldom makes such words. The first page that fits is taken.
_CODE_PAGES = {
    _WESTERN: ("", rf"(?!.*[À-ÿ]{{3}}){_QUOTES}([a-zA-ZÀ-ÿœ{_SIGNS}]*[²³ºª]?|[½¼¾]){_QUOTES}"),
    "cp1250": ("cs hr hu pl ro sk sl", rf"(?!.*[À-ž]{{4}}){_QUOTES}[a-zA-ZÀ-ž{_SIGNS}]+{_QUOTES}"),
    "cp1251": ("be bg mk ru sr uk", "[\u0400-\u042f]?[\u0430-\u045f]+|[\u0400-\u042f]+|[№«»—]"),
    "cp850": ("", "[a-zA-Z][a-zß-ÿ]+"),
    "mac_roman": ("", "[a-zA-Z][a-zß-ÿ]+"),
    "cp932": ("ja", "[a-zA-Z\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]+"),
    "cp949": ("ko", "[a-zA-Z가-힣]+"),
    "gbk": ("zh", "[a-zA-Z\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e]+"),
    "cp1253": ("el", "[\u0386-\u03ab]?[\u03ac-\u03ce]+"),
}
_WORD = re.compile(r"[a-zA-Z\x80-\U0010ffff]+")


def read_words(path: FilePath, encoding: str | None, limit: Limit) -> str:
    """As `read_text`. No file names its code page, so a guess comes with a warning."""
    with open_input(path) as file, limited(file, limit) as content:
        data = content.read()
    if encoding is None and not _is_unicode(data):
        if (mended := _without_stray_bytes(data)) is not None:
            return text_of(io.BytesIO(mended.encode()), limit)
        encoding = _likeliest(data)
        word = next(iter(_foreign_words(data.decode(encoding, "replace"))), "")
        warnings.warn(
            f"{os.fspath(path)} is not UTF-8, and is read as {encoding}, which gives {show(word)}. "
            "If that is garbled, name its code page, as in --encoding cp1251",
            stacklevel=2,
        )
        data = data.decode(encoding, "replace").encode()
    elif encoding is not None and not (_is_unicode(data) and _is_legacy(encoding)):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise ValueError(f"the file is not in the encoding {encoding}") from None
    return text_of(io.BytesIO(data), limit)


def check_encoding(encoding: str | None) -> None:
    try:
        b"  ".decode("utf-8" if encoding is None else encoding, "ignore")
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"unknown encoding {show(encoding)}: name one such as cp1251") from None


def _is_legacy(encoding: str) -> bool:
    return not codecs.lookup(encoding).name.startswith("utf")


def _is_unicode(data: bytes) -> bool:
    """UTF-16 and UTF-32 have zeros, which no code page has."""
    return 0 in data or data.decode(errors="ignore").encode() == data


def _without_stray_bytes(data: bytes) -> str | None:
    """UTF-8 with a few letters that a Western editor has added."""
    text, stray = data.decode(errors="surrogateescape"), "[\udc80-\udcff]"
    count = len(re.findall(stray, text))
    if len(re.findall(r"[^\0-\x7f]", text)) < 4 * count:
        return None
    return re.sub(stray, lambda s: bytes([ord(s[0]) & 255]).decode(_WESTERN, "replace"), text)


def _foreign_words(text: str) -> list[str]:
    return [word for word in _WORD.findall(text) if not word.isascii()]


def _likeliest(data: bytes) -> str:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    for name in sorted(_CODE_PAGES, key=lambda n: locale[:2] not in _CODE_PAGES[n][0].split()):
        words = set(_foreign_words(data.decode(name, "replace")))
        if all(re.fullmatch(_CODE_PAGES[name][1], word) for word in words):
            return name
    return _WESTERN
