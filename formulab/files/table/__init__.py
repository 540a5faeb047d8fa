"""Tables of numbers: CSV, TSV and whitespace, as people, spreadsheets, R and pandas save them.

Such a file does not say how it is laid out, so that is worked out, in these steps:

1. `comments` sets the comments aside, and `octave` checks whether they give the numbers another meaning.
2. `delimiters` proposes a delimiter, and `cells` splits the lines into a `grid`.
3. `layout` finds the matrix in the grid, without its `headings` and row `labels`.
4. `bands` scans the cells in bulk, `decimal_mark` chooses between point and comma, and `values` reads the
   cells that the scan left.

`reader` runs the steps. One rule holds in all of them. If a file can be read in two ways, that is an error
which names the argument that settles it. If one way is far likelier, it is taken with a warning.

Words used in this package:

- A cell is *filled* if it is not empty. It is *text* if it can be a name (see `notation.is_text`).
- A *heading* is any row above the matrix: the *header*, which names the columns, or else a *title*.
- The *corner* is the cell of the header that stands above the row labels.
- A *margin* is empty rows or columns around the matrix.
"""
