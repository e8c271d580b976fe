"""Runs the command or a new Python process, and reads what it wrote."""

import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from fdtpipe.cli import main

COMMAND = [sys.executable, "-m", "fdtpipe"]


def fdtpipe(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def refusal(*arguments):
    """The message of a command that must end with status 2."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 2, result.output
    assert result.stdout == ""
    return result.stderr


def python(code, **options):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
