"""Write an identification: the parameter file, and its page beside it."""

from collections.abc import Sequence
from pathlib import Path

from sb60_analysis.identify.page import identification_page
from sb60_analysis.identify.result import SIGNATURE, Identification
from sb60_analysis.report.run_folder import save
from sb60_core.errors import InputError

IDENTIFIED = "identified.yaml"
_HEAD = 1000  # bytes of a file that hold the signature


def page_of(out: Path, label: str = "") -> Path:
    return out.with_name(out.stem + f"-{label}" * bool(label) + ".html")


def check_files(out: Path, overwrite: bool, labels: Sequence[str] = ("",)) -> None:
    """Refuse `out` before time goes into the fit. Only an earlier result is replaced unasked."""
    if not out.name or out.suffix.lower() == ".html" or out.is_dir():
        raise InputError(f"{out}: name a parameter file, such as {IDENTIFIED}")
    for path in (out, *(page_of(out, label) for label in labels)):
        try:
            if overwrite or not path.exists():
                continue
            with path.open("rb") as file:
                head = file.read(_HEAD)
        except OSError as cause:
            raise InputError(f"{path}: cannot be replaced ({cause.strerror})") from None
        if head and SIGNATURE.encode() not in head:
            raise InputError(
                f"{path} was not written by sb60 identify; choose another --out, or add --overwrite"
            )


def write_files(booms: Sequence[Identification], out: Path, name: str) -> dict[str, Path]:
    """What was written, by its label. There is no file without a joint to put in it."""
    written = {}
    if known := [found for found in booms if found.section]:
        save(out, known[0].file_text(known[1:]).encode())
        written["Parameters"] = out
    for found in (found for found in booms if found.fit.joints):
        page, whose = page_of(out, label := found.boom.label), f", {label} boom" * bool(label)
        save(page, identification_page(found, name + whose))
        written[f"Page{whose}"] = page
    return written
