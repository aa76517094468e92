"""The user's text as Streamlit must get it, for Streamlit reads Markdown in nearly every label."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and arrows are found after escapes are undone; an invisible joiner breaks them up.
_FOUND_LATER = re.compile(r"(?i)(?<=:)(?=[^\s\d]|\d+:)|(?<=www)(?=\.)|(?=@)|(?<=[<>~-])(?=[-=>] )")
_FLAG = re.compile(r" \(--[\w-]+[^()]*\)")


def plain(text: object) -> str:
    one_line = " ".join(str(text).split())
    return _PUNCTUATION.sub(r"\\\g<0>", _FOUND_LATER.sub("\u2060", one_line))


def message(error: object) -> str:
    return plain(without_flags(error))


def without_flags(error: object) -> str:
    """A message of the core, without the asides that name command-line flags."""
    return _FLAG.sub("", str(error))
