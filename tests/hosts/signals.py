"""Test sounds and measurements. Audio is an array of channels by samples."""

import numpy as np

FIFTH_ABOVE_A4_HZ = 440 * 2 ** (7 / 12)


def tone(rate, seconds, channels=1, hz=440):
    wave = 0.25 * np.sin(2 * np.pi * hz * np.arange(round(rate * seconds)) / rate)
    return np.tile(wave, (channels, 1)).astype(np.float32)


def mixture(rate, seconds, channels):
    """A tone in noise, which matches itself at no delay but zero."""
    sound = tone(rate, seconds, channels, hz=311)
    return sound + np.random.default_rng(1).normal(0, 0.01, sound.shape).astype(np.float32)


def match_db(wanted, got):
    """How far the difference lies below `wanted`."""
    wanted = wanted.astype(np.float64)
    return 10 * np.log10(np.sum(wanted**2) / (np.sum((wanted - got) ** 2) + 1e-30))


def delay_samples(dry, wet):
    """The lag at which the whitened cross-correlation of two channels peaks."""
    size = 2 * len(wet)
    cross = np.fft.rfft(wet, size) * np.conj(np.fft.rfft(dry, size))
    return int(np.argmax(np.fft.irfft(cross / (np.abs(cross) + 1e-12))))


def assert_pure_tone(rate, channel, wanted_hz):
    """One tone at the level of `tone`, within a cent, with everything else 50 dB down."""
    size = 16 * len(channel)
    power = np.abs(np.fft.rfft(channel * np.kaiser(len(channel), 14), size)) ** 2
    hz = np.fft.rfftfreq(size, 1 / rate)
    peak_hz = hz[np.argmax(power)]
    main_lobe = np.abs(hz - peak_hz) < 5 * rate / len(channel)
    assert abs(1200 * np.log2(peak_hz / wanted_hz)) < 1
    assert 10 * np.log10(power[main_lobe].sum() / power[~main_lobe].sum()) > 50
    assert abs(np.abs(channel).max() - 0.25) < 0.005
