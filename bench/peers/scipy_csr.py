"""scipy_csr.py N INPUT OUTPUT THRESHOLD: squares an f32 matrix as CSR after dropping, and prints the milliseconds."""
import sys
import time

import numpy as np
from scipy.sparse import csr_array

n, source, target, threshold = int(sys.argv[1]), sys.argv[2], sys.argv[3], float(sys.argv[4])
dense = np.fromfile(source, np.float32).reshape(n, n)
a = csr_array(np.where(np.abs(dense) < threshold, 0, dense))

start = time.perf_counter()
product = a @ a
print(1000 * (time.perf_counter() - start))
product.toarray().tofile(target)
