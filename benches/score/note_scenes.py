"""Widely drawn scenes of notes: each note's partials are tracks of their own, and all are kept."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from scenes import Array, Partial, Scene, clock, gate, harmonics, mix
from varied import between, sung

SECONDS = 2.5


def tune(rng: Generator, length_s: float) -> tuple[Array, Array]:
    """The times between notes, from the first start to the last end, and the notes' semitones."""
    times = 0.1 + np.cumsum([0, *length_s * rng.uniform(1, 1.5, 40)])
    times = times[times < SECONDS - 0.1]
    keys = [0]
    while len(keys) < len(times) - 1:
        steps = (-7, -5, -2, -2, -1, -1, 1, 1, 2, 2, 5, 7)
        keys.append(keys[-1] + rng.choice([s for s in steps if abs(keys[-1] + s) <= 9]))
    return times, np.array(keys)


def slurred(rng: Generator, length_s: float, has_vibrato: bool) -> Scene:
    """One voice that slides from note to note within 5 to 40 ms, with no change of level."""
    t = clock(SECONDS)
    times, keys = tune(rng, length_s)
    slide_s, hz = between(rng, 0.005, 0.04), between(rng, 150, 700)
    corners = (times[:, None] + [-slide_s / 2, slide_s / 2]).ravel()[1:-1]
    f0 = hz * 2 ** (np.interp(t, corners, np.repeat(keys, 2)) / 12)
    if has_vibrato:
        f0 *= np.sqrt(sung(rng, t, 1))
    voice = harmonics(f0, gate(t, times[0], times[-1]), 8)
    scene = mix(rng, voice, rng.uniform(25, 40), None)
    notes = [(start <= t) & (t < end) for start, end in pairwise(times)]
    partials = [(f, a * note) for f, a in scene.partials for note in notes]
    return Scene(scene.rate, partials, scene.clean, scene.audio, None)


def legato(rng: Generator) -> Scene:
    return slurred(rng, between(rng, 0.1, 0.4), has_vibrato=False)


def legato_with_vibrato(rng: Generator) -> Scene:
    return slurred(rng, between(rng, 0.3, 0.5), has_vibrato=True)


def wide_vibrato(rng: Generator) -> Scene:
    """One note of 20 to 150 cents' depth, which must not be taken for a trill."""
    t = clock(2)
    f0 = between(rng, 150, 700) * sung(rng, t, 1) ** rng.uniform(1.3, 1.9)
    return mix(rng, harmonics(f0, gate(t, 0.1, 1.9, 0.05), 12), rng.uniform(20, 40), None)


def repeated_notes(rng: Generator) -> Scene:
    """One pitch with rests of 60 to 150 ms, and attacks from sharp to soft."""
    t = clock(SECONDS)
    rest_s, fade_s = between(rng, 0.06, 0.15), between(rng, 0.003, 0.03)
    times, _ = tune(rng, rest_s + between(rng, 0.1, 0.4))
    f0 = np.full_like(t, between(rng, 100, 700))
    partials: list[Partial] = []
    for start, end in pairwise(times):
        partials += harmonics(f0, gate(t, start, end - rest_s, fade_s), 8)
    return mix(rng, partials, rng.uniform(25, 40), None)


def runs(rng: Generator) -> Scene:
    """Notes that start 60 to 150 ms apart, each fading out as the next fades in."""
    t = clock(SECONDS)
    times, keys = tune(rng, between(rng, 0.06, 0.1))
    hz, fade_s = between(rng, 250, 900), between(rng, 0.003, 0.015)
    partials: list[Partial] = []
    for start, end, key in zip(times, times[1:], keys):
        level = gate(t, start, end + fade_s, fade_s)
        partials += harmonics(np.full_like(t, hz * 2 ** (key / 12)), level, 6)
    return mix(rng, partials, rng.uniform(25, 40), None)


def bright_bass(rng: Generator) -> Scene:
    """100 harmonics of a low note, in phase as a sawtooth's are."""
    t = clock(2)
    voice = harmonics(np.full_like(t, between(rng, 27.5, 110)), gate(t, 0.1, 1.9), 100, 1)
    scene = mix(rng, voice, 50, None)
    clean = np.sum([a * np.sin(2 * np.pi * f * t) for f, a in scene.partials], axis=0)
    return Scene(scene.rate, scene.partials, clean, clean + scene.audio - scene.clean, None)


KINDS: tuple[Callable[[Generator], Scene], ...] = (
    legato,
    legato_with_vibrato,
    wide_vibrato,
    repeated_notes,
    runs,
    bright_bass,
)
