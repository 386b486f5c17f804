"""Test sounds and measurements. Audio is an array of channels by samples."""

import mido
import numpy as np

TICKS_PER_BEAT = 1_920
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


def write_midi(path, messages):
    """Each message has its time in seconds from the start."""
    track, last = mido.MidiTrack(), 0
    for message in messages:
        tick = round(2 * TICKS_PER_BEAT * message.time)
        track.append(message.copy(time=tick - last))
        last = tick
    mido.MidiFile(ticks_per_beat=TICKS_PER_BEAT, tracks=[track]).save(path)


def notes(*spans):
    """The messages for keys, each with its start and end in seconds."""
    kinds = [("note_on", 1, 127), ("note_off", 2, 0)]
    messages = [
        mido.Message(kind, note=span[0], velocity=velocity, time=span[at])
        for span in spans
        for kind, at, velocity in kinds
    ]
    return sorted(messages, key=lambda message: message.time)
