"""Puts the built VST3 on an Ardour track, and checks what Ardour exports. Linux only."""

import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from signals import FIFTH_ABOVE_A4_HZ, assert_pure_tone, match_db, mixture, tone

RATE = 48_000
NAME = "project"
LIBRARIES = "/usr/lib/ardour7"
TICKS_PER_SECOND = 282_240_000

pytestmark = pytest.mark.skipif(not shutil.which("ardour7-lua"), reason="needs Ardour 7")


def run(command, home, is_done, prepare=lambda: None, **variables):
    """Ardour's tools now and then hang or crash as they shut down, so each has three tries."""
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "LC_ALL": "C", **variables}
    failures = []
    for _ in range(3):
        prepare()
        try:
            result = subprocess.run(
                [str(word) for word in command],
                env=environment,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=90,
                check=False,
            )
        except subprocess.TimeoutExpired as timeout:
            result = timeout
        else:
            if result.returncode == 0 and is_done(result.stdout):
                return
        failures.append(f"{result!r}\n{result.stdout}\n{result.stderr}")
    pytest.fail("\n".join(failures))


@pytest.fixture(scope="module")
def home(bundle, tmp_path_factory):
    """A home folder in which Ardour knows Partialis and nothing of the user's."""
    home = tmp_path_factory.mktemp("home")
    installed = shutil.copytree(bundle, home / ".vst3" / bundle.name)
    # Ardour takes a scan for stale if it falls in the same second as the build.
    for module in installed.rglob("*.so"):
        os.utime(module, (module.stat().st_mtime - 10,) * 2)
    scan = [f"{LIBRARIES}/ardour-vst3-scanner", "-f", installed]
    run(scan, home, lambda _: any(home.rglob("*.v3i")), LD_LIBRARY_PATH=LIBRARIES)
    return home


class Project:
    """One track that plays `audio` through Partialis."""

    def __init__(self, home, folder, audio, *positions):
        self.home, self.folder, self.length = home, folder / NAME, audio.shape[1]
        self.file = self.folder / f"{NAME}.ardour"
        self.edit("new", len(audio), *positions)
        self.add_region(audio)

    def edit(self, action, *arguments):
        script = Path(__file__).with_name("ardour_project.lua")
        command = ["ardour7-lua", script, action, self.folder, NAME, *arguments]

        def forget_a_failed_try():
            if action == "new":
                shutil.rmtree(self.folder, ignore_errors=True)

        run(command, self.home, lambda output: "saved" in output, forget_a_failed_try)

    def add_region(self, audio):
        """Ardour's Lua cannot import audio, so this writes it into the project's file."""
        tree = ElementTree.parse(self.file)
        root = tree.getroot()
        ticks = self.length * TICKS_PER_SECOND // RATE
        region = {"name": "sound", "id": "9000", "type": "audio", "channels": str(len(audio))}
        region |= {"start": "a0", "length": f"a{ticks}@a0"}
        region |= {"fade-in-active": "0", "fade-out-active": "0"}
        for index, channel in enumerate(audio):
            name, source_id = f"sound-{index}.wav", str(9001 + index)
            path = self.folder / "interchange" / NAME / "audiofiles" / name
            soundfile.write(path, channel, RATE, subtype="FLOAT")
            source = {"name": name, "type": "audio", "id": source_id, "channel": "0"}
            ElementTree.SubElement(root.find("Sources"), "Source", source)
            region |= {f"source-{index}": source_id, f"master-source-{index}": source_id}
        ElementTree.SubElement(root.find("Playlists/Playlist"), "Region", region)
        span = {"id": "9100", "name": "session", "start": "a0", "end": f"a{ticks}"}
        ElementTree.SubElement(root.find("Locations"), "Location", span, flags="IsSessionRange")
        root.set("id-counter", "10000")
        tree.write(self.file)

    def export(self):
        path = self.folder.parent / "export.wav"
        path.unlink(missing_ok=True)
        command = ["ardour7-export", "-b", "float", "-o", path, self.folder, NAME]
        run(command, self.home, lambda _: path.exists())
        audio = soundfile.read(path, dtype="float32")[0].T
        assert audio.shape == (2, self.length)
        return audio


def test_an_export_nulls_from_its_first_sample(home, tmp_path):
    dry = mixture(RATE, 3, 2)
    # Half the level proves that the sound went through the plugin.
    project = Project(home, tmp_path, dry, "Output Gain", (24 - 6) / 48)
    assert match_db(dry * 10 ** (-6 / 20), project.export()) > 100


@pytest.mark.parametrize("channels", [1, 2])
def test_a_transposition_is_exported_and_survives_reopening(home, tmp_path, channels):
    project = Project(home, tmp_path, tone(RATE, 3, channels), "Pitch", (24 + 7) / 48)
    first = project.export()
    for channel in first:
        assert_pure_tone(RATE, channel[RATE : 2 * RATE], FIFTH_ABOVE_A4_HZ)

    project.edit("reopen", channels)
    assert np.array_equal(project.export(), first)
