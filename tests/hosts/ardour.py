"""An Ardour 7 project with the built VST3 on its track."""

import base64
import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from desktop import wait_until
from signals import TICKS_PER_BEAT, write_midi

RATE = 48_000
NAME = "project"
LIBRARIES = "/usr/lib/ardour7"
TICKS_PER_SECOND = 282_240_000
CONFIG = f"""<Ardour>
  <Config>
    <Option name="hide-dummy-backend" value="0"/>
    <Option name="try-autostart-engine" value="1"/>
  </Config>
  <Extra><AudioMIDISetup><EngineStates>
    <State backend="None (Dummy)" driver="Normal Speed" device="Silence" input-device=""
      output-device="" sample-rate="{RATE}" buffer-size="1024" n-periods="2" input-latency="0"
      output-latency="0" input-channels="2" output-channels="2" active="1" use-buffered-io="0"
      midi-option="1 in, 1 out, Silence" lru="1"><MIDIDevices/></State>
  </EngineStates></AudioMIDISetup></Extra>
</Ardour>"""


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


def install(bundle, home):
    """Makes a home folder in which Ardour knows Partialis and nothing of the user's."""
    if not shutil.which("ardour7-lua"):
        pytest.fail('Ardour 7 is missing: install it, or leave its tests out with -k "not ardour"')
    installed = shutil.copytree(bundle, home / ".vst3" / bundle.name)
    # Ardour takes a scan for stale if it falls in the same second as the build.
    for module in installed.rglob("*.so"):
        os.utime(module, (module.stat().st_mtime - 10,) * 2)
    scan = [f"{LIBRARIES}/ardour-vst3-scanner", "-f", installed]
    run(scan, home, lambda _: any(home.rglob("*.v3i")), LD_LIBRARY_PATH=LIBRARIES)
    return home


class Project:
    """One track that plays `audio` through Partialis."""

    PLUGIN_IN_MIXER = (334, 215)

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

    def add_sidechain(self, audio, *positions):
        """Adds a track that plays `audio` into the plugin's sidechain, and nowhere else."""
        self.edit("sidechain", len(audio), *positions)
        self.add_region(audio, "Side")

    def add_region(self, audio, track="Sound"):
        ticks = self.length * TICKS_PER_SECOND // RATE
        region = {"type": "audio", "channels": str(len(audio)), "start": "a0"}
        region |= {"length": f"a{ticks}@a0", "fade-in-active": "0", "fade-out-active": "0"}
        names = [f"{track}-{index}.wav" for index in range(len(audio))]
        for name, channel in zip(names, audio, strict=True):
            path = self.folder / "interchange" / NAME / "audiofiles" / name
            soundfile.write(path, channel, RATE, subtype="FLOAT")
        self.list_region(region, names, track)

    def list_region(self, region, names, track="Sound"):
        """Ardour's Lua cannot import files, so this writes them into the project's file."""
        tree = ElementTree.parse(self.file)
        root = tree.getroot()
        first_id = int(root.get("id-counter")) + 1000
        for index, name in enumerate(names):
            source_id = str(first_id + 1 + index)
            source = {"name": name, "type": region["type"], "id": source_id, "channel": "0"}
            ElementTree.SubElement(root.find("Sources"), "Source", source)
            region |= {f"source-{index}": source_id, f"master-source-{index}": source_id}
        playlist = next(it for it in root.findall("Playlists/Playlist") if it.get("name").startswith(track))
        ElementTree.SubElement(playlist, "Region", region, name=track, id=str(first_id))
        ticks = self.length * TICKS_PER_SECOND // RATE
        span = {"id": str(first_id + 100), "name": "session", "start": "a0", "end": f"a{ticks}"}
        if root.find("Locations/Location[@name='session']") is None:
            ElementTree.SubElement(root.find("Locations"), "Location", span, flags="IsSessionRange")
        root.set("id-counter", str(first_id + 1000))
        tree.write(self.file)

    def state(self):
        """The plugin's state as Ardour has saved it."""
        chunk = base64.b64decode(ElementTree.parse(self.file).find(".//chunk").text)
        text = chunk[chunk.index(b'{"') :].decode(errors="replace")
        return json.JSONDecoder().raw_decode(text)[0]

    def export(self):
        path = self.folder.parent / "export.wav"
        path.unlink(missing_ok=True)
        command = ["ardour7-export", "-b", "float", "-o", path, self.folder, NAME]

        def is_done(_):
            # With a sidechain, Ardour now and then mixes in a buffer that it has not cleared. The
            # engine takes no sample over 1e6, so these cannot have come through the plugin.
            return path.exists() and np.abs(soundfile.read(path)[0]).max() < 1e12

        run(command, self.home, is_done)
        audio = soundfile.read(path, dtype="float32")[0].T
        assert audio.shape == (2, self.length)
        return audio

    def playhead(self):
        """Where the transport stood when the project was saved, in samples."""
        editor = ElementTree.parse(self.folder / "instant.xml").find("Editor")
        return int(editor.get("playhead"))

    def open_editor(self, desktop):
        """Opens the project in Ardour itself, and returns the window of the plugin's editor."""
        settings = self.home / ".config" / "ardour7"
        settings.mkdir(parents=True, exist_ok=True)
        # With these, Ardour asks nothing as it starts.
        (settings / ".a7").touch()
        (settings / "config").write_text(CONFIG)
        desktop.start("ardour", "--no-announcements", "--no-splash", self.file)
        window = desktop.window(f"{NAME} - Ardour")

        def open_from_the_mixer():
            desktop.input("key", "alt+m")
            desktop.double_click(window, *self.PLUGIN_IN_MIXER)
            return desktop.find("Sound: Partialis", patience_s=5)

        wait_until("the editor opens", open_from_the_mixer)
        return desktop.editor()

    def save_from_the_keyboard(self, desktop):
        """Ardour's title has a star for as long as the project needs saving."""
        desktop.window(rf"^\*{NAME} - Ardour")
        desktop.input("key", "ctrl+s")
        desktop.window(f"^{NAME} - Ardour")


class SavedProject(Project):
    """An empty project that Ardour saved with an earlier release, with Pitch at 7."""

    def __init__(self, home, folder, fixture, audio):
        self.home, self.folder, self.length = home, folder / NAME, audio.shape[1]
        self.file = self.folder / f"{NAME}.ardour"
        (self.folder / "interchange" / NAME / "audiofiles").mkdir(parents=True)
        shutil.copy(Path(__file__).with_name("fixtures") / fixture, self.file)
        self.add_region(audio)


class PlayerProject(Project):
    """One MIDI track that plays timed messages through the Player, at 120 beats a minute."""

    PLUGIN_IN_MIXER = (334, 187)

    def __init__(self, home, folder, messages, seconds, *positions):
        self.home, self.folder, self.length = home, folder / NAME, seconds * RATE
        self.file = self.folder / f"{NAME}.ardour"
        self.edit("new", 0, *positions)
        write_midi(self.folder / "interchange" / NAME / "midifiles" / "notes.mid", messages)
        region = {"type": "midi", "start": "b0", "length": f"b{2 * seconds * TICKS_PER_BEAT}@b0"}
        self.list_region(region, ["notes.mid"])
