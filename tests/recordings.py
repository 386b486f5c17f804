"""Checks the split and every preset on real recordings.

    python tests/recordings.py BINARY FOLDER

FOLDER holds WAV files, with sax-phrase-short.wav of the sms-tools materials among them.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

BINARY, FOLDER = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
PRESETS = sorted((Path(__file__).parents[1] / "plugin-assets/presets").glob("*.json"))


def render(inputs, output, *flags):
    subprocess.run([BINARY, "render", *inputs, "-o", output, "-q", *flags], check=True)


def level_db(audio, reference):
    return 10 * np.log10((np.sum(audio**2) + 1e-30) / np.sum(reference**2))


def check_split(work):
    sax, rate = soundfile.read(FOLDER / "sax-phrase-short.wav")
    for name, audio in ("mono", sax), ("antiphase", np.column_stack([sax, -sax])):
        soundfile.write(work / "in.wav", audio, rate, "FLOAT")
        for part in "sines", "residual":
            render([work / "in.wav"], work / f"{part}.wav", "--only", part)
        sines, residual = (soundfile.read(work / f"{p}.wav")[0] for p in ("sines", "residual"))
        r_snr_db = -level_db(audio - sines, audio)
        null_db = -level_db(audio - sines - residual, audio)
        print(f"sax, {name}: R-SNR {r_snr_db:.1f} dB, sines plus residual null to {null_db:.0f} dB")
        assert r_snr_db >= 20 and null_db >= 100


def check_presets(work):
    inputs = sorted(FOLDER.glob("*.wav"))
    for preset in PRESETS:
        render(inputs, f"{work}/presets/", "--preset", preset, "--quality", "mix")
        pairs = [[soundfile.read(f / p.name)[0] for f in (work / "presets", FOLDER)] for p in inputs]
        levels_db = [level_db(*pair) for pair in pairs]
        peak_db = 20 * np.log10(max(np.abs(a).max() / np.abs(b).max() for a, b in pairs))
        print(f"{preset.stem}: median {np.median(levels_db):+.1f} dB, peaks up to {peak_db:+.1f} dB")
        assert max(levels_db) > -20 and np.max(levels_db) < 9 and peak_db < 12


with tempfile.TemporaryDirectory() as scratch:
    check_split(Path(scratch))
    check_presets(Path(scratch))
