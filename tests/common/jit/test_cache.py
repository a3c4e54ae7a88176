import numpy as np
import pytest

from common.jit import cache
from shard.kernels import strings
from tests.support.cli import run_shoal


def test_a_kernel_refuses_an_array_of_another_type_or_stride():
    data, words = np.zeros(8, np.uint8), np.zeros(4, np.int64)
    for starts in (words.astype(np.int32), np.zeros(8, np.int64)[::2]):
        with pytest.raises(TypeError, match="contiguous array of int64"):
            strings.gather(data, starts, words, data)


def test_a_damaged_object_file_is_compiled_again(tmp_path):
    cache.ensure_compiled()
    current = [cache.path_of(module) for module in cache.modules()]
    for path in current:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    damaged = tmp_path / cache.path_of("shard.kernels.strings").name
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert run_shoal("compile", env={"SHOAL_KERNEL_CACHE": str(tmp_path)}).returncode == 0
    assert cache.seal(damaged.read_bytes()[:-16]) == damaged.read_bytes()


def test_a_cache_that_cannot_be_written_names_the_variable(tmp_path):
    (tmp_path / "file").touch()
    done = run_shoal("compile", env={"SHOAL_KERNEL_CACHE": str(tmp_path / "file" / "kernels")})
    assert done.returncode == 1
    assert "Set SHOAL_KERNEL_CACHE" in done.stderr
