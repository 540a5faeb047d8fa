"""How each kind of field stores a matrix and computes with it. One storage a file."""
