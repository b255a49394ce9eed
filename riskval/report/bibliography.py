"""The works that the reports and the manual cite, from bibliography.toml.

A passage on method names the keys of its works, such as "Kupiec 1995". Only a user's passage that
names none is searched for authors and years, as in "Kupiec (1995)" or "(Kupiec, 1995)".
"""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from riskval.report.finding import Method

# What stands before the last author of another work: "Wu and Chen (2008)" is not Chen (2008).
_CO_AUTHOR = re.compile(r"\b[A-Z]\w*[a-z] (?:and|&) $")
_INTRODUCTION = """\
# References

<!-- Written from riskval/report/bibliography.toml. Run `make reference` instead of editing it. -->

These are the works that the manual and the reports cite. A report lists those that its passages on
method name in their `references`. The key of a work is its authors and year, such as `Kupiec 1995`.

The second column says what was opened to check the entry. "As cited in" means that the work itself
was not, and that its details come from the source named. Methods that go by a name alone, such as
Efron's bootstrap or Kish's effective size, have no entry.

| Work | Checked against |
|------|---|
"""


@dataclass(frozen=True)
class Work:
    """One entry; bibliography.toml explains the fields."""

    names: str
    year: int
    entry: str
    seen: str = ""
    cited_in: str = ""
    pattern: str = ""

    @property
    def key(self) -> str:
        return f"{self.names} {self.year}"

    @property
    def reference(self) -> str:
        """The entry as a report prints it."""
        return f"{self.entry} {self.checked}" if self.cited_in else self.entry

    @property
    def checked(self) -> str:
        """What the entry rests on."""
        return f"As cited in {self.cited_in}." if self.cited_in else self.seen

    def citations(self, text: str) -> list[re.Match[str]]:
        """Where `text`, with single spaces between its words, cites this work."""
        if self.pattern:
            return list(re.finditer(self.pattern, text))
        names = "(?:,? and | & )".join(map(re.escape, self.names.split(" and ")))
        found = re.finditer(rf"(?<![\w–-]){names}(?:['’]s?)?,? \(?{self.year}\b", text)
        return [match for match in found if not _CO_AUTHOR.search(text, 0, match.start())]


@cache
def works() -> tuple[Work, ...]:
    """Every work, in the alphabetical order of the file."""
    text = files("riskval.report").joinpath("bibliography.toml").read_text("utf-8")
    return tuple(Work(**fields) for fields in tomllib.loads(text)["work"])


def references(methods: Iterable[Method]) -> list[str]:
    """The entries of the works that these passages cite, in alphabetical order."""
    known = {work.key: work.reference for work in works()}
    keys: set[str] = set()
    for method in methods:
        if method.references is None:
            keys |= {work.key for work in cited([method.title, *method.paragraphs])}
        else:
            keys |= set(method.references)
    return sorted((known.get(key, key) for key in keys), key=str.casefold)


def cited(passages: Iterable[str]) -> list[Work]:
    """The works that any of `passages` cites.

    Examples
    --------
    >>> [work.names for work in cited(["Kupiec's (1995) test, adjusted (Holm, 1979)."])]
    ['Holm', 'Kupiec']
    """
    texts = [" ".join(passage.split()) for passage in passages]
    return [work for work in works() if any(map(work.citations, texts))]


def manual_page() -> str:
    """The text of docs/references.md."""
    return _INTRODUCTION + "".join(f"| {work.entry} | {work.checked} |\n" for work in works())
