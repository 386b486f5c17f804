"""Random music with known notes. It has no key: every interval and tuning is drawn."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import fftconvolve, lfilter

from features import KEYS, LOWEST_KEY, STEP
from sources import HELD_S, RATE, Array, Instrument

STEPS = 256
LENGTH = STEPS * STEP
SECONDS = LENGTH / RATE
KNOT = 128  # samples between the points of a pitch curve
# A pitch near the middle between two keys counts for both.
KEY_REACH = 0.62
# A note this far under the whole sound is taken as unheard.
UNHEARD_POWER = 10**-2.7
CHORDS = [(0, 4, 7), (0, 3, 7), (0, 4, 7, 11), (0, 3, 7, 10), (0, 4, 7, 10), (0, 3, 6, 10), (0, 7)]


@dataclass(frozen=True)
class Sources:
    sampled: list[Instrument]
    additive: list[Instrument]
    voices: list[Instrument]
    drums: list[NDArray[np.float16]]


@dataclass
class Scene:
    audio: Array = field(default_factory=lambda: np.zeros(LENGTH, np.float32))
    # For each step and key: the power of a note that is held, and whether one starts.
    power: Array = field(default_factory=lambda: np.zeros((STEPS, KEYS), np.float32))
    onsets: Array = field(default_factory=lambda: np.zeros((STEPS, KEYS), np.float32))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: Generator, time: Array, period_s: float) -> Array:
    knots = np.arange(-period_s * rng.random(), time[-1] + 2 * period_s, period_s)
    return np.interp(time, knots, rng.standard_normal(len(knots))).astype(np.float32)


class Player:
    """One instrument, with a manner of playing."""

    def __init__(self, rng: Generator, instrument: Instrument, scene: Scene, tuning: float) -> None:
        self.rng, self.instrument, self.scene, self.tuning = rng, instrument, scene, tuning
        self.gain = 10 ** rng.uniform(-0.45, 0)
        self.error = rng.choice([0.02, 0.1, 0.45], p=[0.55, 0.25, 0.2])
        self.release_s = log_uniform(rng, 0.008, 0.25)
        self.vibrato = log_uniform(rng, 0.05, 1.0) * (rng.random() < 0.25)
        self.section = int(rng.integers(2, 5)) if rng.random() < 0.22 else 1
        self.attack_s = log_uniform(rng, 0.02, 0.3) if rng.random() < 0.15 * self.section else 0

    def key(self, above: float = 0) -> int:
        low, high = self.instrument.keys[0], self.instrument.keys[-1]
        return round(low + max(high - low - above, 0) * self.rng.beta(1.7, 1.7))

    def play(self, key: int, start_s: float, held_s: float, bend: Array | None = None) -> None:
        """`bend` is in semitones at each knot. A slur in it is a start of its own."""
        rng, start = self.rng, round(start_s * RATE)
        nearest = int(np.argmin(np.abs(np.array(self.instrument.keys) - key)))
        source_key = self.instrument.keys[nearest]
        source = self.instrument.sounds[nearest].astype(np.float32)
        held_s = min(held_s, 0.75 * HELD_S)
        length = min(round((held_s + 5 * self.release_s) * RATE), LENGTH - start)
        if abs(source_key - key) > 6 or length < STEP:
            return
        time = np.arange(0, length + KNOT, KNOT, dtype=np.float32) / RATE
        centre = np.full(len(time), key + self.tuning + self.error * rng.uniform(-1, 1))
        if bend is not None:
            centre += bend[np.minimum(np.arange(len(time)), len(bend) - 1)]
        sound, samples = np.zeros(length, np.float32), np.arange(length)
        for member in range(self.section):
            depth = max(self.vibrato, 0.12 * (self.section > 1)) * rng.uniform(0.5, 1.2)
            grown = depth * np.minimum(1, time / rng.uniform(0.001, 0.4))
            pitch = centre + grown * np.sin(2 * np.pi * (rng.uniform(3.5, 8) * time + rng.random()))
            if self.section > 1:
                pitch += rng.normal(0, 0.06) + 0.05 * wander(rng, time, 0.15)
            place = KNOT * np.cumsum(np.append(0, 2 ** ((pitch[:-1] - source_key) / 12)))
            place = np.interp(samples, time * RATE, place) - (member > 0) * rng.uniform(0, 700)
            sound += np.interp(place, np.arange(len(source)), source, 0, 0).astype(np.float32)
        level = np.exp(-np.maximum(time - held_s, 0) / self.release_s)
        level *= 1 - np.exp(-2 * time / self.attack_s) if self.attack_s else 1
        level *= self.gain * 10 ** rng.normal(0, 0.13) / np.sqrt(self.section)
        sound *= np.interp(samples, time * RATE, level).astype(np.float32)
        self.scene.audio[start : start + length] += sound
        self.label(start, sound[: round(held_s * RATE)], centre)

    def label(self, start: int, sound: Array, centre: NDArray[np.float64]) -> None:
        first, count = round(start / STEP), len(sound) // STEP
        count = min(count, STEPS - first)
        power = np.mean(sound[: count * STEP].reshape(count, STEP) ** 2, axis=1)
        # A slow attack counts from its start.
        power[:10] = power[:10].max(initial=0)
        pitch = centre[: count * STEP // KNOT : STEP // KNOT, None]
        is_key = np.abs(pitch - LOWEST_KEY - np.arange(KEYS)) < KEY_REACH
        self.scene.power[first : first + count] += is_key * power[:, None]
        lasts = is_key & np.roll(is_key, -4, axis=0)
        starts = lasts & ~np.roll(is_key, 1, axis=0)
        starts[:1] = is_key[:1]
        self.scene.onsets[first : first + count] += starts

    def voicing(self) -> list[int]:
        rng = self.rng
        if rng.random() < 0.25:
            steps = list(rng.choice(25, int(rng.integers(2, 6)), replace=False))
        else:
            classes = CHORDS[int(rng.integers(len(CHORDS)))]
            span = int(rng.choice([13, 18, 25, 32]))
            places = [step for step in range(span + 7) if step % 12 in classes]
            places = places[int(rng.choice([0, 0, 1, 2])) :]
            count = min(len(places) - 1, int(rng.integers(2, 5)))
            steps = [places[0], *rng.choice(places[1:], count, replace=False)]
        return sorted(int(step) for step in steps)

    def chords(self, is_broken: bool) -> None:
        rng = self.rng
        time, home, bar_s = rng.uniform(0, 0.6), self.key(20), log_uniform(rng, 0.35, 1.9)
        held, spread_s = rng.uniform(0.7, 1.05), rng.choice([0, 0.01, 0.04])
        keys: list[int] = []
        while time < SECONDS:
            if not keys or rng.random() > 0.15:
                root = home + int(rng.integers(-5, 7))
                keys = [root + step for step in self.voicing()]
            order = keys if rng.random() < 0.6 else list(rng.permutation(keys))
            for index, key in enumerate(order):
                late_s = index * bar_s / len(keys) if is_broken else rng.uniform(0, spread_s)
                self.play(int(key), time + late_s, max(held * bar_s - late_s, 0.08))
            time += bar_s * rng.choice([1, 1, 1, 0.5, 1.5])

    def line(self) -> None:
        rng = self.rng
        time, key, beat_s = rng.uniform(0, 0.6), self.key(), log_uniform(rng, 0.1, 0.8)
        held, slurs = rng.choice([0.6, 0.85, 0.95, 1.03, 2]), rng.random() < 0.2
        while time < SECONDS:
            count = int(np.clip(1.6 / beat_s, 1, rng.integers(2, 6))) if slurs else 1
            length_s = beat_s * (count if slurs else rng.choice([1, 1, 1, 2, 3]))
            steps = np.append(0, np.cumsum(rng.choice([-2, -1, 1, 2], count - 1)))
            bend = np.repeat(steps, round(beat_s * RATE / KNOT)).astype(np.float32)
            pole = np.exp(-KNOT / RATE / log_uniform(rng, 0.005, 0.04))
            if rng.random() > 0.08:
                self.play(key, time, held * length_s, lfilter([1 - pole], [1, -pole], bend))
            key += int(rng.choice([0, 1, 1, 2, 2, 2, 3, 4, 5, 7, 12]) * rng.choice([-1, 1]))
            key = int(np.clip(key, self.instrument.keys[0], self.instrument.keys[-1]))
            time += length_s

    def glides(self, is_speech: bool) -> None:
        rng = self.rng
        time, home = rng.uniform(0, 0.5), int(rng.integers(42, 64)) if is_speech else self.key()
        self.error, self.section = 0.5, 1
        while time < SECONDS:
            length_s = log_uniform(rng, 0.08, 0.5) if is_speech else rng.uniform(0.5, 1.8)
            knots = np.arange(0, length_s + 0.1, KNOT / RATE, dtype=np.float32)
            bend = rng.uniform(0.3, 2) * wander(rng, knots, 0.15 if is_speech else 0.8)
            self.play(home + int(rng.integers(-3, 4)), time, length_s, bend)
            time += length_s + log_uniform(rng, 0.01, 0.3)


def noise(rng: Generator, length: int) -> Array:
    """Of any slope, with a band or two that stand out."""
    hz = np.fft.rfftfreq(length, 1 / RATE) + 30
    shape = hz ** rng.uniform(-1.2, 0.3)
    for _ in range(2):
        centre = log_uniform(rng, 80, 8000)
        shape *= 1 + rng.uniform(0, 4) / (
            1 + ((hz - centre) / (60 + rng.uniform(0.1, 1) * centre)) ** 2
        )
    sound = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * shape, length)
    return (sound / sound.std()).astype(np.float32)


def add_hits(rng: Generator, hits: list[Array], audio: Array) -> None:
    beat_s, gain = log_uniform(rng, 0.12, 0.5), 10 ** rng.uniform(-1, 0)
    for start in (np.arange(rng.uniform(0, 0.5), SECONDS, beat_s) * RATE).astype(int):
        for hit in hits:
            if rng.random() < 0.35:
                audio[start : start + len(hit)] += (
                    gain * rng.uniform(0.4, 1) * hit[: LENGTH - start]
                )


def draw(rng: Generator, sources: Sources) -> Scene:
    scene, tuning = Scene(), rng.uniform(-0.5, 0.5) * (rng.random() < 0.2)
    players = int(rng.choice([0, 1, 2, 3], p=[0.03, 0.67, 0.15, 0.15]))
    for index in range(players):
        pool = [sources.sampled, sources.additive, sources.voices][
            rng.choice(3, p=[0.68, 0.2, 0.12])
        ]
        player = Player(rng, pool[int(rng.integers(len(pool)))], scene, tuning)
        manner = rng.random()
        if pool is sources.voices and manner < 0.35:
            player.glides(is_speech=True)
        elif manner > 0.95:
            player.glides(is_speech=False)
        elif index > 0 or manner > 0.62:
            player.line()
        else:
            player.chords(is_broken=rng.random() < 0.35)
    if rng.random() < 0.1 + 0.2 * abs(players - 1):
        chosen = rng.integers(len(sources.drums), size=3)
        add_hits(rng, [sources.drums[n].astype(np.float32) for n in chosen], scene.audio)
    if rng.random() < 0.1:
        add_hits(rng, [0.05 * noise(rng, 2048) * np.hanning(2048) for _ in range(2)], scene.audio)
    power = np.mean(scene.audio.reshape(STEPS, STEP) ** 2, axis=1, keepdims=True)
    scene.power *= scene.power > UNHEARD_POWER * np.maximum(power, 0.01 * power.max())
    scene.onsets = ((scene.onsets > 0) & (scene.power > 0)).astype(np.float32)
    if rng.random() < 0.65:
        time = np.arange(round(1.5 * RATE)) / RATE
        tail = rng.standard_normal(len(time)) * 10 ** (-3 * time / log_uniform(rng, 0.3, 2.5))
        tail *= log_uniform(rng, 0.08, 1.0) / np.sqrt(np.sum(tail**2))
        scene.audio += fftconvolve(scene.audio, tail.astype(np.float32))[:LENGTH]
    if rng.random() < 0.5 or players == 0:
        scene.audio += (scene.audio.std() + 1e-4) * 10 ** rng.uniform(-3, -0.4) * noise(rng, LENGTH)
    return scene
