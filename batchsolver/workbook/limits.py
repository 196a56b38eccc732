"""The limits on the size of a workbook's file, which bound the time and memory that it takes.

The limits on the line itself, such as the number of stages, are in the schema.
"""

FILE_LIMITS: dict[str, int] = {}  # each limit by what it counts; the manual's table comes from it


def _limit(most: int, what: str) -> int:
    FILE_LIMITS[what] = most
    return most


MAX_BYTES = _limit(50_000_000, "Bytes in the file")
MAX_UNPACKED_BYTES = _limit(300_000_000, "Bytes in the file once it is unpacked")
MAX_PARTS = _limit(50_000, "Parts of the zip file")
MAX_SHEETS = _limit(5_000, "Sheets")
MAX_WORKBOOK_CELLS = _limit(2_000_000, "Filled cells on all the sheets that are read")

# This leaves room for the longest Methods sheet that the schema allows.
MAX_CELLS = _limit(1_200_000, "Filled cells on one sheet that is read")
MAX_SHEET_CHARACTERS = _limit(20_000_000, "Characters on one sheet that is read")
MAX_CELL_CHARACTERS = _limit(5_000, "Characters in a cell that is read")
LAST_ROW = _limit(1_048_576, "Rows of an .xlsx sheet, the empty ones included")

MAX_SPARE_CELLS = _limit(40_000, "Filled cells below the last row that a table may have")
MAX_TITLE_TEXTS = _limit(20_000, "Texts above a table")
MAX_UNKNOWN_COLUMNS = _limit(2_000, "Columns of a table that have unknown names")

MAX_PARAMETER_ROWS = _limit(1_000, "Filled rows on a sheet of parameters")
MAX_PARAMETER_CELLS = _limit(50_000, "Filled cells on a sheet of parameters")
MAX_PARAMETER_TEXTS = _limit(3_000, "Cells with text on a sheet of parameters")

# An item is an XML element or a binary record.
MAX_ITEMS = _limit(1_000_000, "Other items, such as styles, merged ranges and rules")
MAX_ITEMS_IN_ROW = _limit(500_000, "Items in one row, or in one list of styles")
MAX_TAG_CHARACTERS = _limit(2_000_000, "Characters in one XML tag")

# openpyxl holds a whole workbook in memory. These keep it to some seconds and 300 MB.
MAX_COPY_CELLS = _limit(200_000, "Cells in a workbook that gets a marked copy, besides the Log's")
MAX_COPY_BYTES = _limit(50_000_000, "Unpacked bytes in a workbook that gets a marked copy")
