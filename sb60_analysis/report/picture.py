"""A PNG of a report's verdict, replay and face, taken by a headless browser."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from sb60_core.errors import InputError, Sb60Error

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
SIZE = (1400, 700)
_PATIENCE = 120  # s


def find_browser() -> str | None:
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def browser_flags(profile: Path) -> list[str]:
    """Headless, with 3D drawn in software, a profile of its own, and no calls home."""
    flags = [
        "--headless",
        "--disable-gpu",
        "--enable-unsafe-swiftshader",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--hide-scrollbars",
        f"--user-data-dir={profile}",
    ]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses root
    return flags + ["--no-sandbox"] * is_root


def write_picture(report: Path, picture: Path) -> None:
    if picture.suffix.lower() != ".png":
        raise InputError(f"{picture}: the picture's name must end in .png")
    if (browser := find_browser()) is None:
        raise Sb60Error(f"a picture needs one of {', '.join(BROWSERS)} on the PATH")
    try:
        picture.parent.mkdir(parents=True, exist_ok=True)
        # Beside the picture, since a browser from a snap has a /tmp of its own.
        with tempfile.TemporaryDirectory(dir=picture.parent, prefix="sb60-") as folder:
            _take(browser, report, Path(folder).resolve()).replace(picture)
    except OSError as cause:
        raise Sb60Error(f"cannot write {picture}: {cause.strerror}") from None


def _take(browser: str, report: Path, folder: Path) -> Path:
    shot = folder / "picture.png"
    command = [
        browser,
        *browser_flags(folder / "profile"),
        "--window-size={},{}".format(*SIZE),
        "--virtual-time-budget=5000",
        f"--screenshot={shot}",
        f"{report.resolve().as_uri()}#picture",
    ]
    try:
        result = subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        raise Sb60Error(f"{browser} took no picture within {_PATIENCE} s") from None
    if not shot.exists():
        raise Sb60Error(f"{browser} took no picture: {result.stderr.strip()[-300:]}")
    return shot
