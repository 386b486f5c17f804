//! Audio in and out. The fixtures are 0.1 s of two tones, as libsndfile 1.2 writes them.

use std::fs;

use partialis::formats::{WavDepth, WavWriter};

use crate::support::*;

fn fixture_bytes(name: &str) -> Vec<u8> {
    fs::read(fixture("audio").join(name)).unwrap()
}

#[test]
fn every_container_gives_the_two_tones() {
    let mut read = 0;
    for entry in fs::read_dir(fixture("audio")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let audio = decode(&fixture_bytes(&name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(
            (audio.rate_hz, audio.channels.len(), audio.warnings),
            (8_000, 2, vec![]),
            "{name}"
        );
        let is_coarse = ["mp3", "ogg", "law", "8."].iter().any(|part| name.contains(part));
        for (channel, hz) in audio.channels.iter().zip([440.0, 1_000.0]) {
            assert_eq!(channel.len(), 800, "{name}");
            let snr_db = snr_db(&tone(hz, 0.5, 8_000, 800), channel);
            assert!(snr_db > if is_coarse { 15.0 } else { 80.0 }, "{name}: {snr_db} dB");
        }
        read += 1;
    }
    assert_eq!(read, 14);
}

#[test]
fn a_pad_byte_after_apple_lossless_is_no_damage() {
    let bytes = fixture_bytes("alac.caf");
    let data = bytes.windows(4).position(|name| name == b"data").unwrap() + 12;
    let end = data + usize::from(u16::from_be_bytes([bytes[data - 2], bytes[data - 1]]));
    let padded = decode(&[&bytes[..end], &[0]].concat()).unwrap();
    assert_eq!(padded.channels, decode(&bytes[..end]).unwrap().channels);
}

#[test]
fn wav_round_trips_at_every_depth() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.wav");
    let depths = [(WavDepth::Float32, 0.0), (WavDepth::Int24, 6e-8), (WavDepth::Int16, 1.53e-5)];
    for ((depth, most_error), channels) in depths.into_iter().flat_map(|d| [(d, 1), (d, 2), (d, 8)])
    {
        let sound: Vec<_> =
            (1..=channels).map(|n| tone(100.0 * n as f64, 0.9, 384_000, 9_001)).collect();
        let mut writer = WavWriter::create(&path, 384_000, channels, depth).unwrap();
        writer.write(&sound).unwrap();
        assert_eq!(writer.finish().unwrap(), [""; 0]);
        let bytes = fs::read(&path).unwrap();
        assert_eq!(bytes[4..8], (bytes.len() as u32 - 8).to_le_bytes());
        let audio = read_audio(&path).unwrap();
        let (wrote, read) = (sound.concat(), audio.channels.concat());
        assert_eq!((audio.rate_hz, read.len()), (384_000, wrote.len()));
        assert!(wrote.iter().zip(read).all(|(a, b)| (a - b).abs() <= most_error), "{depth:?}");
    }
}

#[test]
fn clipping_saturates_and_warns() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("loud.wav");
    let mut writer = WavWriter::create(&path, 8_000, 1, WavDepth::Int16).unwrap();
    writer.write(&[[2.0, -1.5, 1.0, -1.0]]).unwrap();
    assert_says(&writer.finish().unwrap()[0], &["2 samples clipped", "+6.0 dBFS"]);
    let top = 32_767.0 / 32_768.0;
    assert_eq!(read_audio(&path).unwrap().channels[0], [top, -1.0, top, -1.0]);
}

#[test]
fn an_unfinished_writer_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.wav");
    fs::write(&path, "old").unwrap();
    let mut writer = WavWriter::create(&path, 8_000, 1, WavDepth::Float32).unwrap();
    writer.write(&[vec![0.5; 100_000]]).unwrap();
    drop(writer);
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_file_cut_short_gives_its_start_and_says_so() {
    for name in ["16.wav", "rf64.wav", "24.aiff", "float.caf"] {
        let bytes = fixture_bytes(name);
        let (whole, part) =
            (decode(&bytes).unwrap(), decode(&bytes[..bytes.len() / 2 + 1]).unwrap());
        assert!(part.channels[1].len() > 100 && whole.channels[1].starts_with(&part.channels[1]));
        assert_says(&part.warnings[0], &["cut short", "of the 800 samples"]);
    }
}

