"""From the numerals in a text file to the exact entries of a matrix, with no float on the way.

A *word* is the text of one number, such as `-1.5e3` or `2/7`. `scanner` reads the usual kinds of word by
the thousand, and `parser` reads any word, one at a time. Either way the numbers go into a `batch`, and
`assembly` makes a matrix of the batches.
"""
