"""Counts in words, the order in which people count, and one spelling for each accent."""

import re
import unicodedata


def composed(text: str) -> str:
    """With each accent joined to its letter. macOS and some exports write the two apart."""
    return unicodedata.normalize("NFC", text)


def as_counted(name: str) -> tuple[str, str]:
    """A key that sorts "n2" before "n10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(40), name), name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
