"""Small helps in wording messages and labels."""


def count(number: int, noun: str) -> str:
    """As in "1 truck" and "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def short(text: str, width: int = 45) -> str:
    """`text` on one line, with its middle cut out if it is too long."""
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width // 2]}…{text[-(width // 2) :]}"
