"""Plays the Player's VST3 in pedalboard and in Ardour, beside the command line."""

import base64
import os
import subprocess
from pathlib import Path

import ardour
import editor
import mido
import numpy as np
import pedalboard
import pytest
import soundfile
from ardour import RATE, PlayerProject
from desktop import Desktop, wait_until
from signals import assert_pure_tone, delay_samples, match_db, notes, tone, write_midi

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target"))
SONG = sorted(
    [
        *notes((57, 0.25, 1.0), (64, 0.5625, 2.0), (45, 0.8125, 1.5)),
        mido.Message("control_change", control=64, value=127, time=0.875),
        mido.Message("pitchwheel", pitch=4096, time=1.125),
        mido.Message("control_change", control=64, value=0, time=1.75),
    ],
    key=lambda message: message.time,
)


@pytest.fixture
def plugin(bundle):
    return pedalboard.load_plugin(str(bundle), plugin_name="Partialis Player")


@pytest.fixture(scope="module")
def home(bundle, tmp_path_factory):
    return ardour.install(bundle, tmp_path_factory.mktemp("home"))


def command_line(folder, sound, messages, *flags):
    write_midi(folder / "song.mid", messages)
    words = ["play", sound, "--midi", folder / "song.mid", "-o", folder / "song.wav", *flags]
    subprocess.run([TARGET / "release" / "partialis", *words, "--rate", str(RATE)], check=True)
    return soundfile.read(folder / "song.wav", dtype="float32")[0].T


def test_pedalboard_sees_an_instrument_with_only_its_own_parameters(plugin):
    assert plugin.is_instrument
    assert plugin.reported_latency_samples == 0
    assert (plugin.speed, plugin.loop, plugin.pitch_st) == (100, False, 0)
    assert not [name for name in plugin.parameters if name.startswith("midi_c")]


# It sends controllers at the start of their block, so these blocks start with them.
@pytest.mark.parametrize("size", [25, 6_000])
def test_pedalboard_renders_the_command_lines_samples(plugin, tmp_path, size):
    wanted = command_line(tmp_path, "choir", SONG)
    got = plugin(SONG, 3, RATE, buffer_size=size)
    assert np.abs(wanted).max() > 0.1
    assert np.array_equal(got[:, : wanted.shape[1]], wanted)


def test_pedalboard_carries_the_state_to_another_instance(plugin, bundle):
    plain = plugin(SONG, 3, 44_100)
    plugin.loop, plugin.keep_formants = True, True
    restored = pedalboard.load_plugin(str(bundle), plugin_name="Partialis Player")
    played = plugin(SONG, 3, 44_100)
    restored.raw_state = plugin.raw_state
    assert match_db(plain, played) < 20
    assert np.array_equal(restored(SONG, 3, 44_100), played)


def test_ardour_exports_what_the_command_line_renders(home, tmp_path):
    song = notes((57, 0.25, 1.0), (64, 0.5, 2.0))
    wanted, got = command_line(tmp_path, "choir", song), PlayerProject(home, tmp_path, song, 3).export()
    assert delay_samples(wanted[0], got[0]) == 0
    assert match_db(wanted, got[:, : wanted.shape[1]]) > 100


def test_ardour_keeps_an_edited_sound_without_its_file(home, tmp_path):
    recording = home / ".config" / "partialis" / "sounds" / "tones.wav"
    recording.parent.mkdir(parents=True)
    soundfile.write(recording, (tone(RATE, 3) + tone(RATE, 3, hz=3_100) / 4)[0], RATE, "FLOAT")
    song = [mido.Message("pitchwheel", pitch=8191, time=0.125), *notes((74, 0.25, 2.75))]
    project = PlayerProject(home, tmp_path, song, 3)
    with Desktop(home) as desktop:
        window = project.open_editor(desktop)

        def saved_sound():
            return base64.b64decode(project.state()["fields"]["sound"])

        desktop.click(window, *editor.SOUND_BROWSER)
        desktop.click(window, *editor.FIRST_OF_YOURS)

        def is_open():
            desktop.input("key", "ctrl+s")
            return b"tones" in saved_sound()[:40]

        wait_until("the file is open", is_open)
        unedited = saved_sound()
        desktop.drag(window, *editor.BOX_OVER_2_KHZ)
        desktop.input("key", "Delete")
        project.save_from_the_keyboard(desktop)
        assert saved_sound() != unedited

    recording.unlink()
    for channel in project.export():
        assert_pure_tone(RATE, channel[RATE : 2 * RATE], 440 * 2 ** (7 / 12))
