//! What differs among systems: names, files that are in use, and interrupts.

use std::fs::{self, File};

use partialis::formats::preset::Preset;

use crate::desk::Desk;
use crate::support::*;

#[track_caller]
fn run(desk: &Desk, command: &str, arguments: &[&str]) -> String {
    let output = desk.command(command).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn paths_may_hold_spaces_and_any_script_and_be_long() {
    let desk = Desk::new();
    let wanted = desk.audio("render in.wav --preset fifth-above");
    // Beyond the 260 characters that Windows allows a plain path.
    let deep = ["a folder with a long name"; 12].join("/");
    for (folder, name) in [("Мои звуки", "声 [1] 🎻"), ("موسيقى", "Æon & 100%"), (&deep, "take")]
    {
        let path = |ending: &str| format!("{folder}/{name}{ending}");
        let (input, preset, tracks) = (path(".wav"), path(".json"), path(".sdif"));
        fs::create_dir_all(desk.path(folder)).unwrap();
        fs::copy(desk.path("in.wav"), desk.path(&input)).unwrap();
        Preset::find("fifth-above").unwrap().save(&desk.path(&preset)).unwrap();

        let told =
            run(&desk, "render --json", &[&input, "--preset", &preset, "-o", &path(" 2.wav")]);
        assert_says(&told, &[&input]);
        assert!(read_audio(&desk.path(&path(" 2.wav"))).unwrap().channels == wanted);
        run(&desk, "analyze", &[&input, "-o", &tracks]);
        run(&desk, "synth", &[&tracks, "-o", &path(" out/")]);
        assert_eq!(desk.names(&path(" out")), [format!("{name}.wav")]);
        assert_eq!(desk.names(folder).len(), 5);
    }
}

#[test]
fn a_preset_that_is_named_like_a_device_is_found_by_its_name() {
    let desk = Desk::new();
    let wanted = desk.audio("render in.wav --preset fifth-above");
    for name in ["aux", "nul", "con"] {
        Preset::find("fifth-above").unwrap().save(&desk.path(&format!("{name}_.json"))).unwrap();
        let mut command = desk.command(&format!("render in.wav -q -o o.wav --preset {name}"));
        assert!(command.env("PARTIALIS_PRESETS", desk.path("")).status().unwrap().success());
        assert!(read_audio(&desk.path("o.wav")).unwrap().channels == wanted);
    }
}

#[cfg(any(windows, target_os = "macos"))]
#[test]
fn names_that_differ_only_in_case_are_one_file() {
    let desk = Desk::new();
    desk.says("render in.wav -o IN.WAV", 2, &["never written over"]);
    desk.says("render a/Ж.wav b/ж.wav -o out/", 2, &["would both become"]);
}

#[cfg(unix)]
#[test]
fn a_program_that_has_the_output_open_keeps_the_old_one() {
    let desk = Desk::new();
    fs::write(desk.path("out.wav"), "old").unwrap();
    let open = File::open(desk.path("out.wav")).unwrap();
    assert_eq!(desk.audio("render in.wav").len(), 2);
    assert_eq!(std::io::read_to_string(open).unwrap(), "old");
}

#[cfg(unix)]
#[test]
fn an_interrupt_removes_the_draft_and_keeps_the_old_output() {
    use std::io::Write;
    use std::process::{Command, Stdio};

    let desk = Desk::new();
    let wav = fs::read(desk.path("in.wav")).unwrap();
    fs::write(desk.path("out.wav"), "old").unwrap();
    let mut child = desk.command("render - -o out.wav").stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&wav[..wav.len() - 800]).unwrap();
    while desk.names(".").len() < 3 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::yield_now();
    }
    let interrupt = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(desk.names("."), ["in.wav", "out.wav"]);
    assert_eq!(fs::read(desk.path("out.wav")).unwrap(), b"old");
}

#[cfg(windows)]
mod windows {
    use std::os::windows::fs::OpenOptionsExt;

    use partialis::formats::{WavDepth, WavWriter};

    use super::*;

    /// As a DAW or a spreadsheet does: others may only read it.
    fn hold(desk: &Desk, name: &str) -> File {
        File::options().read(true).share_mode(1).open(desk.path(name)).unwrap()
    }

    #[test]
    fn an_output_that_is_open_is_refused_with_the_cause_and_kept() {
        let desk = Desk::new();
        let create = || WavWriter::create(&desk.path("out.wav"), 8_000, 1, WavDepth::Int16);
        fs::write(desk.path("out.wav"), "old").unwrap();
        let begun = create().unwrap();
        let held = hold(&desk, "out.wav");
        assert_says(&begun.finish().unwrap_err().to_string(), &["another program has it open"]);
        assert!(create().is_err(), "it is refused before any work");
        desk.says("render in.wav -o out.wav", 1, &["out.wav", "another program has it open"]);
        assert_eq!(desk.names("."), ["in.wav", "out.wav"]);
        assert_eq!(fs::read(desk.path("out.wav")).unwrap(), b"old");

        drop(held);
        let _input = hold(&desk, "in.wav");
        assert_eq!(desk.audio("render in.wav").len(), 2);
    }

    #[test]
    fn a_forbidden_name_is_refused_with_the_cause() {
        let desk = Desk::new();
        for (name, cause) in [
            ("nul.wav", "device"),
            ("Aux.mix.wav", "device"),
            ("what?.wav", "allows no ?"),
            ("take:1.wav", "allows no :"),
        ] {
            desk.says(&format!("render in.wav -o {name}"), 1, &[name, cause]);
        }
        assert_eq!(desk.names("."), ["in.wav"]);
    }

    #[test]
    fn wildcards_in_inputs_are_expanded_as_no_shell_does_it() {
        let desk = Desk::new();
        fs::create_dir_all(desk.path("takes/folder.wav")).unwrap();
        for name in ["a[1].wav", "a1.wav", "B.WAV", "._B.WAV", "c.flac"] {
            desk.write(&format!("takes/{name}"), &desk.sound);
        }
        desk.run(r"analyze takes\*.wav i?.wav -o all/", 0);
        assert_eq!(desk.names("all"), ["B.csv", "a1.csv", "a[1].csv", "in.csv"]);
        desk.run("analyze takes/a[1].* -o one/", 0);
        assert_eq!(desk.names("one"), ["a[1].csv"]);
        desk.says("analyze takes/*.mp3 -o none/", 2, &["no file matches", "*.mp3"]);
    }
}
