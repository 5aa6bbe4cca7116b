"""Machine code is cached in a private folder, and no fault of the cache stops or changes a run."""

import errno
import fcntl
import logging
import subprocess
import sys

import numpy as np
import pytest

from clugp_spark.kernels import cache, jit
from clugp_spark.kernels.cache_folder import cache_root, compiling, turn_to_compile

USE_ONE_KERNEL = """
import numpy as np
from clugp_spark.kernels.hashing import hash_pairs, hash_values
hash_values(np.arange(3), 0)
print(sum(hash_values.stats.cache_hits.values()), len(hash_pairs.signatures))
"""


def last(values):
    return values[-1]


def was_loaded():
    """Run `last` as a kernel that this process has not met, and tell whether the cache had it."""
    fresh = jit.kernel(last)
    assert fresh(np.arange(5)) == 4
    return bool(fresh.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CLUGP_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.slow
def test_a_kernel_compiles_once_and_only_when_used():
    command = [sys.executable, "-c", USE_ONE_KERNEL]
    assert subprocess.check_output(command).split() == [b"0", b"0"]
    assert subprocess.check_output(command).split() == [b"1", b"0"]


def test_kernels_run_where_no_folder_can_be_made(folder):
    folder.touch()
    assert [was_loaded(), was_loaded()] == [False, False]


def test_a_folder_that_others_can_write_is_not_used(folder):
    assert cache_root() == folder
    folder.chmod(0o777)
    assert cache_root() is None


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:100], lambda data: data[:900] + bytes(900) + data[1800:]],
    ids=["empty", "cut short", "zeros inside"],
)
def test_a_damaged_file_is_replaced(folder, damage):
    assert not was_loaded()
    for path in folder.rglob("*.*"):
        path.write_bytes(damage(path.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_the_cache_works_on_a_file_system_without_locks(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert [was_loaded(), was_loaded(), compiling()] == [False, True, False]


def test_compiling_is_announced_and_loading_is_not(caplog):
    caplog.set_level(logging.INFO, "clugp_spark")
    for _ in range(2):
        jit._announce.cache_clear()
        was_loaded()
    assert caplog.text.count("compiling kernels") == 1


def test_another_process_sees_that_kernels_are_compiling():
    ask = "from clugp_spark.kernels.cache_folder import compiling; print(compiling())"
    with turn_to_compile("some.module"):
        assert subprocess.check_output([sys.executable, "-c", ask], text=True) == "True\n"
    assert not compiling()


@pytest.mark.parametrize(
    ("name", "features", "loads"),
    [
        ("builder", "+avx2,+avx512f,+popcnt", True),
        ("another make", "+avx2,-avx512f,+popcnt,+sse4a", True),
        ("older", "-avx2,-avx512f,+popcnt", False),
    ],
)
def test_precompiled_code_is_loaded_only_by_a_processor_that_can_run_it(
    folder, tmp_path, monkeypatch, name, features, loads
):
    monkeypatch.setattr(cache, "own_target", lambda: ("x86", "generic", "+avx2,+popcnt"))
    assert not was_loaded()
    monkeypatch.setattr(cache, "PRECOMPILED", folder.rename(tmp_path / "precompiled"))
    monkeypatch.setattr(cache, "own_target", lambda: ("x86", name, features))
    assert was_loaded() == loads
