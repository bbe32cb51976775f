"""Runs the installed command as a user does."""

import json
import subprocess
import sys

AMPCTLS = [sys.executable, "-m", "ampctls_gr"]


def ampctls(*arguments, **settings):
    command = [*AMPCTLS, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=150, **settings)


def strict_json(text):
    def refuse(name):
        raise AssertionError(f"{name} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in text.splitlines()]


def replay(*arguments):
    run = ampctls("replay", *arguments, "--json")
    assert run.returncode == 0, run.stderr
    return strict_json(run.stdout)
