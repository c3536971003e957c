"""The limits on what a file may hold.

Each is far above real use, and is checked before the work that a larger file would make slow.
"""

FILE_BYTES = 2 * 2**30
# Spreadsheets and map files are held in memory whole; CSV is not.
DOCUMENT_BYTES = 512 * 2**20
LOG_BYTES = 256 * 2**20
PATTERN_BYTES = 8 * 2**20
MAPPING_BYTES = 2**20
# Of all the files in one archive together.
UNPACKED_BYTES = 2**30
ARCHIVE_FILES = 100_000
ROWS = 5_000_000
SHEET_CELLS = 50_000_000
BAD_ROWS = 100_000
OSM_NODES = 50_000_000
BUILDING_VERTICES = 20_000
REGION_VERTICES = 2_000_000
