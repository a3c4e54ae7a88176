"""Write common/generated/ from proto/, or with --check, fail if it is out of date."""

import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.servers.process import CHECKOUT

PACKAGE = Path("common/generated")


def generate(output: Path) -> dict[str, str]:
    """Run protoc into `output` and return the text of each generated file by name."""
    sources = sorted((CHECKOUT / "proto").glob("*.proto"))
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PACKAGE}=proto"]
    plugin = Path(sys.executable).with_name("protoc-gen-mypy")
    messages = [f"--python_out={output}", f"--plugin={plugin}", f"--mypy_out=quiet:{output}"]
    for source in sources:
        services = [f"--grpc_python_out={output}"] if "\nservice " in source.read_text() else []
        arguments = [*protoc, *messages, *services, f"{PACKAGE}/{source.name}"]
        subprocess.run(arguments, cwd=CHECKOUT, check=True)
    return {path.name: path.read_text() for path in (output / PACKAGE).iterdir()}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        wanted = generate(Path(scratch))
    present = {path.name: path.read_text() for path in (CHECKOUT / PACKAGE).glob("*_pb2*")}
    stale = sorted(name for name in wanted | present if wanted.get(name) != present.get(name))
    if stale and "--check" in sys.argv:
        sys.exit(f"Out of date, run `make generate`: {', '.join(stale)}")
    for name in stale:
        if name in wanted:
            (CHECKOUT / PACKAGE / name).write_text(wanted[name])
        else:
            (CHECKOUT / PACKAGE / name).unlink()


if __name__ == "__main__":
    main()
