"""The firm's risks as a tree of names. A leaf names a column, and a branch sums its leaves."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter, WithJsonSchema

from riskval.inputs import Text, limits

Tree = dict[str, Any]
_TEXT = TypeAdapter(Text)


def nodes(tree: Tree, depth: int = 0) -> Iterator[tuple[str, Tree | str, int]]:
    """Each risk's name, its column or the tree below it, and its depth. A branch comes first."""
    for name, below in tree.items():
        yield name, below, depth
        if isinstance(below, dict):
            yield from nodes(below, depth + 1)


def leaves(tree: Tree) -> dict[str, str]:
    """The column of each leaf."""
    return {name: below for name, below, _ in nodes(tree) if isinstance(below, str)}


def branches(tree: Tree) -> dict[str, list[str]]:
    """The leaves of each branch."""
    return {name: [*leaves(below)] for name, below, _ in nodes(tree) if isinstance(below, dict)}


def names(tree: Tree) -> list[str]:
    return [name for name, _, _ in nodes(tree)]


def subtree(tree: Tree, name: str) -> Tree:
    """That risk with all below it."""
    return {own: below for own, below, _ in nodes(tree) if own == name}


def name_of(tree: Tree, given: str) -> str:
    """The risk that a name in any letter case, or a column, stands for; or else `given`."""
    known = {column.casefold(): name for name, column in leaves(tree).items()}
    return (known | {name.casefold(): name for name in names(tree)}).get(given.casefold(), given)


def down_to(tree: Tree, whole: Collection[str]) -> list[str]:
    """The leaves, but with the branches in `whole` in place of their own leaves."""
    return [
        found
        for name, below in tree.items()
        for found in ([name] if isinstance(below, str) or name in whole else down_to(below, whole))
    ]


def _as_tree(given: Any) -> Tree:
    """A list, or a name without a value, stands for columns that are called like their risks."""
    if isinstance(given, list | tuple) and not any(isinstance(one, dict | list) for one in given):
        given = dict.fromkeys(given)
    if not isinstance(given, dict):
        raise ValueError("Give each risk as 'NAME: COLUMN', or a name with further risks below it.")
    tree: Tree = {}
    for key, below in given.items():
        name = _TEXT.validate_python(key).strip()
        is_branch = isinstance(below, dict | list | tuple)
        tree[name] = _as_tree(below) if is_branch else _TEXT.validate_python(below or name)
        if not (name and tree[name]):
            raise ValueError(f"The risk '{name}' needs a name, and a column or further risks.")
    return tree


def _checked(given: Any) -> Tree:
    tree = _as_tree(given)
    columns = [below for _, below, _ in nodes(tree) if isinstance(below, str)]
    for what, texts in (("risk", names(tree)), ("column", columns)):
        folded = [text.casefold() for text in texts]
        for text in (text for text in texts if folded.count(text.casefold()) > 1):
            raise ValueError(f"The {what} '{text}' stands twice in the tree. Name each once.")
    if "total" in map(str.casefold, names(tree)):
        raise ValueError("The total is no risk. Leave it out, and name its column in 'data'.")
    if len(columns) > limits.CATEGORY_COLUMNS:
        raise ValueError(f"It has {len(columns)} leaves; the limit is {limits.CATEGORY_COLUMNS}.")
    return tree


Risks = Annotated[Tree, BeforeValidator(_checked), WithJsonSchema({"type": ["object", "array"]})]
