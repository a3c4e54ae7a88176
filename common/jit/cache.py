"""Finds, makes and links the object file of each kernel module.

A file is named for a hash of all that shaped it: the module's source, the kernel modules that it
imports, the compiler, LLVM, the processor and whether bounds are checked. So it is never stale.
"""

import fcntl
import logging
import os
import re
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import xxhash

from common.errors import StartError

SHARD_KERNELS = ("shard.kernels", "common.kernels")
COORDINATOR_KERNELS = ("coordinator.kernels", "common.kernels")
PACKAGES = tuple({*SHARD_KERNELS, *COORDINATOR_KERNELS})
_JIT = Path(__file__).parent
_ROOT = _JIT.parent.parent
_IMPORT = re.compile(r"^from (\w+)\.kernels(?:\.(\w+) import| import (.+))", re.MULTILINE)
_COMPILER = ("compiler.py", "lowering.py", "primitives.py")
_DIGEST_SIZE = 16
_MOST_COMPILERS = 4  # With more, the slowest module is all that is waited for.

_log = logging.getLogger(__name__)
_linking = threading.Lock()


class CompileError(StartError):
    """The kernels could not be compiled or stored."""


def folder() -> Path:
    if chosen := os.environ.get("SHOAL_KERNEL_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "shoal" / "kernels"


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=3,
        codemodel="jitdefault",
        jit=True,
    )


def seal(code: bytes) -> bytes:
    return code + xxhash.xxh128_digest(code)


def modules(packages: Sequence[str] = PACKAGES) -> list[str]:
    """Those that define kernels, the slowest to compile first."""
    sizes = {
        f"{package}.{path.stem}": sum(source.stat().st_size for source in _sources(path))
        for package in packages
        for path in _ROOT.joinpath(*package.split(".")).glob("*.py")
        if "\n@kernel\n" in path.read_text()
    }
    return sorted(sizes, key=sizes.__getitem__, reverse=True)


def ensure_compiled(packages: Sequence[str] = PACKAGES) -> None:
    """Compile the kernel modules that are not in the cache."""
    if any(_read(module) is None for module in modules(packages)):
        _log.info("Compiling the search kernels into %s. This happens once.", folder())
        _compile_missing()


def link(module: str, symbol: str) -> int:
    """The address of a kernel's entry point."""
    with _linking:
        return int(_engine(module).get_function_address(symbol))


@cache
def _engine(module: str) -> Any:
    if (code := _read(module)) is None:
        _compile_missing()
        code = _read(module)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


@cache
def _sources(path: Path) -> frozenset[Path]:
    imported = [
        _ROOT / package / "kernels" / f"{name}.py"
        for package, one, several in _IMPORT.findall(path.read_text())
        for name in re.findall(r"(?:^|,) *(\w+)", one or several)
    ]
    return frozenset([path]).union(*map(_sources, imported))


@cache
def path_of(module: str) -> Path:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    processor = llvm.get_host_cpu_name() + llvm.get_host_cpu_features().flatten()
    checks = os.environ.get("NUMBA_BOUNDSCHECK", "")
    digest = xxhash.xxh64(f"{llvmlite.__version__} {processor} {checks}".encode())
    for source in sorted(_sources(path)) + [_JIT / part for part in _COMPILER]:
        digest.update(source.read_bytes())
    return folder() / f"{path.stem}-{digest.hexdigest()}.o"


def _read(module: str) -> bytes | None:
    """The module's code, or None if its file is absent or damaged."""
    try:
        sealed = path_of(module).read_bytes()
    except OSError:
        return None
    code = sealed[:-_DIGEST_SIZE]
    return code if seal(code) == sealed else None


def _compile_missing() -> None:
    """In a process a core. Importing Numba is slow, so each goes on to the next module left."""
    try:
        folder().mkdir(parents=True, exist_ok=True)
        lock = (folder() / "lock").open("w")
    except OSError as error:
        raise CompileError(
            f"Cannot keep compiled kernels in {folder()}: {error.strerror}. "
            "Set SHOAL_KERNEL_CACHE to a folder that can be written."
        ) from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Servers that start together compile them once.
        missing = [module for module in modules() if _read(module) is None]
        command = [sys.executable, "-m", "common.jit.compiler", str(folder().absolute()), *missing]
        reader, writer = os.pipe()
        os.write(writer, bytes(range(len(missing))))
        os.close(writer)
        with open(reader) as queue, ThreadPoolExecutor() as pool:
            run = partial(subprocess.run, stdin=queue, cwd=_ROOT, capture_output=True, text=True)
            count = min(len(missing), os.cpu_count() or 1, _MOST_COMPILERS)
            complaints = "".join(done.stderr for done in pool.map(run, [command] * count))
        if failed := [module for module in missing if _read(module) is None]:
            raise CompileError(f"Cannot compile {failed[0]}:\n{complaints}")
