"""Reads OpenStreetMap's own files: XML as the API, Overpass and JOSM write it, and PBF through libosmium."""

from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

from readers.files.errors import BadFile, Fault
from readers.files.messages import Message
from readers.tabular.map_formats.features import Features
from readers.tabular.map_formats.osm_elements import OsmElements, require_complete


def read_pbf(path: Path, features: Features) -> None:
    """Adds a feature for each element of a PBF file that has tags."""
    import osmium
    from osmium.osm import Node, Relation, Way

    elements = OsmElements(features)
    try:
        # libosmium would fetch a name that looks like a URL, which an absolute path never does.
        for element in osmium.FileProcessor(osmium.io.File(str(path.resolve()), "pbf")):
            if isinstance(element, Node):
                kind, place = "node", element.location
                elements.add_node(element.id, place.lon_without_check(), place.lat_without_check())
            elif isinstance(element, Way):
                kind = "way"
                elements.add_way(element.id, (node.ref for node in element.nodes))
            elif isinstance(element, Relation):
                kind = "relation"
                elements.add_relation(element.id, [member.ref for member in element.members if member.type == "w"])
            if element.tags:
                elements.add_tags(kind, element.id, dict(iter(element.tags)))
    except (RuntimeError, UnicodeError, IndexError) as error:
        raise ValueError(Message("cannot be read: {error}", error=str(error))) from None
    elements.finish()


def read_xml(path: Path, features: Features) -> None:
    """Adds a feature for each element of an XML file that has tags."""
    elements = OsmElements(features)
    parser, handler = expat.ParserCreate(), _XmlHandler(elements)
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = handler.text, _refuse_doctype
    try:
        with path.open("rb") as file:
            parser.ParseFile(file)
    except (expat.ExpatError, LookupError) as error:
        cause = Message("is not valid OpenStreetMap XML: {detail}", detail=str(error))
        raise BadFile(Fault(features.file, cause, Message("line {number}", number=parser.CurrentLineNumber))) from None
    require_complete("".join(handler.remark))
    elements.finish()


def _refuse_doctype(*_: object) -> NoReturn:
    raise ValueError(Message("has a DOCTYPE, which OpenStreetMap does not use"))


class _XmlHandler:
    """Puts each element into the form that it has in JSON, and adds it."""

    def __init__(self, elements: OsmElements) -> None:
        self.remark: list[str] = []
        self._elements, self._is_in_remark = elements, False
        self._element: dict[str, Any] = {}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        element, self._is_in_remark = self._element, name == "remark"
        if name in ("node", "way", "relation"):
            self._element = {"type": name, **attributes}
        elif name == "tag":
            element.setdefault("tags", {})[attributes["k"]] = attributes["v"]
        elif name == "member":
            element.setdefault("members", []).append(attributes)
        elif name == "center":
            element["center"] = attributes
        elif name == "nd":
            way = element["members"][-1] if "members" in element else element
            if "ref" in attributes:
                way.setdefault("nodes", []).append(attributes["ref"])
            way.setdefault("geometry", []).append(attributes if "lat" in attributes else None)

    def end(self, name: str) -> None:
        if name in ("node", "way", "relation"):
            element, self._element = self._element, {}
            if element.get("action") != "delete" and element.get("visible") != "false":
                self._elements.add_json(element)

    def text(self, text: str) -> None:
        if self._is_in_remark:
            self.remark.append(text)
