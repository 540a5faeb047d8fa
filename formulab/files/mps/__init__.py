"""Linear programs in MPS format.

    NAME example
    ROWS                 the objective (N), and the constraints: ≤ (L), ≥ (G) or = (E)
     N cost
     L limit
    COLUMNS              a variable, then one or two pairs of a row and a coefficient
     x cost -1 limit 2
    RHS                  the name of a set of right sides, then pairs of a row and a value
     b limit 4
    BOUNDS               a kind of bound, the name of a set, a variable and a value
     UP c x 3
    ENDATA

A *record* is a line of data, and its *fields* are the names and values on it. In *free* format, blanks
separate the fields. In the older *fixed* format each field has its own range of characters, so a name may
hold spaces. *Integer markers* are records in COLUMNS that stand before and after the integer variables.

`records` splits the lines, `sections` collects what they say in a `model`, and `program` makes a
`LinearProgram` of that. Solvers disagree on some details, and each such case gets a warning.
"""
