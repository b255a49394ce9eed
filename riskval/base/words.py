"""Counts, lists, names and figures within a sentence, for messages and reports alike."""

from collections.abc import Sequence


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """1 change, 2,000 changes."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"


def listed(items: Sequence[object], *, most: int | None = None) -> str:
    """a, b and c; or the first `most`, and how many more there are."""
    shown = [str(item) for item in items[:most]]
    if len(items) > len(shown):
        shown.append(f"{len(items) - len(shown):,} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} and {shown[-1]}"


def sentences(*texts: str | None) -> str:
    """Those that are not empty, as one passage."""
    return " ".join(filter(None, texts))


def as_sentence(text: str) -> str:
    """With a full stop, if a user's text has none."""
    text = text.rstrip()
    return text if text.rstrip("”\"')").endswith((".", "!", "?", "…")) or not text else f"{text}."


def capital(text: str) -> str:
    """`text` as the start of a sentence."""
    return text[:1].upper() + text[1:]


def named(names: Sequence[str], *, most: int | None = None) -> str:
    """Names that the user gave, as a report lists them: “a” and “b”."""
    return listed([f"“{name}”" for name in names], most=most)


def quote(value: object) -> str:
    """What a file or a spec holds, as a message quotes it: on one line, and not too long."""
    text = "".join(c if c.isprintable() else " " for c in str(value)[:200]).strip()
    return f"'{text[:57]}…'" if len(text) > 60 else f"'{text}'"


def quotes(values: Sequence[object], *, most: int = 12) -> str:
    """Several such values as a list."""
    return listed([quote(value) for value in values[:most]] + [*values[most:]], most=most)


def figure(value: float) -> str:
    """An amount to four digits, or to all of its whole ones."""
    return f"{value + 0.0:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def percent(share: float) -> str:
    """A level as it is quoted: 99.5%."""
    return f"{100 * share:.10g}%"


def time_span(years: float) -> str:
    """A length of time in the largest unit that fits: 1 year, 3 months, 10 days."""
    for unit, in_a_year in (("year", 1), ("month", 12)):
        count = years * in_a_year
        if round(count) and abs(count / round(count) - 1) < 0.06:
            return counted(round(count), unit)
    return counted(max(int(years * 365.25 + 0.4), 1), "day")


def size(n_bytes: int) -> str:
    """A size in the largest unit that fits."""
    for unit, name in ((2**30, "GB"), (2**20, "MB"), (2**10, "kB")):
        if n_bytes >= unit:
            return f"{n_bytes / unit:,.1f}".removesuffix(".0") + f" {name}"
    return counted(n_bytes, "byte")
