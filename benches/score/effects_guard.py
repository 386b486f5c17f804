"""A short run of the effects' scoreboard, on sampled pieces, so that it needs no recordings."""

import numpy as np

from cli import Cli
from peers import rubber_band, signalsmith
from pieces import PIECES, RATE
from spectra import moved_db, opinion

NAMES = ("tenor_sax", "guitar", "drums", "band")
SHIFT, STRETCH = 4, 1.5
# The least mean lead over the better peer: just under what is reached.
FLOORS = {"opinion": -0.02, "pitch dB": -0.6, "live dB": 4.5, "stretch dB": 0.1}


def leads(cli: Cli, name: str, seed: int) -> list[float]:
    """In the order of FLOORS."""
    piece = PIECES[name](np.random.default_rng(seed))
    audio, truth = piece.play(), piece.play(SHIFT)
    peers = (rubber_band, signalsmith)
    moved = [cli.render(audio, RATE, "--pitch", SHIFT), *(p(audio, RATE, SHIFT) for p in peers)]
    live = [
        cli.render(audio, RATE, "--pitch", SHIFT, "--quality", "live"),
        signalsmith(audio, RATE, SHIFT, latency_ms=20),
    ]
    slow = [cli.render(audio, RATE, "--stretch", STRETCH)]
    slow += [peer(audio, RATE, stretch=STRETCH) for peer in peers]
    scores = [
        [opinion(truth, output) for output in moved],
        [moved_db(audio, output, SHIFT) for output in moved],
        [moved_db(audio, output, SHIFT) for output in live],
        [moved_db(audio, output, stretch=STRETCH) for output in slow],
    ]
    return [ours - max(theirs) for ours, *theirs in scores]


def holds(binary: str, seed: int) -> bool:
    cli = Cli(binary, ("--quality", "mix"))
    means = np.mean([leads(cli, name, seed) for name in NAMES], axis=0)
    for (measure, floor), lead in zip(FLOORS.items(), means):
        print(f"{measure}: lead {lead:+.2f}, floor {floor:+}", flush=True)
    return bool(np.all(means >= list(FLOORS.values())))
