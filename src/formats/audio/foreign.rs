//! Names the formats that are not read, and says how to convert them.

use super::fields::name;
use crate::formats::error::FormatError;

pub(super) const CONVERSION: &str = "convert it with: ffmpeg -i INPUT -c:a pcm_f32le OUTPUT.wav";

const SIGNATURES: &[(&[u8], &str)] = &[
    (b"\x1A\x45\xDF\xA3", "Matroska or WebM"),
    (b"\x30\x26\xB2\x75", "Windows Media"),
    (b"\0\0\x01\xBA", "MPEG video"),
    (b"FLV\x01", "Flash Video"),
    (b"\x06\x0E\x2B\x34", "MXF"),
    (b".RMF", "RealMedia"),
    (b".snd", "Sun AU"),
    (b"dns.", "Sun AU"),
    (b"MAC ", "Monkey's Audio"),
    (b"wvpk", "WavPack"),
    (b"TTA1", "True Audio"),
    (b"tBaK", "TAK"),
    (b"MPCK", "Musepack"),
    (b"MP+", "Musepack"),
    (b"ajkg", "Shorten"),
    (b"#!AMR", "AMR"),
    (b"\x0B\x77", "Dolby Digital (AC-3)"),
    (b"\x7F\xFE\x80\x01", "DTS"),
    (b"DSD ", "DSD"),
    (b"FRM8", "DSD"),
    (b"ADIF", "AAC in ADIF"),
    (b"NIST_1A", "NIST SPHERE"),
    (b"Creative Voice", "Creative VOC"),
    (b"\x64\xA3", "IRCAM sound"),
    (b".SoX", "SoX's own format"),
];

pub(super) fn unsupported(format: &str) -> FormatError {
    FormatError::Content(format!("{format} is not supported; {CONVERSION}"))
}

/// Why a file that starts with these bytes is not read, if they tell.
pub(super) fn refusal(start: &[u8]) -> Option<FormatError> {
    let has_packets = |first: usize, size: usize| {
        (0..4).all(|packet| start.get(first + packet * size) == Some(&0x47))
    };
    let format = match (&name(start, 0), &name(start, 8)) {
        (b"MThd", _) => {
            let command = "fluidsynth -F OUTPUT.wav FONT.sf2 INPUT";
            return Some(FormatError::Content(format!(
                "this is MIDI, which holds no sound; play it with: {command}"
            )));
        }
        (b"SDIF", _) => return Some(FormatError::content("this is SDIF: tracks, not audio")),
        (b"RIFF", b"AVI ") => "AVI",
        (b"FORM", b"8SVX" | b"16SV") => "Amiga IFF",
        _ if has_packets(0, 188) || has_packets(4, 192) => "an MPEG transport stream",
        _ => SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature))?.1,
    };
    Some(unsupported(format))
}

/// The refusal of an encoding that AIFC, CAF, MP4 or MOV names by four characters.
pub(super) fn coded(code: &[u8; 4], container: &str) -> FormatError {
    let spelt = code.escape_ascii().to_string();
    let encoding = match code {
        b"ac-3" | b"ec-3" | b"sac3" => "Dolby Digital (AC-3)",
        b"samr" | b"sawb" => "AMR",
        b"aach" | b"aacp" => "HE-AAC",
        b"apac" => "Apple's spatial audio",
        b"drms" | b"enca" => {
            return FormatError::content("the sound is encrypted, and cannot be read");
        }
        [b'd', b't', b's', _] => "DTS",
        _ => &format!("the encoding \"{}\"", spelt.trim()),
    };
    unsupported(&format!("{encoding} in {container}"))
}

/// The refusal of an encoding that WAV names by a number.
pub(super) fn tagged(tag: u64) -> FormatError {
    let encoding = match tag {
        0x31 => "GSM",
        0x40 | 0x45 | 0x64 => "G.721 or G.726",
        0xFF | 0x1610 => "AAC",
        0x160..=0x163 => "Windows Media",
        0x28F => "G.722",
        0x2000 => "Dolby Digital (AC-3)",
        0x2001 => "DTS",
        _ => &format!("the encoding {tag:#06X}"),
    };
    unsupported(&format!("{encoding} in WAV"))
}

/// The refusal of an Ogg stream of sound whose first packet is this.
pub(super) fn in_ogg(packet: &[u8]) -> Option<FormatError> {
    let known = [(&b"Speex"[..], "Speex"), (b"CELT", "CELT"), (b"PCM  ", "PCM in Ogg")];
    let found = known.iter().find(|(signature, _)| packet.starts_with(signature));
    found.map(|(_, format)| unsupported(format))
}