#[test]
fn no_cut_of_any_file_passes_in_silence() {
    for entry in fs::read_dir(fixture("audio")).unwrap() {
        let path = entry.unwrap().path();
        let bytes = fs::read(&path).unwrap();
        for length in (0..bytes.len()).step_by(97) {
            if let Ok(audio) = decode(&bytes[..length]) {
                let is_whole = audio.channels[0].len() == 800;
                assert!(is_whole || !audio.warnings.is_empty(), "{path:?} at {length}");
            }
        }
    }
}

/// The fixture with its 44-byte header, and other bytes at `offset`.
fn patched_wav(patches: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = fixture_bytes("16.wav");
    patches.iter().for_each(|(at, new)| bytes[*at..][..new.len()].copy_from_slice(new));
    bytes
}

#[test]
fn a_recording_whose_sizes_were_never_filled_in_is_read_to_its_end() {
    // The last two are what SoX and eSpeak write to a pipe.
    for size in [0, u32::MAX, 0x7FFF_F000, 0x7FFF_FFFF].map(u32::to_le_bytes) {
        let audio = decode(&patched_wav(&[(4, &size), (40, &size)])).unwrap();
        assert_eq!((audio.channels[0].len(), audio.warnings), (800, vec![]));
    }
}

#[test]
fn an_aiff_from_a_pipe_is_read_to_its_end() {
    let mut bytes = fixture_bytes("24.aiff");
    let sound = bytes.windows(4).position(|name| name == b"SSND").unwrap();
    for size in [4, 22, sound + 4] {
        bytes[size..size + 4].fill(0);
    }
    let audio = decode(&bytes).unwrap();
    assert_eq!((audio.channels[0].len(), audio.warnings), (800, vec![]));
}

#[test]
fn sound_beyond_the_stated_end_gets_a_warning_and_a_chunk_does_not() {
    let whole = fixture_bytes("16.wav");
    for bytes in [patched_wav(&[(40, &400u32.to_le_bytes())]), whole.repeat(2)] {
        assert_says(&decode(&bytes).unwrap().warnings[0], &["left out"]);
    }
    assert_eq!(decode(&[&whole[..], b"LIST\x04\0\0\0INFO"].concat()).unwrap().warnings, [""; 0]);
}

// Elsewhere the file would take its room.
#[cfg(target_os = "linux")]
#[test]
fn a_wav_whose_size_wrapped_at_4_gib_has_its_true_length() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, patched_wav(&[(24, &48_000u32.to_le_bytes())])).unwrap();
    file.as_file().set_len(44 + 3_200 + (1 << 32)).unwrap();
    assert_eq!(
        partialis::formats::AudioReader::open(file.path()).unwrap().expected_frames(),
        Some(800 + (1 << 30))
    );
}

#[test]
fn what_cannot_be_read_is_refused_with_the_cause() {
    let refusal = |bytes: &[u8]| decode(bytes).unwrap_err().to_string();
    assert_says(&refusal(b""), &["empty"]);
    assert_says(&refusal(b"track,time,frequency\n1,2,3\n"), &["not WAV"]);
    assert_says(&refusal(&patched_wav(&[(22, &[9])])), &["channel count is 9"]);
    assert_says(&refusal(&patched_wav(&[(22, &[0])])), &["channel count is 0"]);
    assert_says(&refusal(&patched_wav(&[(24, &[1, 0])])), &["sample rate is 1,"]);
    assert_says(&refusal(&patched_wav(&[(20, &[0x31])])), &["GSM", "not supported", "ffmpeg"]);
    assert_says(&refusal(&patched_wav(&[])[..44]), &["holds 0 of the 800 samples"]);
    assert_says(&refusal(&patched_wav(&[])[..30]), &["cut short", "format chunk"]);
    let mut endless = fixture_bytes("16.flac");
    endless[22..26].fill(0xFF);
    assert_says(&refusal(&endless), &["hours"]);
}
