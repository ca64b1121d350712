"""Measurements that take too long for the tests: speed against peers, and the papers' simulation tables."""

import os

# One thread for everyone, as in the server. This must precede NumPy's import.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
