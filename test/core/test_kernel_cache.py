import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

FILES = {
    "numbers_of": "SCALE: float = float('2')\n",
    "inner": """
import numbers_of
from sb60_core.compiled import kernel
from sb60_core.records import Record

class Pair(Record):
    first: float
    second: float

@kernel
def scaled(pair):
    return numbers_of.SCALE * pair.second
""",
    "outer": """
from inner import Pair, scaled
from sb60_core.compiled import kernel

@kernel
def total(pair):
    return scaled(pair) + 1

pair = Pair.new()
pair.first, pair.second = 3, 5
print(total(pair))
""",
}


def run(folder, cache, old="", new=""):
    """The result of the outer kernel in a new process, and whether that compiled it."""
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        file = folder / f"{new if name == old else name}.py"
        file.write_text(text.replace(old, new) if old else text)
    done = subprocess.run(
        [sys.executable, "-B", folder / "outer.py"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
        check=True,
    )
    return float(done.stdout), "Compiling" in done.stderr


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    assert run(tmp_path_factory.mktemp("first"), folder) == (11, True)
    return folder


def test_another_process_at_another_path_compiles_nothing(tmp_path, cache):
    assert run(tmp_path, cache, "@kernel", "# A comment moves the lines.\n@kernel") == (11, False)


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        pytest.param("'2'", "'4'", 21, id="a constant two imports away"),
        pytest.param("SCALE * pair", "SCALE + pair", 8, id="a kernel that it calls"),
        pytest.param("first: float\n    second:", "second: float\n    first:", 11, id="a record"),
        pytest.param("inner", "moved", 11, id="the module of a kernel"),
    ],
)
def test_a_change_compiles_again(tmp_path, cache, old, new, result):
    assert run(tmp_path, cache, old, new) == (result, True)


def test_a_damaged_file_is_compiled_again(tmp_path, cache):
    for file in cache.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes()[:-100])
    assert run(tmp_path / "code", tmp_path) == (11, True)


def test_processes_that_start_together_compile_each_kernel_once(tmp_path):
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda name: run(tmp_path / name, tmp_path / "cache"), "ab"))
    assert sorted(runs) == [(11, False), (11, True)]
