"""What the network hears. `src/notes/spectrum.rs` and `planes.rs` make the same."""

import numpy as np
from numpy.typing import NDArray

from sources import RATE, Array

STEP = 512
LOWEST_KEY, KEYS = 21, 88
PER_SEMITONE = 3
LOWEST_PITCH, BINS = 20, 310
WINDOWS = ((4096, 2 / 3), (1024, 1 / 2))  # each one's length, and the share of it that rises
RANGE_DB = 64
QUIETEST_DB = -70
FALL_DB_PER_STEP = 0.1
RISE_STEPS = 2
LONG, LONG_WIDE, SHORT_WIDE, LONG_RISE, SHORT_RISE, PLACE = range(6)


def taps() -> list[tuple[int, int]]:
    """For each input of a key: the plane, and how many bins above the key it is read."""

    def at(
        plane: int, ratios: list[float], offsets: tuple[int, ...] = (0,)
    ) -> list[tuple[int, int]]:
        octave = 12 * PER_SEMITONE
        return [(plane, round(octave * np.log2(r)) + offset) for r in ratios for offset in offsets]

    return [
        *at(LONG, [1, 2, 3, 4, 5, 6, 7, 8, 10, 12], (-1, 0, 1)),
        *at(LONG, [1, 2, 3, 4], (-2, 2)),
        *at(LONG_WIDE, [1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 4 / 3, 1.5, 2.5, 3.5, 4.5]),
        *at(LONG_WIDE, [9, 11, 13, 14, 16]),
        *at(SHORT_WIDE, [0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]),
        *at(LONG_RISE, [0.5, 1, 2, 3, 4, 5, 6]),
        *at(SHORT_RISE, [1, 1.5, 2, 3, 4, 5, 6, 8, 12]),
        *at(PLACE, [1]),
    ]


TAPS = np.array(taps())


def levels_db(audio: Array) -> Array:
    """Step, window, bin. The windows of step n end with that step. A full-scale sine has 0 dB."""
    levels = []
    for length, rising in WINDOWS:
        peak = round(length * rising)
        phase = np.append(np.arange(peak) / peak, 1 + np.arange(length - peak) / (length - peak))
        window = ((0.5 - 0.5 * np.cos(np.pi * phase)) * 4 / length).astype(np.float32)
        frames = np.lib.stride_tricks.sliding_window_view(np.pad(audio, (length - STEP, 0)), length)
        power = np.abs(np.fft.rfft(frames[::STEP] * window)) ** 2
        pitch = LOWEST_PITCH + np.arange(-1, 2 * BINS) / (2 * PER_SEMITONE)
        place = 440 * 2 ** ((pitch - 69) / 12) * length / RATE
        centre, edges = place[1::2], np.ceil(place[::2]).astype(int)
        below, share = centre.astype(int), (centre % 1).astype(np.float32)
        between = power[:, below] * (1 - share) + power[:, below + 1] * share
        within = np.maximum.reduceat(power, edges, axis=1)[:, :-1] * (np.diff(edges) > 0)
        levels.append(10 * np.log10(np.maximum(between, within) + 1e-20))
    return np.stack(levels, axis=1).astype(np.float32)


def heights(levels: Array) -> NDArray[np.uint8]:
    """From 0 to 255 over the range below the recent peak."""
    fall = FALL_DB_PER_STEP * np.arange(len(levels))
    peak = np.maximum.accumulate(np.maximum(levels.max(axis=(1, 2)), QUIETEST_DB) + fall) - fall
    return np.round(255 * np.clip(1 + (levels - peak[:, None, None]) / RANGE_DB, 0, 1)).astype(
        np.uint8
    )


def inputs(heights: NDArray[np.uint8], keys: NDArray[np.intp]) -> NDArray[np.uint16]:
    """Step, key, tap."""
    tall = heights.astype(np.int16)
    padded = np.pad(tall, [(0, 0), (0, 0), (1, 1)])
    wide = np.maximum(tall, np.maximum(padded[..., 2:], padded[..., :-2]))
    rise = np.maximum(wide - np.pad(wide, [(RISE_STEPS, 0), (0, 0), (0, 0)])[:-RISE_STEPS], 0)
    place = np.broadcast_to((255 * np.arange(BINS) // BINS).astype(np.int16), tall[:, :1].shape)
    planes = np.concatenate([tall[:, :1], wide, 2 * rise, place, 0 * place], axis=1)
    plane, offset = TAPS.T
    bins = PER_SEMITONE * (LOWEST_KEY - LOWEST_PITCH + keys)[:, None] + offset
    places = np.where((bins >= 0) & (bins < BINS), plane * BINS + bins, planes[0].size - 1)
    return np.take(planes.reshape(len(planes), -1), places, axis=1, mode="wrap").view(np.uint16)
