# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys

from support import BUILD, ROOT


def test_every_instruction_set_passes_the_kernel_tests(tmp_path):
    subprocess.run([sys.executable, ROOT / "tests/kernels/write_tables.py", tmp_path], check=True)
    program = BUILD / "tests/kernels/kernel-tests"
    result = subprocess.run([program, *tmp_path.iterdir()], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert {"SCALAR", "EMU128"} & set(result.stdout.split())
