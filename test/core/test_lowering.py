import os
import subprocess
import sys

import numpy as np
import pytest

from sb60_core.algebra import row, set_row
from sb60_core.compiled import kernel

# The name of the module makes these kernels compile as the suite's own do.
SCRIPT = """
import numpy as np
from sb60_core.compiled import kernel

@kernel
def inner(grid, i):
    grid[i, 1] = grid[i][2] + grid[-1, 0] + grid[i, -1] + grid[:, 1][i]
    return grid[i, 1]

@kernel
def outer(grid, i):
    return inner(grid, i)

for i in (0, 1, -1, 2):
    try:
        print(outer(np.arange(8.0).reshape(2, 4), i))
    except IndexError:
        print("outside")
"""


@pytest.mark.skipif(os.environ.get("NUMBA_DISABLE_JIT") == "1", reason="needs the compiler")
def test_only_constants_count_from_the_end_and_bounds_checks_find_the_others(tmp_path):
    (tmp_path / "sb60_indexing.py").write_text(SCRIPT)
    checking = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", "import sb60_indexing"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=checking, text=True)
    assert printed.split() == ["10.0", "22.0", "outside", "outside"]


@kernel
def copy_the_last_row_up(matrix):
    set_row(matrix, -2, row(matrix, -1))


def test_a_kernel_of_a_user_may_count_rows_from_the_end():
    whole = np.arange(15.0).reshape(5, 3)
    copy_the_last_row_up(whole[2:])
    assert whole[:, 0].tolist() == [0, 3, 6, 12, 12]
