"""Checks what Ardour exports through the VST3, and works the real editor in it. Linux only."""

import ardour
import editor
import numpy as np
import pytest
from ardour import RATE, Project, SavedProject
from desktop import Desktop
from signals import FIFTH_ABOVE_A4_HZ, assert_pure_tone, delay_samples, match_db, mixture, tone

MIX_LATENCY = 11_968


@pytest.fixture(scope="module")
def home(bundle, tmp_path_factory):
    return ardour.install(bundle, tmp_path_factory.mktemp("home"))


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

    # Ardour plays a varying amount of silence first, which moves the phase that the tone starts in.
    state = project.state()["params"]
    project.edit("reopen", channels)
    for name, value in project.state()["params"].items():
        assert value == pytest.approx(state[name], abs=1e-4), name
    before, after = (audio[:, RATE : 2 * RATE] for audio in (first, project.export()))
    for channel in after:
        assert_pure_tone(RATE, channel, FIFTH_ABOVE_A4_HZ)
    assert np.std(after, axis=1) == pytest.approx(np.std(before, axis=1), rel=1e-3)


@pytest.mark.parametrize(("channels", "side_channels"), [(2, 2), (2, 1), (1, 1)])
def test_another_track_is_routed_to_the_sidechain(home, tmp_path, channels, side_channels):
    project = Project(home, tmp_path, tone(RATE, 3, channels), "Morph", 0.5)
    project.add_sidechain(tone(RATE, 3, side_channels, hz=660))
    for channel in project.export():
        assert_pure_tone(RATE, channel[RATE : 2 * RATE], np.sqrt(440 * 660))


def test_a_stereo_sidechain_comes_out_whole_at_1(home, tmp_path):
    side = mixture(RATE, 3, 2)
    project = Project(home, tmp_path, tone(RATE, 3, 2), "Morph", 1)
    assert match_db(tone(RATE, 3, 2), project.export()) > 100
    project.add_sidechain(side)
    heard = project.export()
    # Ardour 7 makes up for the plugin's latency on its own track, and not on the sidechain's.
    late = delay_samples(side[0], heard[0])
    assert late in (0, MIX_LATENCY)
    assert match_db(side[:, RATE : 2 * RATE], heard[:, RATE + late : 2 * RATE + late]) > 100


@pytest.mark.parametrize("channels", [1, 2])
def test_a_project_from_before_the_sidechain_opens_and_connects(home, tmp_path, channels):
    project = SavedProject(home, tmp_path, f"ardour-without-sidechain-{channels}.xml", tone(RATE, 3, channels))
    for channel in project.export():
        assert_pure_tone(RATE, channel[RATE : 2 * RATE], FIFTH_ABOVE_A4_HZ)
    project.add_sidechain(tone(RATE, 3, channels, hz=660), "Pitch", 0.5, "Morph", 0.5)
    for channel in project.export():
        assert_pure_tone(RATE, channel[RATE : 2 * RATE], np.sqrt(440 * 660))


def test_the_editor_sets_what_is_not_automatable_and_leaves_ardour_its_keys(home, tmp_path):
    dry = mixture(RATE, 3, 2)
    project = Project(home, tmp_path, dry, "Output Gain", (24 - 6) / 48)
    with Desktop(home) as desktop:
        window = project.open_editor(desktop)

        def saved(*ids):
            project.save_from_the_keyboard(desktop)
            parameters = project.state()["params"]
            return [value for each in ids for value in parameters[each].values()]

        desktop.click(window, *editor.LIVE)
        assert saved("quality") == [0]
        # A click on the way to the mixer may have moved it.
        start = project.playhead()

        desktop.click(window, *editor.STUDIO)
        desktop.input("key", "space", "sleep", 3, "key", "space")
        assert saved("quality") == [2]
        assert project.playhead() > start + RATE

        flat = project.state()["fields"]["curve-db"]
        desktop.drag(window, *editor.CURVE_STROKE)
        project.save_from_the_keyboard(desktop)
        assert project.state()["fields"]["curve-db"] != flat
        desktop.double_click(window, *editor.CURVE_STROKE[0])

        methods = [editor.TRACKER_MENU, editor.MQ, editor.REFINE_MENU, editor.LP]
        for place in [editor.ADVANCED, *methods, editor.WINDOW_VALUE]:
            desktop.click(window, *place)
        desktop.input("key", 6, 0, "sleep", 0.3, "key", "Return")
        assert saved("tracker", "refine", "window-ms") == [1, 1, pytest.approx(60)]

    # Ardour compensates the latency of these settings from the first sample.
    assert match_db(dry * 10 ** (-6 / 20), project.export()) > 100
