"""The parts of opening a file as lines of cells: text tables, and what a workbook shows beyond its cells' values."""
