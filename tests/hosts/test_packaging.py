"""Checks what `cargo xtask` installs and archives, on Linux. Both need a release build."""

import os
import plistlib
import shutil
import subprocess
import sys
import tomllib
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


@pytest.fixture
def mock_mac(tmp_path):
    """Runs xtask where this system's build stands in for one for macOS, and signing is a copy."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
    built = tmp_path / "aarch64-apple-darwin/release"
    built.mkdir(parents=True)
    shutil.copy(target / "release/libpartialis.so", built / "libpartialis.dylib")
    shutil.copy(target / "release/partialis", built)
    for name, script in {
        "cargo": f'echo "$@" >>{tmp_path}/builds',
        "codesign": f'cp "$4/Contents/Info.plist" "{tmp_path}/signed-${{4##*.}}"',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    variables = {"CARGO": shutil.which("cargo"), "CARGO_TARGET_DIR": str(tmp_path)}
    environment = {**os.environ, **variables, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    return lambda command: subprocess.run(
        [target / "release/xtask", command, "--target", "aarch64-apple-darwin"],
        env=environment,
        check=True,
    )


def signed_description(tmp_path, bundle):
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    text = (bundle / "Contents/Info.plist").read_bytes()
    assert text == (tmp_path / f"signed-{bundle.suffix[1:]}").read_bytes()
    info = plistlib.loads(text)
    assert info["CFBundleIdentifier"] == f"partialis.partialis{bundle.suffix}"
    assert info["CFBundleVersion"] == info["CFBundleShortVersionString"] == version.split("-")[0]
    assert (bundle / "Contents/MacOS" / info["CFBundleExecutable"]).is_file()
    return info


def test_bundles_for_macos_carry_our_identifier_and_version(mock_mac, tmp_path):
    mock_mac("dist")
    (archive,) = tmp_path.glob("dist/*")
    subprocess.run(["unzip", "-q", archive, "-d", tmp_path / "unpacked"], check=True)
    (folder,) = tmp_path.glob("unpacked/*")
    for name in ["Partialis.clap", "Partialis.vst3"]:
        signed_description(tmp_path, folder / name)
    assert (folder / "partialis").stat().st_mode & 0o100
    assert "audio-unit" not in (tmp_path / "builds").read_text()


def test_the_audio_unit_lists_both_plugins_as_the_workflow_validates_them(mock_mac, tmp_path):
    mock_mac("audio-unit")
    assert "--features=audio-unit" in (tmp_path / "builds").read_text()
    info = signed_description(tmp_path, tmp_path / "bundled/Partialis.component")
    units = info["AudioComponents"]
    assert [(unit["name"], unit["factoryFunction"]) for unit in units] == [
        ("Partialis: Partialis", "GetPluginFactoryAUV2_0"),
        ("Partialis: Partialis Player", "GetPluginFactoryAUV2_1"),
    ]
    workflow = (ROOT / ".github/workflows/release.yml").read_text()
    for unit in units:
        assert "auval -strict -v {type} {subtype} {manufacturer}\n".format(**unit) in workflow
