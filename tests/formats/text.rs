//! CSV and SPEAR text after a spreadsheet, an editor or another system has saved them.

use std::fs;

use crate::support::*;

const HEADER: &str = "track,time,frequency,amplitude,phase\n";

fn sample(name: &str) -> String {
    fs::read_to_string(fixture("tracks-v1").join(name)).unwrap().replace("\r\n", "\n")
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn each_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

#[test]
fn every_way_of_saving_gives_the_same_tracks() {
    for (name, gap) in [("stereo.csv", ','), ("partials.txt", ' '), ("frames.txt", ' ')] {
        let text = sample(name);
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let quoted = each_line(&text, |line| format!("\"{}\"", line.replace(gap, "\",\"")));
        let variants: [Vec<u8>; _] = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            marked.into(),
            text.replace('\n', "\r").into(),
            text.trim_end().into(),
            text.to_uppercase().into(),
            text.replace(gap, "\t").into(),
            text.replace(gap, ";").replace('.', ",").into(),
            each_line(&text, |line| line.replace(gap, ",") + ",,").into(),
            quoted.into(),
            format!("sep=,\nSDIF tracks: time, frequency\n\n{}", text.replace('\n', "\n,,,\n\n"))
                .into(),
            [b"Fl\xFBte, 20 \xB0C\n", text.as_bytes(), b"# the end\n\x1A"].concat(),
        ];
        for (number, variant) in variants.iter().enumerate() {
            assert_eq!(parse(variant), parse(&text), "{name}, variant {number}");
        }
    }
}

#[test]
fn csv_columns_and_rows_may_come_in_any_order() {
    let text = sample("mono.csv");
    let mirrored = each_line(&text, |line| line.rsplit(',').collect::<Vec<_>>().join(", "));
    let noted = each_line(&text, |line| format!("\"a, b\",{line}"));
    let rows: Vec<_> = text.lines().skip(1).collect();
    let upside_down = rows.into_iter().rev().collect::<Vec<_>>().join("\n");
    let renamed = format!("# Track,Time (s),frequency_hz,Amplitude,Phase [rad]\n{upside_down}");
    for variant in [mirrored, noted, renamed] {
        assert_eq!(parse(&variant), parse(&text), "{variant}");
    }
}

#[test]
fn a_doubtful_csv_row_is_refused_by_line_and_cause() {
    for (row, cause) in [
        ("1,0,1,440,0,5,0", "more fields than the header"),
        ("1,0.1,\"1,440\",0.5,0", "ambiguous"),
        ("1,0.1,\"1,440.5\",0.5,0", "thousands separators"),
        ("1,0.1,440", "ends before its amplitude"),
        ("1,,440,0.5,0", "time is missing"),
        ("#N/A,0.1,440,0.5,0", "track \"#N/A\" is not a number"),
        ("1.5,0.1,440,0.5,0", "whole number"),
        ("1,36000000,440,0.5,0", "24 hours"),
        ("1,0.1,nan,0.5,0", "frequency is NaN"),
        ("1,0.1,440,-20,0", "not dB"),
    ] {
        let text = format!("{HEADER}1,0.0,440,0.5,0\n\n{row}\n").replace('\n', "\r\n");
        assert_says(&refusal(text), &["line 4:", cause]);
    }
}

#[test]
fn a_doubtful_header_is_refused_by_line_and_cause() {
    assert_says(&refusal("\ntrack,time (ms),frequency,amplitude\n"), &["line 2:", "time (ms)"]);
    assert_says(&refusal("track,time,time,frequency,amplitude\n"), &["more than one", "time"]);
    assert_says(&refusal("track,time,frequency,amplitude,channel\n1,0,1,1,8"), &["channel is 8"]);
    assert_says(&refusal("1,0.0,440,0.5,0\n"), &["header track,time"]);
    assert_says(&refusal(""), &["empty"]);
    assert_says(&refusal(fs::read(fixture("audio/16.wav")).unwrap()), &["audio"]);
}

#[test]
fn missing_and_useless_phases_are_not_followed() {
    let rows = |hz: f64, phase: &dyn Fn(f64) -> String| -> String {
        let row = |time_s: f64| format!("1,{time_s},{hz},0.5,{}\n", phase(time_s));
        HEADER.to_owned() + &(0..50).map(|n| row(0.01 * f64::from(n))).collect::<String>()
    };
    let of_405_hz = |time_s: f64| (std::f64::consts::TAU * 405.0 * time_s).to_string();
    assert!(parse(rows(405.0, &of_405_hz)).tracks.has_phase);
    assert!(!parse(rows(405.0, &|_| String::new())).tracks.has_phase);
    assert!(!parse(rows(405.0, &|_| "0".into())).tracks.has_phase);

    let mut edited = parse(rows(440.0, &of_405_hz));
    assert!(!edited.tracks.has_phase && edited.warnings[0].contains("do not fit"));
    edited.keep_phase();
    assert!(edited.tracks.has_phase && edited.warnings.is_empty());
}

#[test]
fn a_repeated_time_keeps_its_first_point() {
    let file = parse(format!("{HEADER}1,0,440,0.5,0\n1,0,440,0.5,0\n1,0,450,0.5,0\n"));
    assert_eq!(outlines(&file.tracks), [[(0.0, 440.0, 0.5)]]);
    assert_says(&file.warnings[0], &["left out 1 "]);
}

#[test]
fn spear_counts_are_checked_and_never_trusted() {
    for name in ["partials.txt", "frames.txt"] {
        let text = sample(name);
        let last_line = text.trim_end().rfind('\n').unwrap();
        for cut in [last_line, last_line + 16] {
            assert_says(&parse(&text[..cut]).warnings[0], &["cut short"]);
        }
        assert_says(&refusal(text.replacen(" 441.5", "", 1)), &["line ", "of its"]);
        assert_says(&refusal(text.replace("-count ", "-count 99999999999")), &["line ", "limit"]);
    }
    let text = sample("frames.txt");
    assert_eq!(parse(text.replace("partials-count 2\n", "")), parse(&text));
}

#[test]
fn a_preset_opens_in_any_encoding_and_with_whole_numbers_as_floats() {
    use partialis::formats::preset::Preset;
    let file = tempfile::NamedTempFile::new().unwrap();
    let load = |bytes: Vec<u8>| {
        std::fs::write(&file, bytes).unwrap();
        Preset::load(file.path())
    };
    let text = r#"{"format":"partialis-preset","version":1,"name":"Flûte","controls":{"pitch":7,"strongest":9},"analysis":{"max-partials":50}}"#;
    let plain = load(text.into()).unwrap();
    assert_eq!((&*plain.name, plain.controls.pitch_semitones), ("Flûte", 7.0));
    let floats = text.replace(":1,", ":1.0,").replace(":9", ":9.0").replace(":50", ":5e1");
    for text in [floats.clone(), format!("\u{FEFF}{floats}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(load(text.encode_utf16().flat_map(order).collect()).unwrap(), plain);
        }
    }
    assert_eq!(load(floats.chars().map(|character| character as u8).collect()).unwrap(), plain);
    for broken in [text.replace(":1,", ":1.5,"), text.replace(":50", ":50.5")] {
        assert_says(&load(broken.into()).unwrap_err().to_string(), &["whole number"]);
    }
}
