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

In *free* format, blanks part the fields. In the older *fixed* format each field has its own columns, so a
name may hold spaces. `records` splits the lines, `sections` collects what they say, and `program` makes a
`LinearProgram` of that. Solvers disagree on some details, and each such case gets a warning.
"""
