"""Checks what `cargo xtask` installs and archives, on Linux. Both need a release build."""

import os
import subprocess
import sys
from pathlib import Path

import pedalboard
import pytest

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="knows only Linux's folders")


def xtask(command, **variables):
    environment = {
        "CARGO_HOME": str(Path.home() / ".cargo"),
        "RUSTUP_HOME": str(Path.home() / ".rustup"),
        **os.environ,
        **variables,
    }
    arguments = ["cargo", "xtask", command]
    return subprocess.check_output(arguments, cwd=ROOT, env=environment, text=True)


def test_install_replaces_an_old_copy_and_uninstall_leaves_other_plugins(tmp_path):
    clap, vst3 = tmp_path / ".clap/Partialis.clap", tmp_path / ".vst3/Partialis.vst3"
    stale, other = vst3 / "stale", tmp_path / ".vst3/Other.vst3"
    stale.mkdir(parents=True)
    other.mkdir()

    xtask("install", HOME=str(tmp_path))
    assert not stale.exists()
    assert b"clap_entry" in clap.read_bytes()
    assert pedalboard.load_plugin(str(vst3), plugin_name="Partialis").name == "Partialis"

    xtask("uninstall", HOME=str(tmp_path))
    assert list(tmp_path.glob(".clap/*")) + list(tmp_path.glob(".vst3/*")) == [other]


def test_the_archive_holds_everything_and_works_where_it_is_unpacked(tmp_path):
    archive = xtask("dist").strip().removeprefix("Archived ")
    subprocess.run(["tar", "-xf", archive], cwd=tmp_path, check=True)
    (folder,) = tmp_path.iterdir()
    assert {path.name for path in folder.iterdir()} == {
        *("Partialis.clap", "Partialis.vst3", "partialis", "presets"),
        *("README.md", "docs", "LICENSE", "THIRD-PARTY-LICENSES.txt"),
    }
    assert len(list(folder.glob("presets/*"))) >= 12
    names = pedalboard.VST3Plugin.get_plugin_names_for_file(str(folder / "Partialis.vst3"))
    assert names == ["Partialis", "Partialis Player"]
    subprocess.run([folder / "partialis", "demo"], cwd=tmp_path, check=True)
    assert list(tmp_path.rglob("*.wav"))

    licences = (folder / "THIRD-PARTY-LICENSES.txt").read_text()
    for words in ["nice-plug ", "realfft ", "Mozilla Public License", "font, Inter"]:
        assert words in licences
    assert "\nproptest " not in licences
