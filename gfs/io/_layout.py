"""Finding the table in the first lines of a file: delimiter, header and decimal mark."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from gfs.io._cells import MISSING, is_ambiguous, is_number, to_number
from gfs.io._header import SAMPLE_ROWS
from gfs.io._text import TextFile

MAX_COLUMNS = 20_000
_HEAD_LINES = 1000
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|units?|text|[mµμunk]?(s|g|m|t|v|a|w|hz|pa)|sec|seconds|min|h|cm|°?[cf]|lux"
    r"|ppm|°|deg|dps|(m|km|rad|deg|d|°)/[sh].{0,2}|.*hh:mm.*",
    re.IGNORECASE,
)


@dataclass
class Layout:
    """Where the table lies in a file, and how its cells are written."""

    delimiter: str
    width: int
    """The number of fields in a row."""
    first_row: int
    """The index of the first line of data."""
    preamble: list[str]
    names: list[str] | None = None
    """A name for each field, empty where the header has none; None without a header."""
    header_line: int | None = 1
    units: list[str] = field(default_factory=list)
    """The row of units under the header, if there is one."""
    sample: list[list[str]] = field(default_factory=list)
    """The first rows of data."""
    decimal: str = "."


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed fields of one line."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        fields = line.split(delimiter)
    return [cell.strip() for cell in fields]


def find_layout(file: TextFile, text: str, delimiter: str | None, header: bool | None) -> Layout:
    """Work out the layout from the first block of a file."""
    lines = text.split("\n", _HEAD_LINES)[:-1]
    if not text.strip():
        raise file.error("the file is empty")
    if declared := re.match(r'"?sep=(.)"?\W*$', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = delimiter or _delimiter(lines)
    if delimiter not in DELIMITERS:
        raise file.error(f"the delimiter must be one of {list(DELIMITERS)}, not {delimiter!r}")
    rows = {i: row for i, line in enumerate(lines) if any(row := split(line, delimiter))}
    if not rows:
        raise file.error("there are no rows of data")
    width = _usual_width(list(rows.values()))
    if max(map(len, rows.values())) > MAX_COLUMNS:
        raise file.error(f"there are more columns than the limit of {MAX_COLUMNS:,}")

    first_row = _first_numeric_row(rows, width)
    if header is None:
        at = _header(rows, first_row, width)
    else:
        at = next(i for i, row in rows.items() if len(row) >= width - 1) if header else None
    layout = Layout(delimiter, width, first_row or 0, [])
    if at is not None:
        layout.header_line, layout.first_row = at + 1, at + 1
        below = rows.get(at + 1, [])
        if first_row is not None and first_row > at + 1 and _is_units(below):
            layout.units, layout.first_row = below, at + 2
    else:
        # Rows with a time but no readings are data too.
        for i in reversed([i for i in rows if i < layout.first_row]):
            if not re.fullmatch(r"[\d\s.,:/TZ+-]*\d[\d\s.,:/TZ+-]*|(?i:nan)|", rows[i][0]):
                break
            layout.first_row = i
    layout.preamble = lines[: layout.first_row if at is None else at]
    layout.sample = [row for i, row in rows.items() if i >= layout.first_row][:SAMPLE_ROWS]
    if at is not None:
        layout.names = _names(file, rows[at], layout, quoted=lines[at].startswith('"'))
    layout.decimal = _decimal(layout)

    if any(line.strip() for line in layout.preamble):
        file.note(f"The table starts at line {len(layout.preamble) + 1}.")
    return layout


def _usual_width(rows: list[list[str]]) -> int:
    """The width that holds most of the last cells: a preamble has more rows, but narrow ones."""
    cells = Counter[int]()
    for row in rows[-15:]:
        cells[len(row)] += len(row)
    return cells.most_common(1)[0][0]


def _delimiter(lines: list[str]) -> str:
    """The delimiter that uncovers the most numbers, and then gives the most regular rows."""
    lines = [line for line in lines if line.strip(' \t,;|"')]
    scores: dict[str, tuple[int, int]] = {}
    for delimiter in DELIMITERS:
        rows = [split(line, delimiter) for line in lines[:5] + lines[5:][-30:]]
        width = _usual_width(rows) if rows else 1
        regular = [row for row in rows if len(row) == width]
        numbers = sum(is_number(cell) for row in regular for cell in row[:100])
        if width > 1 and (delimiter != " " or (not scores and numbers > len(regular))):
            scores[delimiter] = numbers, len(regular)
    return max(scores, key=scores.__getitem__, default=",")


def _first_numeric_row(rows: dict[int, list[str]], width: int) -> int | None:
    """The first row with numbers in most of the columns that hold them further down."""
    last = [row for row in rows.values() if len(row) == width][-15:]
    votes = [Counter(_kind(row[column]) for row in last) for column in range(min(width, 100))]
    numeric = [c for c, vote in enumerate(votes) if vote["number"] >= max(1, vote["word"])]
    for i, row in rows.items():
        if len(row) > width / 2 and 2 * sum(
            column < len(row) and is_number(row[column]) for column in numeric
        ) > len(numeric):
            return i
    return None


def _kind(cell: str) -> str:
    return "number" if is_number(cell) else "word" if to_number(cell) is None else "missing"


def _is_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    known = sum(bool(_UNIT.fullmatch(cell[:40])) for cell in filled)
    return 2 * known > len(filled) and not any(map(is_number, filled))


def _header(rows: dict[int, list[str]], first_row: int | None, width: int) -> int | None:
    """The row above the numbers that has the most names."""
    best, most = None, 0
    for i, row in rows.items():
        if first_row is not None and i >= first_row:
            break
        names = len({cell for cell in row if cell not in MISSING and not is_number(cell)})
        if best == i - 1 and 2 * most > width and _is_units(row):
            continue
        # Of two equal rows the upper is the header, unless an empty row sets it apart as a title.
        apart = first_row is not None and i - 1 not in rows
        if names > most or (names == most and apart):
            best, most = i, names
        if first_row is None and most >= width - 1 and 2 * most > width:
            break
    used = max(sum(map(bool, row)) for row in list(rows.values())[-15:])
    if 2 * most > min(used, width):
        return best
    # pandas calls unnamed columns 0, 1, 2...
    if first_row is not None:
        numbers = [cell for cell in rows[first_row] if is_number(cell)]
        if len(numbers) > 2 and numbers == [str(n) for n in range(len(numbers))]:
            return first_row
    return None


def _names(file: TextFile, header: list[str], layout: Layout, *, quoted: bool) -> list[str]:
    """Line the header up with the fields; R leaves its column of row numbers out of it."""
    while not header[-1]:
        header = header[:-1]
    filled = Counter(
        max(i + 1 for i, cell in enumerate(row) if cell) for row in layout.sample
    ).most_common(1)
    if filled and filled[0][0] == len(header) + 1:
        numbers = [row[0] for row in layout.sample]
        if all(re.fullmatch("[0-9]{1,9}", number) for number in numbers):
            steps = {int(b) - int(a) for a, b in pairwise(numbers)}
            if steps == {1} or (quoted and min(steps, default=1) == 1):
                file.note("The first field of each row is a row number without a name.")
                header = ["", *header]
                layout.units = layout.units and ["", *layout.units]
    layout.width = max(layout.width, len(header))
    return header + [""] * (layout.width - len(header))


def _decimal(layout: Layout) -> str:
    """The decimal mark. "1,234" is evidence only between semicolons, which go with commas."""
    if not any("," in "".join(row) for row in layout.sample):
        return "."
    marks = Counter(
        mark
        for row in layout.sample
        for cell in row[:100]
        for mark in ".,"
        if cell.count(mark) == 1
        and cell.rfind(mark) == max(cell.rfind("."), cell.rfind(","))
        and is_number(cell)
        and (not is_ambiguous(cell) or layout.delimiter == ";")
    )
    return "," if marks[","] > marks["."] else "."
