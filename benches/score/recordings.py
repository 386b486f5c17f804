"""Resynthesis of real recordings, and the time that it takes."""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

import speed
from cli import Cli
from metrics import snr_db
from scenes import RATE, Array

MIN_LEAD_DB = 8.0  # median over recordings, against each recording's best peer
MIN_DEFAULT_DB = 25.0  # median over recordings with no flags at all
MIN_DEFAULT_TRACK_MS = 250.0
SPEED_RUNS = {  # flags, and the least Essentia time over ours
    "causal": (("--quality", "live", "--refine", "off", "--window-ms", 46), 3.0),
    "refined": (("--quality", "mix"), 1.2),
}
SUFFIXES = {".aif", ".aiff", ".flac", ".ogg", ".wav"}


def load(folder: Path) -> Iterator[tuple[str, Array, int]]:
    """The name, mono mix and rate of each audio file."""
    paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)
    if not paths:
        sys.exit(f"{folder} holds no audio files")
    for path in paths:
        audio, rate = soundfile.read(path, always_2d=True)
        yield path.name, audio.mean(axis=1), rate


def best_peers_db(folder: Path) -> dict[str, float]:
    """From the columns `file` and `best_peer_db` of SOURCES.tsv, where the folder has one."""
    path = folder / "SOURCES.tsv"
    lines = path.read_text().splitlines() if path.exists() else []
    rows = csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
    return {row["file"]: float(row["best_peer_db"]) for row in rows}


def report(cli: Cli, folder: Path) -> bool:
    """R-SNR on the peers' budget (100 partials, hop 256), and again with default settings."""
    print(f"{'recording':28}{'dB':>6}{'lead':>7}{'default dB':>12}{'track ms':>10}")
    peers_db, rows, leads = best_peers_db(folder), [], []
    for name, audio, rate in load(folder):
        budget = ("--selectivity", 0, "--max-partials", 100, "--hop-ms", 256_000 / rate)
        tracks, sines = cli.model(audio, rate, *budget)
        if sum(np.count_nonzero(t[:, 2]) for t in tracks) > 100 * (len(audio) / 256 + 16):
            sys.exit(f"{name}: more breakpoints than 100 partials a hop")
        db, lead = snr_db(audio, sines), "-"
        if name in peers_db:
            leads.append(db - peers_db[name])
            lead = f"{leads[-1]:+.1f}"
        tracks, sines = cli.model(audio, rate)
        default_db = snr_db(audio, sines)
        track_ms = 1000 * np.mean([t[-1, 0] - t[0, 0] for t in tracks] or [0])
        rows.append((db, default_db, track_ms))
        print(f"{name:28}{db:6.1f}{lead:>7}{default_db:12.1f}{track_ms:10.0f}", flush=True)
    db, default_db, track_ms = np.median(rows, axis=0)
    lead = f", lead {np.median(leads):+.1f} (target {MIN_LEAD_DB:+})" if leads else ""
    print(
        f"median {db:.1f} dB{lead}; defaults {default_db:.1f} dB ({MIN_DEFAULT_DB}), "
        f"{track_ms:.0f} ms ({MIN_DEFAULT_TRACK_MS})"
    )
    is_ahead = not leads or np.median(leads) >= MIN_LEAD_DB
    return bool(is_ahead and default_db >= MIN_DEFAULT_DB and track_ms >= MIN_DEFAULT_TRACK_MS)


def race(cli: Cli, folder: Path) -> bool:
    clips = [clip for _, clip, rate in load(folder) if rate == RATE]
    if not clips:
        sys.exit(f"{folder} holds no audio at {RATE} Hz")
    audio = np.concatenate(clips)
    met, lines = True, []
    for name, (flags, target) in SPEED_RUNS.items():
        pairs = np.array(
            [
                (
                    speed.essentia_seconds(audio, RATE),
                    speed.partialis_seconds(cli, audio, RATE, *flags),
                )
                for _ in range(3)
            ]
        )
        ratio = np.median(pairs[:, 0] / pairs[:, 1])
        load_share = np.median(pairs[:, 1]) * RATE / len(audio)
        lines.append(f"{name} {ratio:.2f}x Essentia (target {target}), {load_share:.1%} of a core")
        met &= bool(ratio >= target)
    print("; ".join(lines))
    return met
