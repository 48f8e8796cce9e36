"""A Vite project in headless Chromium."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

PROGRAM = Path(__file__).with_suffix(".mjs")


def environment():
    """In which the plugin finds the command that is being tested."""
    return {**os.environ, "PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}


class Page:
    """Has a method for each action in browser.mjs."""

    def __init__(self, process):
        self._process = process

    def __getattr__(self, action):
        def act(argument=""):
            print(json.dumps([action, str(argument)]), file=self._process.stdin, flush=True)
            answer = json.loads(self._process.stdout.readline())
            assert "error" not in answer, answer["error"]
            return answer["value"]

        return act


@contextmanager
def page_of(root, mode="serve"):
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    command = ["node", PROGRAM, mode, root, next(filter(None, map(shutil.which, names)))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, encoding="utf-8", env=environment(), **pipes) as process:
        yield Page(process)
