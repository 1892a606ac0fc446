"""Reading and writing users' files: size limits, encodings, XML and atomic writes."""

from workbench.core.files.disk import read_bytes, write_bytes, write_text
from workbench.core.files.encodings import read_text
from workbench.core.files.xml import XmlNode, read_xml
from workbench.core.locations import data_path

__all__ = [
    "XmlNode",
    "data_path",
    "read_bytes",
    "read_text",
    "read_xml",
    "write_bytes",
    "write_text",
]
