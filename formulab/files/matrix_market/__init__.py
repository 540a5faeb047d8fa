"""The Matrix Market exchange format.

    %%MatrixMarket matrix coordinate real symmetric     the banner
    % any comments
    3 3 2                                               rows, columns and entries
    1 1 1.5                                             row, column and value, counted from 1
    3 2 -4

A `coordinate` file lists entries with their indices, and the others are 0. An `array` file lists only
values, column by column. With a symmetry, either kind gives just one triangle.

`reader` takes the `header`, and hands the rest to `entries`, which asks `positions` where each value goes.
"""
