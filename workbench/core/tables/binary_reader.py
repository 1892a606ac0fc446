"""A script that turns an .xls or .xlsb file on its input into a pickle of sheets on its output.

It has a process of its own, because calamine aborts on some damaged files, and would take a
notebook's kernel with it. A sheet of more cells than its one argument says comes without its rows.
"""

import pickle
import sys
from io import BytesIO


def main() -> None:
    """Write each sheet's name, whether it is hidden, its size, its rows and its merged ranges."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(BytesIO(sys.stdin.buffer.read())), []
    for about in book.sheets_metadata:
        page = book.get_sheet_by_name(about.name)
        size = (page.end[0] + 1) * (page.end[1] + 1) if page.end else 0
        rows = page.to_python(skip_empty_area=False) if size <= float(sys.argv[1]) else []
        is_hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append((about.name, is_hidden, size, rows, page.merged_cell_ranges or []))
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    main()
