"""Bytes in any common encoding to UTF-8 with plain line ends."""

import codecs
import re

from cdfpca_core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"),
]
_SIGNS = "°µ²³±·×§€£‰–—‘’“”…\xa0ºª"
_ALPHABETS = (
    ("cp1252", "ßàáâãäåæçèéêëìíîïñòóôõöøùúûü"),
    ("cp1254", "âçğı̇îöşûü"),
    ("cp1250", "áäčćďđéěíĺľňóôöőŕřšťúůüűýžąęłńśźżăâîşţ"),
    ("cp850", "ßàáâäåæçèéêíñóôöøúü"),
    ("mac_roman", "ßàáâäåæçèéêíñóôöøúü"),
)
# What Polish and Czech letters turn into when they are read as Western ones.
_MISREAD = re.compile("[a-z][³£±§€ìù][a-z]")
_COMMON_WORDS = re.compile(
    "温度|溫度|时间|時間|時刻|日期|日時|应变|應變|位移|変位|频率|ひずみ|온도|시간|변위|[Тт]емп|[Вв]ремя|Дата"
)
_DEGREES = re.compile(r"(?<![^\s(\[,（\d])(?:°[CFС]|℃)")
_SAMPLE = 1 << 16
_BLOCK = 1 << 22


def decode(data: bytes, encoding: str | None, usual: str | None = None) -> tuple[bytes, str]:
    """The text as valid UTF-8 with ``\\n`` line ends, and the encoding it was in."""
    encoding = encoding or _marked_encoding(data)
    if encoding is None:
        _refuse_binary(data[:_SAMPLE])
        encoding = "utf-8" if data.isascii() else _unmarked_encoding(data, usual)
    if encoding == "utf-8":
        data = data.removeprefix(codecs.BOM_UTF8)
    if encoding != "utf-8" or not data.isascii():
        # Files joined end to end carry a mark at each joint.
        data = _transcode(data, encoding).replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        # A power cut leaves zeros. Inside a line they must not let two halves join as a number.
        data = re.sub(rb"\0+", b"\0", data).replace(b"\n\0", b"\n").replace(b"\0", b"?")
    return data.removesuffix(b"\x1a"), encoding


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        b" ".decode(encoding, "replace")  # Refuses codecs, such as zlib, that are not for text.
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        return b"".join(
            decoder.decode(data[at : at + _BLOCK], at + _BLOCK >= len(data)).encode(
                errors="replace"
            )
            for at in range(0, len(data), _BLOCK)
        )
    except (LookupError, ValueError):
        raise InputError(
            f"It cannot be read in the encoding {encoding!r}. Give --encoding a name such as "
            "utf-8, utf-16-le or cp1252."
        ) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(sample: bytes) -> None:
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > 2 + len(sample) / 50:
        raise InputError(
            "This is not a text file, workbook, Parquet or MATLAB file. Export the "
            "readings as CSV from the program that wrote it."
        )


def _unmarked_encoding(data: bytes, usual: str | None) -> str:
    blocks = (data[at : at + _SAMPLE] for at in range(0, len(data), _SAMPLE))
    block = next(block for block in blocks if not block.isascii())
    sample = b"\n".join(dict.fromkeys(line for line in block.splitlines() if not line.isascii()))
    text = sample.decode("utf-8", "replace")
    if 3 * text.count("\ufffd") <= sum(not char.isascii() for char in text):
        return "utf-8"
    if usual and not usual.startswith("utf"):
        return usual
    pages = _likely_pages(sample)
    if len(pages) == 1:
        return pages[0]
    from charset_normalizer import from_bytes

    words = dict.fromkeys(
        word for word in re.split(rb"[\s,;\"]", sample[:4000]) if not word.isascii()
    )
    best = from_bytes(b" ".join(words), cp_isolation=pages).best()
    return best.encoding if best else pages[0]


def _likely_pages(sample: bytes) -> list[str]:
    """A header's few letters are too little for statistics, which then pick at random."""
    texts = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    pages = [page for page, text in texts.items() if _DEGREES.search(text)] or _CODE_PAGES
    if worded := [page for page in pages if _COMMON_WORDS.search(texts[page])]:
        return worded[:1]
    # Accents stand alone or in twos between plain letters. Other scripts fill whole words.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        for page, alphabet in _ALPHABETS:
            letters = {char for char in texts[page].lower() if not char.isascii()}
            if (
                page in pages
                and letters <= {*alphabet, *_SIGNS}
                and not _MISREAD.search(texts[page])
            ):
                return [page]
    return pages
