"""The questions that need no time steps: stationary solutions and eigenmodes."""
