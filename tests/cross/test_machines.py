"""Compares what the command line writes on each machine. `.ci/cross` builds them all."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

ROOT = Path(__file__).parents[2]
BUILT = Path(os.environ["CARGO_TARGET_DIR"])
LINUX = [BUILT / "linux/release/partialis"]
OTHERS = {
    "Windows": ["wine", *BUILT.glob("unpacked/*/partialis.exe")],
    "ARM": ["qemu-aarch64", BUILT / "aarch64-unknown-linux-gnu/release/partialis"],
}
WITHOUT_AVX2 = ["qemu-x86_64", "-cpu", "Nehalem", *LINUX]
RECORDINGS = sorted((ROOT.parent / "shared/recordings").glob("*.wav"))

PRESETS = sorted(path.stem for path in (ROOT / "plugin-assets/presets").iterdir())
BESIDE = "--sidechain other.wav --midi song.mid"
LINES = [
    *(f"render in.wav -o out.wav --preset {name} {BESIDE}" for name in PRESETS),
    *(f"analyze in.wav -o out.csv --tracker {name}" for name in ["mq", "slope", "burg", "rls"]),
    *(f"analyze in.wav -o out.csv --estimator {name}" for name in ["ddm", "reassign", "wigner"]),
    *(f"render in.wav -o out.wav --pitch -5 --quality {name}" for name in ["live", "studio"]),
    "render in.wav -o out.wav --stretch 1.7",
    "render in.wav -o out.flac --pitch 3 --bits 16",
    "analyze in.wav -o out.mid",
    "analyze in.wav -o out.partials",
    "synth tracks.csv -o out.wav",
    "play in.wav --midi song.mid -o out.wav",
    "play glass-bell --midi song.mid -o out.wav",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds a second of struck notes in noise, another of the demo, and their notes and tracks."""
    folder = tmp_path_factory.mktemp("machines")
    subprocess.run([*LINUX, "demo", "-q", "-o", folder], check=True)
    voices, rate_hz = soundfile.read(folder / "input.wav")
    soundfile.write(folder / "other.wav", voices[rate_hz : 2 * rate_hz], rate_hz)
    random, time_s = np.random.default_rng(1), np.arange(rate_hz) / rate_hz
    sound = 0.01 * random.standard_normal((rate_hz, 2))
    for start_s, pitch_hz in [(0.05, 131), (0.3, 329), (0.55, 197)]:
        age_s = np.maximum(time_s - start_s, 0)
        for number in range(1, 12):
            wave = np.sin(2 * np.pi * number * pitch_hz * age_s) * np.exp(-number * age_s)
            sound += np.outer(wave, 0.2 / number * random.random(2))
    soundfile.write(folder / "in.wav", sound, rate_hz)
    for name in ["song.mid", "tracks.csv"]:
        written(LINUX, f"analyze in.wav -o {name}", folder)
    return folder


def written(program, line, folder):
    words = line.split()
    output = folder / words[words.index("-o") + 1]
    output.unlink(missing_ok=True)
    subprocess.run([*program, *words, "-q"], cwd=folder, check=True, stdin=subprocess.DEVNULL)
    return output


def differing(line, folder):
    wanted = written(LINUX, line, folder).read_bytes()
    return [name for name, it in OTHERS.items() if written(it, line, folder).read_bytes() != wanted]


@pytest.mark.parametrize("line", LINES)
def test_every_byte_is_the_same(line, folder):
    assert differing(line, folder) == []


@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda path: path.stem)
def test_so_is_a_transposed_recording(recording, tmp_path):
    sound, rate_hz = soundfile.read(recording)
    soundfile.write(tmp_path / "in.wav", sound[: 2 * rate_hz], rate_hz, "FLOAT")
    assert differing("render in.wav -o out.wav --pitch 5", tmp_path) == []


@pytest.mark.parametrize(("flags", "most_db"), [("", -120), ("--solo sines", -90)])
def test_an_old_processor_comes_close(flags, most_db, folder):
    line = f"render in.wav -o out.wav {flags}"
    new, old = (soundfile.read(written(it, line, folder))[0] for it in [LINUX, WITHOUT_AVX2])
    assert np.abs(new - old).max() < 10 ** (most_db / 20)
