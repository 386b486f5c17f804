//! MP4, M4A and MOV: the first track of sound that can be decoded.

mod boxes;
mod edits;
mod entry;
mod packets;

use super::mpeg::header::{HEADER_BYTES, Header};
use super::spans::Spans;
use super::{MORE_FOLLOWS, damaged};
use crate::formats::audio::fields::{big, is_printable, name};
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{MAX_PAUSE_S, Opened};
use crate::formats::error::{FormatError, Result};
use boxes::{MAX_HEADER_BYTES, after_dates, all, find, ticks_hz};
use edits::edited;
use entry::Codec;
use packets::Packets;

/// The index of a day's video is smaller.
const MAX_INDEX_BYTES: u64 = 1 << 30;

/// A box at the top of the file.
struct Top {
    name: [u8; 4],
    position: u64,
    body: u64,
    end: u64,
}

pub(super) fn open(mut source: Source, start: u64) -> Result<Opened> {
    let ((tops, is_followed), length) = (top_boxes(&mut source, start)?, source.length()?);
    let movie = tops.iter().find(|top| &top.name == b"moov" && top.end <= length);
    let movie = movie.ok_or_else(|| damaged("MP4", "it has no whole index"))?;
    let movie = read(&mut source, movie)?.to_vec();
    let (track, codec, mut warnings) = choose_track(&movie)?;
    warnings.extend(is_followed.then(|| MORE_FOLLOWS.into()));
    let unit = if let Codec::Units(_, unit) = codec { Some(unit) } else { None };
    let mut packets = Packets::of(find(track, &[b"mdia", b"minf", b"stbl"]), unit, length);
    let id = after_dates(find(track, &[b"tkhd"]));
    let defaults = all(find(&movie, &[b"mvex"]), b"trex").find(|trex| big(trex, 4, 4) == id);
    if let Some(defaults) = defaults {
        let max_pause_ticks = MAX_PAUSE_S as u64 * ticks_hz(track);
        for fragment in tops.iter().filter(|top| &top.name == b"moof") {
            let bytes = read(&mut source, fragment)?;
            packets.add_fragment(bytes, fragment.position, defaults, max_pause_ticks);
        }
        if !is_followed && !ends_whole(&tops, length) {
            warnings.push("the MP4 file is cut short or damaged in its last fragment".into());
        }
    }
    let Packets { mut spans, ticks, .. } = packets;
    let decoder = match codec {
        Codec::Packets(decoder) | Codec::Units(decoder, _) => decoder,
        Codec::Mpeg => {
            let position = spans.first().map_or(length, |span| span.position);
            let header = Header::parse(source.at(position, HEADER_BYTES)?);
            header.ok_or_else(|| damaged("MP4", "its MP3 has no first frame"))?.kind.decoder()?
        }
    };
    let rate_hz = f64::from(decoder.part().sample_rate_hz);
    let frames_a_tick = rate_hz / ticks_hz(track).max(1) as f64;
    let frames_in = |ticks: u64| (ticks as f64 * frames_a_tick).round() as u64;
    let mut start_ticks = 0u64;
    for span in &mut spans {
        let end_ticks = start_ticks.saturating_add(span.frames);
        span.frames = (frames_in(end_ticks) - frames_in(start_ticks)).min(u32::MAX.into());
        start_ticks = end_ticks;
    }
    let first = edited(decoder.part(), frames_in(ticks), &movie, track, &mut warnings);
    Ok(Opened { warnings, ..Opened::new(Spans::new(source, (decoder, unit), spans), first) })
}

/// The boxes of one movie, and whether another movie follows.
fn top_boxes(source: &mut Source, mut position: u64) -> Result<(Vec<Top>, bool)> {
    let (mut tops, length, mut has_index) = (Vec::new(), source.length()?, false);
    while position < length {
        let header = source.at(position, MAX_HEADER_BYTES)?;
        let name = name(header, 4);
        let Some((header_bytes, size)) = boxes::sizes(header).filter(|_| is_printable(&name))
        else {
            // After damage, reading goes on at the next fragment.
            let name_at = source.find_signature(position + 5, b"moof\0\0\0\x10mfhd")?;
            position = name_at.map_or(length, |at| at - 4);
            continue;
        };
        if has_index && matches!(&name, b"ftyp" | b"moov") {
            return Ok((tops, true));
        }
        has_index |= &name == b"moov";
        let end = size.map_or(length, |size| position.saturating_add(size));
        tops.push(Top { name, position, body: position + header_bytes, end });
        position = end;
    }
    Ok((tops, false))
}

/// Whether the last data has its fragment before it, and the last box ends with the file.
fn ends_whole(tops: &[Top], length: u64) -> bool {
    let mut media = tops.iter().rev().filter(|top| matches!(&top.name, b"moof" | b"mdat"));
    let last = [(); 2].map(|()| media.next().map(|top| &top.name));
    tops.last().is_some_and(|top| top.end == length)
        && matches!(last, [Some(b"mdat"), Some(b"moof") | None] | [None, None])
}

fn read<'a>(source: &'a mut Source, top: &Top) -> Result<&'a [u8]> {
    Ok(source.at(top.body, (top.end - top.body).min(MAX_INDEX_BYTES) as usize)?)
}

fn choose_track(movie: &[u8]) -> Result<(&[u8], Codec, Vec<String>)> {
    let is_sound = |track: &&[u8]| &name(find(track, &[b"mdia", b"hdlr"]), 8) == b"soun";
    let tracks: Vec<_> = all(movie, b"trak").filter(is_sound).collect();
    let mut refusal = None;
    for (number, &track) in (1..).zip(&tracks) {
        match entry::codec(find(track, &[b"mdia", b"minf", b"stbl", b"stsd"]), ticks_hz(track)) {
            Ok(codec) => {
                let warning = (tracks.len() > 1).then(|| {
                    format!("the file has {} tracks of sound; read track {number}", tracks.len())
                });
                return Ok((track, codec, Vec::from_iter(warning)));
            }
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    Err(refusal.unwrap_or_else(|| FormatError::content("the file holds no audio")))
}
