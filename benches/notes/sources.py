"""Single notes to train on: from four free sound banks, and made of sines.

The scoreboard's bank, FluidR3, and those derived from it are left out, so that its scores are held out.
"""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mido
import numpy as np
import soundfile
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
RATE = 24_000
HELD_S, SLOT_S = 2.4, 2.6
SOUND_FONTS = Path("/usr/share/sounds/sf2")
BANKS = {"TimGM6mb.sf2": 1, "sf_GMbank.sf2": 1, "freepats": 1, "OPL-3_FM_128M.sf2": 4}  # every nth
DRUM_KEYS = range(35, 71)
# By General MIDI family of eight programs: the lowest and highest key.
RANGES = [
    (22, 104), (54, 104), (34, 94), (40, 86), (24, 62), (30, 96), (33, 93),
    (33, 86), (38, 88), (57, 100), (33, 96), (36, 90), (45, 84), (45, 88),
]  # fmt: skip


@dataclass(frozen=True)
class Instrument:
    keys: list[float]
    sounds: list[NDArray[np.float16]]


def hertz(key: float) -> float:
    return float(440 * 2 ** ((key - 69) / 12))


def play(bank: str, channel: int, program: int, keys: list[int], rng: Generator) -> list[Array]:
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=1_000_000)])
    track.append(mido.Message("program_change", channel=channel, program=program))
    for key in keys:
        velocity = int(rng.integers(50, 125))
        track.append(mido.Message("note_on", channel=channel, note=key, velocity=velocity))
        track.append(mido.Message("note_off", channel=channel, note=key, time=int(1000 * HELD_S)))
        for control, time_ms in ((120, 100), (11, round(1000 * (SLOT_S - HELD_S)) - 100)):
            change = {"control": control, "value": 127 * (control == 11), "time": time_ms}
            track.append(mido.Message("control_change", channel=channel, **change))
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "in.mid"), Path(folder, "out.wav")
        mido.MidiFile(ticks_per_beat=1000, tracks=[track]).save(score)
        if bank == "freepats":
            command = f"timidity -c /etc/timidity/freepats.cfg -s {RATE} -EFreverb=0 -EFchorus=0"
            command += f" --preserve-silence -OwM -o {sound} {score}"
        else:
            command = f"fluidsynth -niq -R 0 -C 0 -r {RATE} -O float -F {sound}"
            command += f" -o synth.dynamic-sample-loading=1 {SOUND_FONTS / bank} {score}"
        subprocess.run(command.split(), check=True, capture_output=True)
        audio = soundfile.read(sound, dtype="float32", always_2d=True)[0].mean(axis=1)
    audio = np.pad(audio, (0, round(len(keys) * SLOT_S * RATE)))
    return [audio[round(n * SLOT_S * RATE) :][: round(HELD_S * RATE)] for n in range(len(keys))]


def sounds_as(key: int, sound: Array) -> bool:
    """Some programs are unpitched, or sound in another octave."""
    power = np.abs(np.fft.rfft(sound[: RATE // 2] * np.hanning(RATE // 2))) ** 2
    harmonic = 2 * np.arange(len(power)) / hertz(key)
    number = np.round(harmonic)
    is_near = (np.abs(harmonic - number) < np.minimum(0.035 * harmonic, 0.25)) & (number > 0)
    near = power[is_near].sum()
    return bool(near > 0.8 * power.sum() and power[is_near & (number % 2 == 1)].sum() > 0.08 * near)


def levelled(sound: Array) -> NDArray[np.float16]:
    return (0.1 * sound / np.sqrt(np.mean(sound[: RATE // 2] ** 2))).astype(np.float16)


def sampled(rng: Generator) -> list[Instrument]:
    instruments = []
    for bank, stride in BANKS.items():
        for program in range(0, 8 * len(RANGES), stride):
            low, high = RANGES[program // 8]
            keys = list(range(low + int(rng.integers(4)), high, 4))
            notes = zip(keys, play(bank, 0, program, keys, rng))
            kept = [(float(key), levelled(sound)) for key, sound in notes if sounds_as(key, sound)]
            if 2 * len(kept) > len(keys):
                instruments.append(Instrument([k for k, _ in kept], [s for _, s in kept]))
    return instruments


def drums(rng: Generator) -> list[NDArray[np.float16]]:
    hits = [hit for bank in BANKS for hit in play(bank, 9, 0, list(DRUM_KEYS), rng)]
    return [levelled(hit[:RATE]) for hit in hits if hit[: RATE // 2].any()]


def additive(rng: Generator, is_voice: bool) -> Instrument:
    """A voice has formants. The rest may be pure, hollow, stiff or plucked."""
    is_struck = not is_voice and rng.random() < 0.5
    slope = rng.uniform(0.6, 1.8) if is_voice else rng.uniform(0.3, 3)
    evens = 1 if is_voice or rng.random() < 0.8 else rng.uniform(0, 0.4)
    most = 60 if is_voice else int(rng.choice([1, 3, 6, 12, 60], p=[0.15, 0.08, 0.08, 0.15, 0.54]))
    stiffness = 10 ** rng.uniform(-5, -3.3) * is_struck
    decay = is_struck * 10 ** rng.uniform(-0.3, 0.9)
    attack_s = 0.002 if is_struck else 10 ** rng.uniform(-2.5, -0.7)
    keys = range(38, 84, 6) if is_voice else range(21 + int(rng.integers(8)), 109, 8)
    time = np.arange(round(HELD_S * RATE), dtype=np.float32) / RATE
    knots = np.arange(0, HELD_S + 0.1, 0.1)
    sounds = []
    for key in keys:
        number = np.arange(1, most + 1)
        hz = hertz(key) * number * np.sqrt(1 + stiffness * (number**2 - 1))
        level = number**-slope * np.where(number % 2, 1, evens)
        level *= 10 ** (rng.normal(0, 3 if is_voice else 5, most) / 20)
        level[0] *= 1 if most < 12 or key > 55 else 10 ** rng.uniform(-1, 0)
        for low, high in ((270, 900), (800, 2300), (2300, 3300)) if is_voice else ():
            centre = rng.uniform(low, high)
            level *= 1 + 10 ** rng.uniform(0.3, 1) / (
                1 + ((hz - centre) / rng.uniform(50, 150)) ** 2
            )
        sound = np.zeros_like(time)
        for each_hz, each in zip(hz[hz < 0.42 * RATE], level):
            fading = decay * (1 + each_hz / 1500) * rng.uniform(0.7, 1.4)
            swell = each * np.exp(-fading * knots + rng.normal(0, 0.15 * (most > 1), len(knots)))
            phase = np.float32(2 * np.pi * each_hz) * time + np.float32(rng.uniform(0, 7))
            sound += np.interp(time, knots, swell).astype(np.float32) * np.sin(phase)
        sounds.append(levelled(sound * np.minimum(1, time / attack_s)))
    return Instrument([float(key) for key in keys], sounds)
