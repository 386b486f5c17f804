"""Plays the built CLAP on a Qtractor track, and works the real editor in it. Linux only."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import editor
import numpy as np
import pytest
import soundfile
from desktop import Desktop, wait_until
from signals import FIFTH_ABOVE_A4_HZ, tone

RATE = 48_000
NOTE_PERIOD_S, REST_S = 2, 0.3
HERE = Path(__file__).parent
PLUGIN_ON_TRACK = (182, 180)
OUTPUT = "Qtractor:Master/out_1"


class Qtractor:
    """One track that repeats an A through Partialis, on a JACK server of its own."""

    def __init__(self, desktop, folder, plugin):
        self.desktop, self.folder, self.mock = desktop, folder, folder / "sequencer.so"
        compiler = ["cc", "-shared", "-fPIC", "-o", self.mock, HERE / "mock_sequencer.c"]
        subprocess.run(compiler, check=True)
        sound = tone(RATE, 240, 1)[0]
        sound[np.arange(len(sound)) / RATE % NOTE_PERIOD_S < REST_S] = 0
        soundfile.write(folder / "sound.wav", sound, RATE)
        project = (HERE / "qtractor_project.xml").read_text()
        project = project.format(folder=folder, length=len(sound), plugin=plugin)
        (folder / "project.qtr").write_text(project)
        desktop.start("jackd", "--no-realtime", "-d", "dummy", "-r", RATE, "-p", 2048)
        desktop.run("jack_wait", "--wait")

    def open(self):
        command = ["qtractor", self.folder / "project.qtr"]
        self.program = self.desktop.start(*command, LD_PRELOAD=str(self.mock))
        self.window = self.desktop.window("project.qtr")
        wait_until("its engine runs", lambda: OUTPUT in self.desktop.run("jack_lsp"))

    def press(self, keys):
        self.desktop.input("windowactivate", "--sync", self.window)
        self.desktop.input("key", keys)

    def play(self):
        """Unlike the space bar, which Qtractor can miss as it opens, this can be repeated."""
        self.desktop.run("sh", "-c", "echo play | jack_transport")

    def save(self):
        self.desktop.window("modified")
        self.press("ctrl+s")
        wait_until("it is saved", lambda: not self.desktop.find("modified"))

    def record(self, seconds, meanwhile=lambda: None):
        path = self.folder / "heard.wav"
        recorder = self.desktop.start("jack_rec", "-f", path, "-d", seconds, "-B", 2**20, OUTPUT)
        meanwhile()
        recorder.wait(timeout=60)
        return soundfile.read(path)[0]

    def await_tone(self, frequency_hz, meanwhile=lambda: None):
        """A busy machine drops blocks, so this asks only for the strongest frequency."""

        def is_heard():
            sound = self.record(1, meanwhile)
            peak_hz = np.abs(np.fft.rfft(sound)).argmax() * RATE / len(sound)
            return sound.std() > 0.05 and abs(peak_hz - frequency_hz) < 3

        wait_until(f"{frequency_hz:.0f} Hz sounds", is_heard)


def test_edits_are_heard_saved_and_reopened(bundle, tmp_path):
    if not shutil.which("qtractor"):
        pytest.fail('Qtractor is missing: install it, or leave it out with -k "not qtractor"')
    plugin = os.environ.get("PARTIALIS_CLAP", bundle.with_suffix(".clap"))
    with Desktop(tmp_path, JACK_DEFAULT_SERVER="partialis-test") as desktop:
        qtractor = Qtractor(desktop, tmp_path, plugin)
        qtractor.open()
        qtractor.await_tone(440, qtractor.play)

        desktop.double_click(qtractor.window, *PLUGIN_ON_TRACK)
        window = desktop.editor()
        desktop.click(window, *editor.PITCH_VALUE)
        desktop.input("key", 7, "sleep", 0.3, "key", "Return")
        qtractor.await_tone(FIFTH_ABOVE_A4_HZ)

        # Studio quality delays the notes by about a second more.
        def choose_studio():
            time.sleep(1.5 * NOTE_PERIOD_S)
            desktop.click(window, *editor.STUDIO)

        sounding_s = np.flatnonzero(abs(qtractor.record(9, choose_studio)) > 0.01) / RATE
        starts_s = sounding_s[1:][np.diff(sounding_s) > REST_S / 2]
        assert (starts_s[-1] - starts_s[0]) % NOTE_PERIOD_S == pytest.approx(1.05, abs=0.4)
        qtractor.await_tone(FIFTH_ABOVE_A4_HZ)

        qtractor.press("space")
        qtractor.save()
        desktop.input("windowactivate", "--sync", desktop.window("^Partialis - Sound"))
        desktop.drag(window, *editor.CURVE_STROKE)
        desktop.double_click(window, *editor.CURVE_STROKE[0])
        qtractor.save()
        qtractor.press("alt+F4")
        assert qtractor.program.wait(timeout=60) == 0

        qtractor.open()
        qtractor.await_tone(FIFTH_ABOVE_A4_HZ, qtractor.play)
