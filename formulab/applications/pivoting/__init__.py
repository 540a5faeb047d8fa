"""Pivoting on the maintained tableau (Section 4.2): the simplex method and basic solutions."""
