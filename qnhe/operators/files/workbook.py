"""The sheets of an Excel workbook (.xlsx), as the text of a table.

A formula gives the value that was saved with it. Nothing is calculated.
"""

from __future__ import annotations

import csv
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.binary import reporting_damage
from qnhe.operators.files.variables import choose

_BOOK = "xl/workbook.xml"
_LAST_ROW = 1 << 20
_PLACE = re.compile(r"([A-Z]{1,3})[0-9]+")
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General', re.IGNORECASE)

_Cells = dict[tuple[int, int], str]


def is_workbook(data: bytes) -> bool:
    """Whether a zip archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _BOOK in archive.namelist()
    except Exception:  # The reader of archives reports the damage.
        return False


def sheet_text(data: bytes, name: str | None = None) -> str:
    """One sheet with tabs between its cells, so that line k of the text is row k of the sheet.

    Args:
        data: The workbook.
        name: The sheet's name, which is needed only if several sheets hold tables.
    """
    with reporting_damage("workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.FILE_BYTES.check(size, "That is unpacked.")
        book = _Workbook(archive)
        if name in book.sheets:
            return _as_text(book.cells(book.sheets[name]))
        sheets = {title: book.cells(member) for title, member in book.sheets.items()}
    shapes = {
        title: (len({row for row, _ in cells}), len({column for _, column in cells}))
        for title, cells in sheets.items()
        if cells
    }
    return _as_text(sheets[choose(shapes, name, "sheet")]) if shapes else ""


class _Workbook:
    """The members of an archive that its sheets refer to.

    Attributes:
        sheets: The member of the archive for each sheet's name.
    """

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        targets = {
            link.get("Id"): posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self.sheets = {
            sheet.attrib["name"]: targets[link]
            for sheet in self._elements(_BOOK, "sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id")
        }
        self._strings = [_text(item) for item in self._elements("xl/sharedStrings.xml", "si")]
        dates = _DATE_FORMATS | {
            int(form.attrib["numFmtId"])
            for form in self._elements("xl/styles.xml", "numFmt")
            if re.search("[dmyhs]", _LITERAL_IN_FORMAT.sub("", form.attrib["formatCode"]).lower())
        }
        self._date_styles = {
            str(position)
            for styles in self._elements("xl/styles.xml", "cellXfs")
            for position, style in enumerate(styles)
            if int(style.get("numFmtId", 0)) in dates
        }

    def cells(self, member: str) -> _Cells:
        """The text of each cell that has any, by its row and column, which count from 1."""
        cells: _Cells = {}
        number = 0
        for row in self._elements(member, "row"):
            number = int(row.get("r", number + 1))
            if not 0 < number <= _LAST_ROW:
                raise ValueError(f"it has a row {number}")
            column = 0
            for cell in row.iterfind("{*}c"):
                place = _PLACE.fullmatch(cell.get("r", ""))
                column = _column_number(place[1]) if place else column + 1
                content = " ".join(self._content(cell).split())
                if content:
                    cells[number, column] = content
        return cells

    def _content(self, cell: ElementTree.Element) -> str:
        """The cell's value. One that is no entry becomes a word, which a table's reader names."""
        kind = cell.get("t", "n")
        value = cell.findtext("{*}v") or ""
        if kind == "inlineStr":
            return "".join(map(_text, cell.iterfind("{*}is")))
        if kind == "s":
            return self._strings[int(value)]
        if not value and kind != "str" and cell.find("{*}f") is not None:
            raise InputError(
                f"The formula in cell {cell.get('r')} has no saved value. "
                "Open the workbook in a spreadsheet program, and save it again."
            )
        if value and (kind == "d" or (kind == "n" and cell.get("s") in self._date_styles)):
            return "a_date"  # A spreadsheet turns 1/2 into a day, and stores that as a number.
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        return value

    def _elements(self, member: str, tag: str) -> Iterator[ElementTree.Element]:
        """The elements with this tag in any namespace, each forgotten once it has been used."""
        if member not in self._archive.namelist():
            return
        with self._archive.open(member) as stream:
            for _, element in ElementTree.iterparse(stream):
                if element.tag.rpartition("}")[2] == tag:
                    yield element
                    element.clear()


def _text(item: ElementTree.Element) -> str:
    pieces = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return "".join(piece.text or "" for piece in pieces)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _as_text(cells: _Cells) -> str:
    rows: dict[int, dict[int, str]] = {}
    for (row, column), content in cells.items():
        rows.setdefault(row, {})[column] = content
    limits.FILE_BYTES.check(sum(map(max, rows.values())), "That is its sheet, as a table.")
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number in range(1, max(rows, default=0) + 1):
        entries = rows.get(number, {})
        writer.writerow(entries.get(column, "") for column in range(1, max(entries, default=0) + 1))
    return text.getvalue()
