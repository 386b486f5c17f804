"""Tracks and sines against the partials that a scene was made of."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from cli import Cli
from hard_scenes import HARD_SCENES
from metrics import identity_f1, snr_db
from scenes import RATE, SCENES, Scene

# Scene: (identity F1, dB against the clean signal). "Peers" is the best of sms-tools, Essentia,
# Loris and Neri-Depalle, each with threshold, window and track filter tuned to that very scene.
PEERS = {
    "chirps+0dB": (1.00, 18.3),
    "chirps-6dB": (1.00, 13.3),
    "chirps-12dB": (0.97, 7.0),
    "chirps-15dB": (0.69, 3.0),
    "crossing_chirps": (0.67, 19.8),
    "crossing_fm": (0.40, 13.4),
    "singer": (1.00, 39.4),
    "duet": (0.60, 17.0),
    "bells": (0.99, 31.3),
    "dropouts": (0.33, 29.1),
    "bass_and_whistle": (0.84, 16.4),
}
TARGETS = {
    "chirps+0dB": (0.98, 20.0),
    "chirps-6dB": (0.98, 15.0),
    "chirps-12dB": (0.95, 9.0),
    "chirps-15dB": (0.80, 5.0),
    "crossing_chirps": (0.95, 21.0),
    "crossing_fm": (0.90, 20.0),
    "singer": (0.98, 40.0),
    "duet": (0.90, 27.0),
    "bells": (0.97, 32.0),
    "dropouts": (0.97, 30.0),
    "bass_and_whistle": (0.95, 25.0),
}
SEEDS_PER_SCENE = 3
MAX_NOISE_SHARE = 0.01  # of pure noise's power that may come out as partials


def score_scene(cli: Cli, make: Callable[[Generator], Scene], seed: int) -> tuple[float, float]:
    scores = []
    for offset in range(SEEDS_PER_SCENE):
        scene = make(np.random.default_rng(seed + offset))
        flags = ["--min-hz", scene.band[0], "--max-hz", scene.band[1]]
        if scene.window_ms:
            flags += ["--window-ms", scene.window_ms]
        tracks, sines = cli.model(scene.audio, scene.rate, *flags)
        scores.append((identity_f1(scene, tracks), snr_db(scene.clean, sines)))
    f1, db = np.mean(scores, axis=0)
    return float(f1), float(db)


def noise_share(cli: Cli, seed: int, slope: float) -> float:
    """Slope 0 is white noise, 0.5 pink."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(3 * RATE))
    hz = np.fft.rfftfreq(3 * RATE, 1 / RATE)
    noise = np.fft.irfft(spectrum / np.maximum(hz, 20) ** slope)
    noise *= 0.1 / noise.std()
    return float(np.sum(cli.model(noise, RATE)[1] ** 2) / np.sum(noise**2))


def report(cli: Cli, seed: int) -> bool:
    print(f"{'scene':18}{'F1':>6}{'dB':>7}{'peers':>14}{'target':>14}")
    short, f1s = [], []
    for name, make in SCENES.items():
        f1, db = score_scene(cli, make, seed)
        f1s.append(f1)
        beside = "".join(f"{a:8.2f}{b:6.1f}" for a, b in (PEERS[name], TARGETS[name]))
        print(f"{name:18}{f1:6.2f}{db:7.1f}{beside}", flush=True)
        if not (f1 >= TARGETS[name][0] and db >= TARGETS[name][1]):
            short.append(name)
    share = float(np.max([noise_share(cli, seed, slope) for slope in (0, 0.5)]))
    if not share <= MAX_NOISE_SHARE:
        short.append("noise")
    print(f"mean F1 {np.mean(f1s):.3f}, noise share {share:.2%}, short: {short or 'none'}")
    return not short


def report_hard(cli: Cli, seed: int) -> None:
    for name, make in HARD_SCENES.items():
        f1, db = score_scene(cli, make, seed)
        print(f"{name:18}{f1:6.2f}{db:7.1f}", flush=True)
