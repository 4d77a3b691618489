"""Reading XML from strangers: no entities, and bounded depth and size."""

import math
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from rmfs_gym.errors import InputError, brief

MAX_DEPTH = 16
MAX_ELEMENTS = 1_000_000
MAX_TAG = 2**20


def parse_xml(text: str) -> Element:
    _check_size(text)
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise InputError(f"the XML is nested too deeply: the limit is {MAX_DEPTH} levels")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_doctype(*_: object) -> None:
        raise InputError("the XML has a DOCTYPE, which can define entities: remove it")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"the XML is truncated or malformed: {error}") from error
    return builder.close()


def _check_size(text: str) -> None:
    elements = text.count("<") - text.count("</")
    if elements > MAX_ELEMENTS:
        raise InputError(
            f"the XML is too large: it has {elements:,} elements, and the limit is {MAX_ELEMENTS:,}"
        )
    if any(text.find("<", end - MAX_TAG, end) < 0 for end in range(MAX_TAG, len(text), MAX_TAG)):
        raise InputError("the XML is too large: one of its tags or texts fills a megabyte")


def number(element: Element, name: str) -> float:
    """The finite number in an attribute."""
    text = element.get(name)
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        what = "is missing" if text is None else f"must be a number, not {brief(text)}"
        raise InputError(f"{name} of {element.tag} {brief(element.get('ID'))} {what}")
    return value
