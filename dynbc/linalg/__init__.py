"""Solving with a combination mM + bB + aA of sparse matrices. It knows no mesh and no tableau."""
