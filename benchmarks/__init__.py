"""Speed beside the peers. Run each module with `python -m`, on a quiet machine."""

import os

# One thread for every solver. This must be set before NumPy loads.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[_variable] = "1"
