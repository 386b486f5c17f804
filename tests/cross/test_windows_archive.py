"""Checks the archive that PARTIALIS_ARCHIVE names, on Windows or under Wine."""

import os
import signal
import subprocess
import sys
import time
import zipfile

import pefile
import pytest

IS_WINDOWS = sys.platform == "win32"
VST3_MODULE = "Partialis.vst3/Contents/x86_64-win/Partialis.vst3"
# Part of every desktop Windows 10. No runtime of MinGW or Visual C++ is.
SYSTEM_LIBRARIES = {
    *("advapi32", "bcryptprimitives", "combase", "comctl32", "dwmapi", "gdi32", "kernel32"),
    *("msvcrt", "ntdll", "ole32", "oleaut32", "opengl32", "rpcrt4", "shell32", "shlwapi"),
    *("user32", "userenv", "ws2_32"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("archive") / "Мои плагины 音"
    with zipfile.ZipFile(os.environ["PARTIALIS_ARCHIVE"]) as archive:
        archive.extractall(place)
    (only,) = place.iterdir()
    return only


def command_line(folder):
    return [*([] if IS_WINDOWS else ["wine"]), folder / "partialis.exe"]


def test_it_holds_everything(folder):
    assert {path.name for path in folder.iterdir()} == {
        *("Partialis.clap", "Partialis.vst3", "partialis.exe", "presets"),
        *("README.md", "docs", "LICENSE", "THIRD-PARTY-LICENSES.txt"),
    }
    for name, entry in [("Partialis.clap", b"clap_entry"), (VST3_MODULE, b"GetPluginFactory")]:
        exports = pefile.PE(folder / name).DIRECTORY_ENTRY_EXPORT.symbols
        assert entry in [symbol.name for symbol in exports]


@pytest.mark.parametrize("name", ["partialis.exe", "Partialis.clap", VST3_MODULE])
def test_it_needs_no_library_that_windows_lacks(folder, name):
    imports = pefile.PE(folder / name).DIRECTORY_ENTRY_IMPORT
    needed = {entry.dll.decode().lower().removesuffix(".dll") for entry in imports}
    assert "kernel32" in needed
    assert {it for it in needed if not it.startswith("api-ms-win-core-")} <= SYSTEM_LIBRARIES


def test_the_demo_runs_where_it_is_unpacked(folder, tmp_path):
    subprocess.run([*command_line(folder), "demo"], cwd=tmp_path, check=True)
    assert (tmp_path / "partialis-demo/transposed.wav").stat().st_size > 100_000


def test_ctrl_c_removes_the_draft_and_keeps_the_old_output(folder, tmp_path):
    (tmp_path / "long.csv").write_text("track,time,frequency,amplitude\n1,0,440,1\n1,9e3,440,1\n")
    (tmp_path / "out.flac").write_text("old")
    # Windows can aim only Ctrl-Break at one program. Wine makes Ctrl-C of the signal.
    options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP} if IS_WINDOWS else {}
    arguments = [*command_line(folder), "synth", "long.csv", "-o", "out.flac"]
    with subprocess.Popen(arguments, cwd=tmp_path, **options) as child:
        while not any(tmp_path.glob(".*.part")):
            assert child.poll() is None
            time.sleep(0.01)
        child.send_signal(signal.CTRL_BREAK_EVENT if IS_WINDOWS else signal.SIGINT)
    # On a busy machine, Wine kills a program that has exited before Linux has its status.
    assert child.returncode in ([130] if IS_WINDOWS else [130, -signal.SIGKILL])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["long.csv", "out.flac"]
    assert (tmp_path / "out.flac").read_text() == "old"
