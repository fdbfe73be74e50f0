"""The command and the environment that start `spamm serve`."""

import os
import shutil
from pathlib import Path

import numpy as np
import scipy

PACKAGE = Path(__file__).resolve().parent
# A wheel bundles the module. In a clone it is the project itself.
MODULE = PACKAGE / "module" if (PACKAGE / "module").exists() else PACKAGE.parents[1]


def build_command() -> list[str]:
    offline = ["--no-config", "--no-lock", "--no-remote", "--no-npm"]
    # V8 would go on doubling its space for young objects, hundreds of cycles into a loop.
    level_memory = "--v8-flags=--max-semi-space-size=4"
    return [find_deno(), "run", "--allow-all", *offline, level_memory, (MODULE / "src/cli/main.ts").as_uri(), "serve"]


def build_environment() -> dict[str, str]:
    environment = {**os.environ, "DENO_NO_UPDATE_CHECK": "1", "NO_COLOR": "1"}
    if not environment.get("SPAMM_LAPACK") and (lapack := find_bundled_lapack()):
        environment["SPAMM_LAPACK"] = lapack
    return environment


def find_deno() -> str:
    try:
        from deno import find_deno_bin

        return str(find_deno_bin())
    except (ImportError, FileNotFoundError):
        if path := shutil.which("deno"):
            return path
        raise RuntimeError("SpAMM needs Deno, and finds none. Run: pip install deno") from None


def find_bundled_lapack() -> str | None:
    """The OpenBLAS in the wheel of SciPy or NumPy. The system may have none, or an older and slower one."""
    folders = [Path(package.__path__[0]).with_suffix(".libs") for package in (scipy, np)]
    return next((str(path) for folder in folders for path in folder.glob("*openblas*")), None)
