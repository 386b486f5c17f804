"""A virtual X11 desktop, on which a test runs a DAW and works it as a user does."""

import os
import signal
import subprocess
import time

PATIENCE_S = 60
# Long enough for a few frames drawn in software on a busy machine.
PAUSE_S = 0.4


def wait_until(what, find):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := find()):
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(PAUSE_S)
    return found


class Desktop:
    def __init__(self, home, **variables):
        self.environment = {"PATH": os.environ["PATH"], "HOME": str(home), "LC_ALL": "C.UTF-8"}
        self.environment |= variables
        self.programs = []

    def __enter__(self):
        screen = ["-screen", 0, "1500x950x24", "-nolisten", "tcp", "-noreset"]
        server = self.start("Xvfb", "-displayfd", 1, *screen, stdout=subprocess.PIPE)
        self.environment["DISPLAY"] = f":{int(server.stdout.readline())}"
        self.start("openbox")
        return self

    def __exit__(self, *_):
        for program in reversed(self.programs):
            if program.poll() is None:
                os.killpg(program.pid, signal.SIGTERM)
            try:
                program.communicate(timeout=5)
            except subprocess.TimeoutExpired:
                os.killpg(program.pid, signal.SIGKILL)

    def start(self, *command, stdout=None, **variables):
        words, environment = [str(word) for word in command], self.environment | variables
        program = subprocess.Popen(words, env=environment, stdout=stdout, start_new_session=True)
        self.programs.append(program)
        return program

    def run(self, *command):
        words = [str(word) for word in command]
        result = subprocess.run(
            words, env=self.environment, capture_output=True, timeout=PATIENCE_S, check=False
        )
        return result.stdout.decode(errors="replace")

    def find(self, title, patience_s=0):
        """The window whose title matches this pattern, if there is one in that time."""
        for _ in range(1 + int(patience_s / PAUSE_S)):
            if found := self.run("xdotool", "search", "--onlyvisible", "--name", title).split():
                return found[0]
            time.sleep(PAUSE_S)
        return None

    def window(self, title):
        return wait_until(f"a window is named {title}", lambda: self.find(title))

    def editor(self):
        window = self.window("^Partialis$")
        # Its first frame compiles the shaders.
        time.sleep(5 * PAUSE_S)
        return window

    def input(self, *commands):
        self.run("xdotool", *commands, "sleep", PAUSE_S)

    def click(self, window, x, y):
        self.drag(window, (x, y), (x, y))

    def double_click(self, window, x, y):
        self.input("mousemove", "--window", window, x, y)
        self.input("click", "--repeat", 2, "--delay", 80, 1)

    def drag(self, window, start, end):
        move, hold = ["mousemove", "--window", window], ["sleep", 0.15]
        self.input(*move, *start, *hold, "mousedown", 1, *hold, *move, *end, *hold, "mouseup", 1)
