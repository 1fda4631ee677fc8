"""Install the last commit as a user would, outside the checkout, and use it.

For each of Python 3.11 and 3.13 that can be found, the library is installed from a wheel and then
from a Git address. Each time the README's example, the command line and the stored results must
work, and Jupyter Book must be absent.
"""

import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSIONS = ("3.11", "3.13")

# Opening the depot costs 3 + 4 * 1 = 7, and buying elsewhere 4 * 2 = 8.
MODEL = """Minimize
 cost: 3 open + shipped + 2 bought
Subject To
 demand: shipped + bought = 4
 capacity: shipped - 5 open <= 0
Binaries
 open
End
"""
INSTALLED = """
import importlib.util, sys
from pathlib import Path
import mbqp_teach.experiments

package = Path(mbqp_teach.__file__).resolve().parent
assert package.is_relative_to(Path(sys.prefix).resolve()), package
assert importlib.util.find_spec("jupyter_book") is None, "the library pulls in Jupyter Book"
missing = [name for name in sys.argv[1:] if not (package.parent / name).is_file()]
assert not missing, f"not installed: {missing}"
assert len(mbqp_teach.experiments.load()) > 0, "the stored results are empty"
"""


def run(*command: str | Path, cwd: Path) -> str:
    """Run a command and return what it prints, or stop with its complaint."""
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{command[0]} failed:\n{result.stdout}{result.stderr}")
    return result.stdout


def find_python(version: str) -> str | None:
    """Return an interpreter of this version from PATH or pyenv, if there is one that runs."""
    pyenv = Path.home().glob(f".pyenv/versions/{version}.*/bin/python")
    for python in filter(None, [shutil.which(f"python{version}"), *pyenv]):
        if subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return str(python)
    return None


def use(tools: Path, clone: Path, desk: Path) -> None:
    """Use the library that is installed in ``tools``, working in the folder ``desk``."""
    shipped = run("git", "ls-files", "mbqp_teach", ":!*/.*", cwd=clone).splitlines()
    run(tools / "python", "-c", INSTALLED, *shipped, cwd=desk)

    readme = (clone / "README.md").read_text(encoding="utf-8")
    example = re.search(r"^```python\n(.*?)^```", readme, flags=re.DOTALL | re.MULTILINE)
    if example is None:
        sys.exit("README.md has no Python example")
    run(tools / "python", "-c", example[1], cwd=desk)

    (desk / "depot.lp").write_text(MODEL)
    answer = run(tools / "mbqp-teach", "solve", "depot.lp", "--seed", "0", "--json", cwd=desk)
    if not math.isclose(json.loads(answer)["objective"], 7):
        sys.exit(f"the command line's objective should be 7:\n{answer}")


def main(scratch: Path) -> None:
    """Build the wheel, then install and use the library in every way."""
    pythons = {version: find_python(version) for version in VERSIONS}
    if not any(pythons.values()):
        sys.exit(f"found neither Python {' nor '.join(VERSIONS)}")
    clone = scratch / "clone"
    run("git", "clone", ROOT, clone, cwd=scratch)
    run(sys.executable, "-m", "build", "--outdir", scratch, clone, cwd=scratch)
    sources = {"a wheel": str(next(scratch.glob("*.whl"))), "Git": f"git+{clone.as_uri()}"}

    for version, python in pythons.items():
        if python is None:
            print(f"Python {version}: not found, so not checked")
            continue
        run(python, "-m", "venv", version, cwd=scratch)
        tools = scratch / version / "bin"
        for name, source in sources.items():
            pins = clone / "constraints.txt"
            run(tools / "pip", "install", "--no-compile", "--constraint", pins, source, cwd=scratch)
            use(tools, clone, scratch)
            run(tools / "pip", "uninstall", "--yes", "mbqp_teach", cwd=scratch)
            print(f"Python {version}, from {name}: works", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
