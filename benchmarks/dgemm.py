"""Prints this machine's GFLOP/s on a large product of matrices: dgemm.py THREADS."""

import sys
import timeit

import numpy as np
from threadpoolctl import threadpool_limits

SIZE = 2000

a, b, product = np.random.default_rng(0).random((3, SIZE, SIZE))
with threadpool_limits(int(sys.argv[1])):
    seconds = min(timeit.repeat(lambda: np.matmul(a, b, out=product), number=1, repeat=5))
print(2 * SIZE**3 / seconds / 1e9)
