"""The manual's Python, and the example, run as they are written."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCKS = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("index", [0, 1])
def test_the_manual(index):
    exec(BLOCKS[index], {})


def test_the_loop_on_tblites_integrals():
    output = subprocess.check_output([sys.executable, ROOT / "examples/tblite_charges.py", "8"], text=True)
    largest, difference = map(float, re.search(r"SciPy.*\nSpAMM.*\n.*reach (.*), and differ by (.*)", output).groups())
    assert largest > 0.05 and difference < 1e-5
