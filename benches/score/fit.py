"""Fits the constants that the sources mark as fitted, on scenes and pieces that are drawn widely.

    python fit.py [--seed N] [--only PATTERN] [--step FACTOR] [--write]

The benchmarks' own seeds, the fixed scenes and the recordings play no part, so they remain a test
of the result. Needs FluidSynth, as pieces.py does.
"""

import os
import subprocess
from dataclasses import dataclass
from functools import cache
from multiprocessing import Pool

import numpy as np

import note_scenes
import pieces
import search
import tunable
import varied
from cli import Cli
from metrics import identity_f1, snr_db
from scenes import RATE, Scene, clock, gate

KINDS = {make.__name__: make for make in (*varied.KINDS, *note_scenes.KINDS)}
PIECES = ("flute", "tenor_sax", "bass", "piano", "guitar", "strings", "choir", "band")
NOISE_SLOPES = {"white": 0.0, "pink": 0.5, "brown": 1.0}
# What each measure is worth, in F1.
PER_SCENE_DB, PER_PIECE_DB, PER_LOG_TRACK_LENGTH, PER_NOISE_SHARE = 0.005, 0.03, 0.06, 10.0
HARMLESS_NOISE_SHARE = 0.004
LEAST_GAIN = 0.0012


@dataclass(frozen=True)
class Case:
    name: str
    seed: int
    flags: str = ""


def cases(seed: int, half: int) -> list[Case]:
    seeds = (seed + 2 * half, seed + 2 * half + 1)
    drawn = [Case(kind, each) for kind in KINDS for each in seeds]
    quick = [
        Case(make.__name__, seed + 4 + 2 * half + offset, f"--quality {quality}")
        for make in varied.KINDS
        for offset, quality in enumerate(("mix", "live"))
    ]
    noises = [Case(name, each) for name in NOISE_SLOPES for each in seeds]
    exact = [Case(name, seed, "--selectivity 0") for name in PIECES[half:4:2]]
    return exact + [Case(name, seed) for name in PIECES[half::2]] + noises + drawn + quick


@cache
def sound(name: str, seed: int) -> Scene:
    rng = np.random.default_rng(seed)
    if name in KINDS:
        return KINDS[name](rng)
    if name in PIECES:
        audio = pieces.PIECES[name](rng).play()[: 3 * pieces.RATE]
        return Scene(pieces.RATE, [], audio, audio, None)
    hz = np.maximum(np.fft.rfftfreq(3 * RATE, 1 / RATE), 20)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(3 * RATE)) / hz ** NOISE_SLOPES[name])
    if seed % 2:  # a floor must follow bursts too
        noise *= 0.05 + gate(
            clock(3) % 1, 0.2, rng.uniform(0.3, 0.8), varied.between(rng, 0.005, 0.1)
        )
    return Scene(RATE, [], 0 * noise, 0.1 * noise / noise.std(), None)


def worth(binary: str, values: dict[str, float], case: Case) -> float:
    os.environ.update({key: repr(value) for key, value in values.items()})
    scene = sound(case.name, case.seed)
    try:
        tracks, sines = Cli(binary, tuple(case.flags.split())).model(scene.audio, scene.rate)
    except subprocess.CalledProcessError:
        return -np.inf
    if case.name in NOISE_SLOPES:
        share = np.sum(sines**2) / np.sum(scene.audio**2)
        return -PER_NOISE_SHARE * max(0.0, float(share) - HARMLESS_NOISE_SHARE) * len(KINDS)
    db = snr_db(scene.clean, sines)
    if case.name in PIECES and case.flags:
        return 4 * PER_PIECE_DB * db
    if case.name in PIECES:
        length_s = np.mean([track[-1, 0] - track[0, 0] for track in tracks] or [1e-3])
        return 8 * float(PER_PIECE_DB * db + PER_LOG_TRACK_LENGTH * np.log(length_s))
    weight = 0.5 if case.flags else 1.0
    return weight * (identity_f1(scene, tracks) + PER_SCENE_DB * db)


def main() -> None:
    args = search.arguments(__doc__)
    binary, values = str(tunable.build()), tunable.constants("fit")
    halves = [cases(args.seed, half) for half in (0, 1)]
    for case in (*halves[0], *halves[1]):
        sound(case.name, case.seed)
    with Pool() as pool:

        def score(trial: dict[str, float], half: int) -> float:
            jobs = [(binary, trial, case) for case in halves[half]]
            return float(np.mean(pool.starmap(worth, jobs, chunksize=1)))

        search.climb(args, values, score, LEAST_GAIN)


if __name__ == "__main__":
    main()
