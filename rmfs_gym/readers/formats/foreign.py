"""Formats that we do not read, told by their content so that a refusal can name them."""

import re

BINARY_FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b": "a workbook or an archive",
    rb"%PDF": "a PDF document",
    rb"SQLite format": "an SQLite database",
    rb"....Standard (Jet|ACE) DB": "an Access database",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "a picture",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar": "a tar archive",
    rb"ARROW1|FEA1": "an Arrow (Feather) file",
    rb"Obj\x01": "an Avro file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
}
TEXT_FORMATS = {
    r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html|table|head|body|meta)\b": "HTML",
    r"<\?xml|<!--|<[\w:.-]+(\s[^<>]*)?>\s*<": "XML",
    r'\{\s*("[^"]*"\s*:|\})|\[\s*[\[{]': "JSON",
    r"\{\\rtf": "an RTF document",
    r"(?is)(--[^\n]*\s+)*(create table|insert into|drop table)\b": "an SQL dump",
    r"UN[AB][:+]|ISA\*": "an EDI message",
    r"(---\s+)?(\w+:\s*\n\s*)?- \w+: ": "YAML",
    r"version https://git-lfs": "a Git LFS pointer to a file that was not downloaded",
}


def binary_format(content: bytes) -> str:
    """What the file is, or "" if it may be text."""
    marks = BINARY_FORMATS.items()
    return next((kind for mark, kind in marks if re.match(mark, content, re.DOTALL)), "")


def text_format(text: str) -> str:
    """What the text is, or "" if it may be a table or a map."""
    start = text[:2000].lstrip()
    is_binary = len(re.findall("[\x01-\x08\x0e-\x19]", start)) > len(start) / 50
    other = "a binary file of an unknown format" if is_binary else ""
    return next((kind for mark, kind in TEXT_FORMATS.items() if re.match(mark, start)), other)
