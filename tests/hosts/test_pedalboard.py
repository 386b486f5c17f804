"""Plays the built VST3 in pedalboard, whose host is JUCE's."""

import subprocess
import sys

import numpy as np
import pedalboard
import pytest
from signals import FIFTH_ABOVE_A4_HZ, assert_pure_tone, delay_samples, match_db, mixture, tone

RATE = 48_000


@pytest.fixture
def plugin(bundle):
    return pedalboard.load_plugin(str(bundle), plugin_name="Partialis")


def transpose_by_a_fifth(plugin):
    # Setting `pitch_st` would round to a thousandth of the range.
    plugin.parameters["pitch_st"].raw_value = (7 + 24) / 48


def test_it_is_an_effect_that_lists_only_its_own_parameters(plugin):
    assert plugin.name == "Partialis"
    assert plugin.is_effect
    assert (plugin.pitch_st, plugin.quality, plugin.window) == (0, "mix", "auto")
    assert not [name for name in plugin.parameters if name.startswith("midi_ch")]


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("rate", [8_000, 44_100, 96_000])
def test_neutral_settings_null(plugin, rate, channels):
    dry = mixture(rate, 0.6, channels)
    assert match_db(dry, plugin(dry, rate)) > 100


@pytest.mark.parametrize("channels", [1, 2])
def test_a_tone_is_transposed(plugin, channels):
    transpose_by_a_fifth(plugin)
    for channel in plugin(tone(RATE, 2, channels), RATE):
        assert_pure_tone(RATE, channel[RATE // 2 : -RATE // 2], FIFTH_ABOVE_A4_HZ)


@pytest.mark.parametrize("window", ["auto", "200.0 ms"])
@pytest.mark.parametrize("quality", ["live", "mix", "studio"])
def test_the_measured_delay_is_the_reported_one(plugin, quality, window):
    plugin.quality, plugin.window = quality, window
    dry = mixture(RATE, 2.5, 1)
    # A stream comes back short by what the host took off its start.
    wet = plugin.process(dry, RATE, reset=False)
    removed, lag = dry.shape[1] - wet.shape[1], delay_samples(dry[0, : wet.shape[1]], wet[0])
    assert removed + lag == plugin.reported_latency_samples > 0
    assert match_db(dry[:, : wet.shape[1] - lag], wet[:, lag:]) > 100


def test_changing_the_analysis_in_a_stream_makes_no_burst_or_click(plugin):
    """VST3 hosts may take a new latency without restarting the plugin."""
    transpose_by_a_fifth(plugin)
    changes = [
        ("quality", "mix"),
        ("tracker", "rls"),
        ("window", "200.0 ms"),
        ("refine", "off"),
        ("quality", "live"),
        ("window", "auto"),
        ("quality", "studio"),
    ]
    parts = np.split(tone(RATE, 2 * len(changes), hz=220), len(changes), axis=1)
    for (name, value), dry in zip(changes, parts, strict=True):
        setattr(plugin, name, value)
        wet = plugin.process(dry, RATE, buffer_size=512, reset=False)[0]
        assert 0.2 < np.abs(wet).max() < 0.5, (name, value)
        if name != "quality" or value != "mix":
            assert np.abs(np.diff(wet, 2)).max() < 0.005, (name, value)


def test_block_size_changes_no_sample(plugin):
    transpose_by_a_fifth(plugin)
    dry = mixture(RATE, 0.8, 2)
    takes = [plugin(dry, RATE, buffer_size=size) for size in (16_384, 512, 37)]
    assert match_db(dry, takes[0]) < 3
    assert np.array_equal(takes[0], takes[1])
    assert np.array_equal(takes[0], takes[2])


def test_state_carries_the_sound_to_another_instance(plugin, bundle):
    transpose_by_a_fifth(plugin)
    plugin.quality, plugin.residual_db = "live", -12
    dry = mixture(RATE, 0.8, 2)
    wet = plugin(dry, RATE)

    restored = pedalboard.load_plugin(str(bundle), plugin_name="Partialis")
    restored.raw_state = plugin.raw_state
    assert np.array_equal(restored(dry, RATE), wet)
    assert restored.reported_latency_samples == plugin.reported_latency_samples


def test_a_host_whose_stderr_is_a_closed_pipe_does_not_hang(bundle):
    script = """
import os, sys, numpy, pedalboard
reader, writer = os.pipe()
os.dup2(writer, 2)
os.close(reader)
plugin = pedalboard.load_plugin(sys.argv[1], plugin_name="Partialis")
plugin.raw_state = plugin.raw_state
plugin(numpy.zeros((2, 4800), numpy.float32), 48000)
"""
    subprocess.run([sys.executable, "-c", script, bundle], check=True, timeout=120)


def test_noise_is_transposed_unless_follow_is_0(plugin):
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(RATE))
    spectrum[:2_000] = spectrum[6_000:] = 0
    noise = (0.2 * np.fft.irfft(spectrum)).astype(np.float32)[None]

    def share_moved(audio):
        power = np.abs(np.fft.rfft(audio[0])) ** 2
        return power[6_200:].sum() / power.sum()

    transpose_by_a_fifth(plugin)
    assert 0.4 < share_moved(plugin(noise, RATE)) < 0.55
    plugin.parameters["follow"].raw_value = 0
    assert share_moved(plugin(noise, RATE)) < 0.05
