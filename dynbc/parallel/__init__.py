"""MPI and PETSc."""
