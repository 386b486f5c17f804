//! MP4, M4A and MOV: the first track of sound that can be decoded.

mod boxes;
mod entry;
mod packets;

use super::damaged;
use super::mpeg::header::{HEADER_BYTES, Header};
use super::spans::Spans;
use crate::formats::audio::fields::{big, from, name};
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{MAX_PADDING_FRAMES, Opened, Part};
use crate::formats::error::{FormatError, Result};
use boxes::{MAX_HEADER_BYTES, after_dates, all, entries, find, time_bytes};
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
    let (tops, length) = (top_boxes(&mut source, start)?, source.length()?);
    let movie = tops.iter().find(|top| &top.name == b"moov" && top.end <= length);
    let movie = movie.ok_or_else(|| damaged("MP4", "it has no whole index"))?;
    let movie = read(&mut source, movie)?.to_vec();
    let (track, codec, mut warnings) = choose_track(&movie)?;
    let unit = if let Codec::Units(_, unit) = codec { Some(unit) } else { None };
    let mut packets = Packets::of(find(track, &[b"mdia", b"minf", b"stbl"]), unit, length);
    let id = after_dates(find(track, &[b"tkhd"]));
    let defaults = all(find(&movie, &[b"mvex"]), b"trex").find(|trex| big(trex, 4, 4) == id);
    if let Some(defaults) = defaults {
        for fragment in tops.iter().filter(|top| &top.name == b"moof") {
            packets.add_fragment(read(&mut source, fragment)?, fragment.position, defaults);
        }
        if tops.last().is_some_and(|top| top.end != length || &top.name == b"moof") {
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
    for span in &mut spans {
        span.frames = (span.frames as f64 * frames_a_tick).round() as u64;
    }
    let frames = (ticks as f64 * frames_a_tick).round() as u64;
    let first = edited(decoder.part(), frames, &movie, track, &mut warnings);
    Ok(Opened { warnings, ..Opened::new(Spans::new(source, (decoder, unit), spans), first) })
}

fn top_boxes(source: &mut Source, mut position: u64) -> Result<Vec<Top>> {
    let (mut tops, length) = (Vec::new(), source.length()?);
    loop {
        let header = source.at(position, MAX_HEADER_BYTES)?;
        let Some((header_bytes, size)) = boxes::sizes(header) else { return Ok(tops) };
        let end = size.map_or(length, |size| position.saturating_add(size));
        tops.push(Top { name: name(header, 4), position, body: position + header_bytes, end });
        position = end;
    }
}

fn read<'a>(source: &'a mut Source, top: &Top) -> Result<&'a [u8]> {
    Ok(source.at(top.body, (top.end - top.body).min(MAX_INDEX_BYTES) as usize)?)
}

fn ticks_hz(track: &[u8]) -> u64 {
    after_dates(find(track, &[b"mdia", b"mdhd"]))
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

/// `part`, less what the track's edit list or iTunes's note takes from its `frames`.
fn edited(part: Part, frames: u64, movie: &[u8], track: &[u8], warnings: &mut Vec<String>) -> Part {
    let rate_hz = f64::from(part.sample_rate_hz);
    let list = find(track, &[b"edts", b"elst"]);
    let width = time_bytes(list);
    // An edit with a negative start only makes the sound wait for the picture.
    let edits: Vec<_> = entries(list, 2 * width + 4).filter(|edit| edit[width] < 0x80).collect();
    let (mut skipped_frames, mut kept) = (0, None);
    if let Some(edit) = edits.first() {
        let start_s = big(edit, width, width) as f64 / ticks_hz(track).max(1) as f64;
        skipped_frames = (start_s * rate_hz).round() as u64;
        let movie_tick = rate_hz / after_dates(find(movie, &[b"mvhd"])).max(1) as f64;
        let length = big(edit, 0, width) as f64 * movie_tick;
        // The movie's clock is coarse, so an edit that ends within a tick of the track ends with it.
        let is_shorter = length + movie_tick < frames.saturating_sub(skipped_frames) as f64;
        kept = (edits.len() == 1 && length > 0.0 && is_shorter).then_some(length.round() as u64);
    }
    if edits.len() > 1 {
        warnings.push(format!(
            "the {} edits of the movie are ignored after the first cut",
            edits.len()
        ));
    }
    if let (0, Some((delay, length))) = (skipped_frames, itunes_note(find(movie, &[b"udta"]))) {
        (skipped_frames, kept) = (delay, (length > 0).then_some(length));
    }
    let left = frames.saturating_sub(skipped_frames);
    let kept = kept.map_or(left, |kept| kept.min(left));
    let padding_frames = MAX_PADDING_FRAMES.saturating_add(left - kept);
    Part { skipped_frames, stated_frames: Some(kept), padding_frames, ..part }
}

/// The delay and length in `iTunSMPB`, a text of hexadecimal numbers.
fn itunes_note(user_data: &[u8]) -> Option<(u64, u64)> {
    let at = memchr::memmem::find(user_data, b"iTunSMPB")?;
    let text = String::from_utf8_lossy(from(find(from(user_data, at + 8), &[b"data"]), 8));
    let mut numbers = text.split_whitespace().map(|word| u64::from_str_radix(word, 16).ok());
    Some((numbers.nth(1)??, numbers.nth(1)??))
}
