"""Excel's .xlsx workbooks, through openpyxl.

A sheet's cells are turned into text and then read as a table, with the same rules for headers and labels. A
spreadsheet keeps each number as a float, so the care here goes into never taking a rounded one for exact.
"""
