"""Typeset the book with XeLaTeX, and refuse a PDF that has a fault. ``make pdf`` runs this."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PDF = ROOT / "_build/optimisation-by-qubo-sampling.pdf"
OVERFULL = 5.0  # the points by which a box may stick out

# Each Debian package, with a program, a file of TeX's or a font by which to tell that it is there.
PACKAGES = {
    "texlive-xetex": "xelatex",
    "latexmk": "latexmk",
    "librsvg2-bin": "rsvg-convert",
    "texlive-latex-extra": "tcolorbox.sty",
    "texlive-fonts-recommended": "pzdr.tfm",
    "fonts-texgyre": "texgyrepagella-regular.otf",
    "fonts-texgyre-math": "texgyrepagella-math.otf",
    "fonts-dejavu": "DejaVu Sans Mono:style=Oblique",
}

_FAULT = re.compile(
    r"! |Missing character|Too wide to read|LaTeX Warning: "
    r"(Float too large|(Hyper reference|Reference|Citation|Label) .*(undefined|multiply defined))"
)
_OVERFULL = re.compile(r"Overfull \\[hv]box \(([\d.]+)pt too")


def _installed(sign: str) -> bool:
    if "." not in sign and ":" not in sign:
        return bool(shutil.which(sign))
    finder = "kpsewhich" if "." in sign else "fc-list"
    if not shutil.which(finder):
        return finder == "fc-list"  # XeTeX on a Mac finds fonts without it.
    return bool(subprocess.run([finder, sign], capture_output=True).stdout)


def require_tex() -> None:
    """Stop, and say what to install, if anything is missing."""
    if missing := [sign for sign in PACKAGES.values() if not _installed(sign)]:
        sys.exit(
            f"The PDF needs TeX, and these were not found: {', '.join(missing)}.\n"
            "On Debian or Ubuntu:\n"
            f"    sudo apt-get install --no-install-recommends {' '.join(PACKAGES)}\n"
            "Elsewhere, install the full TeX Live or MacTeX, librsvg and the DejaVu fonts."
        )


def faults(log: str) -> list[str]:
    """Return the faults in a log of XeLaTeX, each with the page that was being filled."""
    found, waiting, page = [], [], "0"
    for line in log.splitlines():
        overfull = _OVERFULL.match(line)
        if _FAULT.match(line) or (overfull and float(overfull[1]) > OVERFULL):
            waiting.append(line)
        elif finished := re.match(r"Finished page (\w+)", line):  # written by textbook.sty
            page = finished[1]
            found += [f"page {page}: {fault}" for fault in waiting]
            waiting = []
    return list(dict.fromkeys(found + [f"after page {page}: {fault}" for fault in waiting]))


def _sphinx(builder: str) -> None:
    """Write the book in one format. Only the notebooks that changed since the last build run."""
    program = Path(sys.executable).with_name("jupyter-book")
    options = ["--builder", builder, "--warningiserror", "--keep-going"]
    if subprocess.run([program, "build", ROOT, *options]).returncode:
        sys.exit(f"The {builder} build failed.")


def typeset(folder: Path) -> Path:
    """Run XeLaTeX until the page references settle, and return the PDF if it has no fault."""
    print("Typesetting with XeLaTeX...", flush=True)
    options = ["-norc", "-g", "-e", "$max_repeat=8", "-interaction=batchmode", "-halt-on-error"]
    run = subprocess.run(
        ["latexmk", "-xelatex", *options, "book"],
        cwd=folder,
        env=os.environ | {"max_print_line": "10000"},  # or the log's lines are cut
        capture_output=True,
        text=True,
        errors="replace",
    )
    log = folder / "book.log"
    found = faults(log.read_text(encoding="utf-8", errors="replace")) if log.exists() else []
    if run.returncode:  # References are not settled after an error, so only it is of interest.
        found = [fault for fault in found if ": ! " in fault] or [run.stdout + run.stderr]
    if found:
        sys.exit("\n".join([*found, f"The PDF has faults: see {log}, and book.tex beside it."]))
    return folder / "book.pdf"


def main() -> None:
    """Make the PDF, and add it to the site if that has been built."""
    require_tex()
    PDF.unlink(missing_ok=True)
    _sphinx("latex")
    shutil.copy(typeset(ROOT / "_build/latex"), PDF)
    if (ROOT / "_build/html").exists():
        _sphinx("html")
    print(f"The book is in {PDF}")


if __name__ == "__main__":
    main()
