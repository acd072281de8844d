"""Which info blocks a device with given languages uses (ECIG guide, 3.7)."""

from collections.abc import Sequence

from capbridge.cap.document import Node
from capbridge.cap.model import DEFAULT_LANGUAGE


def language_of(info: Node) -> str:
    return info.get("language") or DEFAULT_LANGUAGE


def block_in(infos: Sequence[Node], language: str) -> Node | None:
    """The first block with this very tag, else the first in the same language. Case is ignored."""
    wanted = _subtags(language)
    kindred = [info for info in infos if _subtags(language_of(info))[0] == wanted[0]]
    exact = [info for info in kindred if _subtags(language_of(info)) == wanted]
    return next(iter(exact or kindred), None)


def choose_blocks(infos: Sequence[Node], languages: Sequence[str]) -> tuple[list[Node], list[str]]:
    """At least one of the blocks, the primary first, and a warning for each language missed."""
    found = {language: block_in(infos, language) for language in languages}
    blocks = list(dict.fromkeys(filter(None, found.values())))
    blocks = blocks or [block_in(infos, DEFAULT_LANGUAGE) or infos[0]]
    used = ", ".join(map(language_of, blocks))
    return blocks, [
        f"there is no info block in {language}; the message is given in {used}"
        for language, block in found.items()
        if block is None
    ]


def _subtags(language: str) -> list[str]:
    return language.strip().lower().replace("_", "-").split("-")
