//! FLAC (RFC 9639). Each frame has a checksum and a number, so a loss is known to the sample.

use symphonia::core::checksum::{Crc8Ccitt, Crc16Ansi};
use symphonia::core::io::Monitor;

use super::{MAX_CHUNKS, tags};
use crate::formats::audio::codecs::Decoder;
use crate::formats::audio::fields::{big, from};
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{Opened, Part, Step, Stream};
use crate::formats::error::Result;

const MAX_HEADER_BYTES: usize = 16;
/// A header, one constant subframe and the checksum.
const MIN_FRAME_BYTES: u64 = 10;

struct Flac {
    source: Source,
    /// Of the next frame.
    position: u64,
    head: Head,
    /// The number of the next sample, once a frame has told where the numbers start.
    next_sample: Option<u64>,
    frames: u64,
}

/// What the metadata says.
struct Head {
    decoder: Decoder,
    part: Part,
    block_frames: u64,
    max_frame_bytes: usize,
    first_frame: u64,
}

struct Header {
    first_sample: u64,
    frames: u64,
}

pub(super) fn open(mut source: Source, start: u64) -> Result<Opened> {
    tags::hide_last(&mut source)?;
    let head = Head::read(&mut source, start)?;
    let (first, position) = (head.part, head.first_frame);
    Ok(Opened::new(Flac { source, position, head, next_sample: None, frames: 0 }, first))
}

impl Head {
    fn read(source: &mut Source, start: u64) -> Result<Self> {
        let info = source.at(start + 8, 34)?;
        let decoder = Decoder::flac(info)?;
        let stated_frames = Some(big(info, 13, 5) & 0xF_FFFF_FFFF).filter(|&frames| frames > 0);
        let part = Part { stated_frames, ..decoder.part() };
        let (block_frames, bits) = (big(info, 2, 2), (big(info, 12, 2) >> 4 & 0x1F) + 1);
        // Twice what the samples would take without compression.
        let max_frame_bytes = (block_frames * (bits + 1) / 4) as usize * part.channels + 1_024;
        let mut head =
            Self { decoder, part, block_frames, max_frame_bytes, first_frame: start + 4 };
        for _ in 0..MAX_CHUNKS {
            let block = source.at(head.first_frame, 4)?;
            let is_last = big(block, 0, 1) >= 0x80;
            head.first_frame += 4 + big(block, 1, 3);
            if is_last {
                break;
            }
        }
        if head.first_frame != source.length()?
            && head.header(source.at(head.first_frame, MAX_HEADER_BYTES)?).is_none()
        {
            // A block's size may be at fault, so the search for frames starts before them all.
            head.first_frame = start + 42;
        }
        Ok(head)
    }

    fn header(&self, bytes: &[u8]) -> Option<Header> {
        let [0xFF, sync @ (0xF8 | 0xF9), codes, _, lead, ..] = *bytes else { return None };
        let ones = lead.leading_ones() as usize;
        let mut at = 4 + ones.max(1);
        let number = (bytes.get(5..at)?.iter())
            .fold(u64::from(lead) & 0x7F >> ones, |sum, byte| sum << 6 | u64::from(byte & 0x3F));
        let frames = match codes >> 4 {
            0 => return None,
            1 => 192,
            code @ 2..=5 => 144 << code,
            code @ (6 | 7) => {
                let width = usize::from(code - 5);
                at += width;
                big(bytes, at - width, width) + 1
            }
            code => 1 << code,
        };
        at += [1, 2, 2].get(usize::from(codes & 0xF).wrapping_sub(12)).unwrap_or(&0);
        let mut checksum = Crc8Ccitt::new(0);
        checksum.process_buf_bytes(bytes.get(..=at)?);
        let first_sample = if sync == 0xF8 { number * self.block_frames } else { number };
        (checksum.crc() == 0 && frames <= self.block_frames)
            .then_some(Header { first_sample, frames })
    }
}

impl Flac {
    /// The header and size of a sound frame at `position`. No header states a size: a frame ends
    /// where its checksum holds and something known follows.
    fn frame_at(&mut self, position: u64) -> Result<Option<(Header, usize)>> {
        let Some(header) = self.head.header(self.source.at(position, MAX_HEADER_BYTES)?) else {
            return Ok(None);
        };
        let bytes = self.source.at(position, self.head.max_frame_bytes)?;
        let is_last = Some(self.frames + header.frames) == self.head.part.stated_frames;
        let (mut checksum, mut sound_size) = (Crc16Ansi::new(0), None);
        for (size, &byte) in (1..).zip(bytes) {
            checksum.process_byte(byte);
            if checksum.crc() == 0 {
                let rest = from(bytes, size);
                let starts = [&b"fLaC"[..], b"ID3", b"TAG", b"APETAGEX"];
                if rest.is_empty()
                    || self.head.header(rest).is_some()
                    || starts.iter().any(|start| rest.starts_with(start))
                {
                    return Ok(Some((header, size)));
                }
                sound_size = Some(size);
            }
        }
        // Anything may follow the last frame, and gets a warning.
        Ok(sound_size.filter(|_| is_last).map(|size| (header, size)))
    }

    fn play(&mut self, at: u64, header: &Header, size: usize, steps: &mut Vec<Step>) -> Result<()> {
        let skipped_bytes = at - self.position;
        // A file that was cut from another keeps that one's numbers.
        let start = if skipped_bytes == 0 { header.first_sample } else { 0 };
        let lost = header.first_sample.saturating_sub(self.next_sample.unwrap_or(start));
        let most = match self.head.part.stated_frames {
            Some(stated) => stated.saturating_sub(self.frames),
            None => (skipped_bytes / MIN_FRAME_BYTES + 1) * self.head.block_frames,
        };
        if (1..=most).contains(&lost) {
            steps.push(Step::Lost(lost));
            self.frames += lost;
        } else if skipped_bytes > 0 {
            steps.push(Step::Remark(format!("{skipped_bytes} damaged bytes were skipped")));
        }
        self.head.decoder.play(self.source.at(at, size)?, header.frames, steps);
        self.next_sample = Some(header.first_sample + header.frames);
        self.frames += header.frames;
        self.position = at + size as u64;
        Ok(())
    }

    /// Accounts for the bytes between the last sound frame and `end`.
    fn end_part(&mut self, end: u64, steps: &mut Vec<Step>) {
        let (bytes, Head { part, block_frames, .. }) = (end - self.position, &self.head);
        match part.stated_frames.map_or(0, |stated| stated.saturating_sub(self.frames)) {
            _ if bytes == 0 => {}
            0 => steps.push(Step::Remark(format!(
                "the last {bytes} bytes are cut short, damaged or no FLAC, and are left out"
            ))),
            // Damage to the last frame's header hides the end of the one before it too.
            missing if missing <= 2 * block_frames => steps.push(Step::Lost(missing)),
            _ => {}
        }
    }
}

impl Stream for Flac {
    fn advance(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        let length = self.source.length()?;
        self.position = tags::skip(&mut self.source, self.position)?.min(length);
        let mut next = self.position;
        while let Some(at) = self.source.find(next, |byte| matches!(byte, 0xFF | b'f'))? {
            if let Some((header, size)) = self.frame_at(at)? {
                self.play(at, &header, size, steps)?;
                return Ok(true);
            }
            if let [b'f', b'L', b'a', b'C', 0 | 0x80, 0, 0, 34] = self.source.at(at, 8)?
                && let Ok(head) = Head::read(&mut self.source, at)
            {
                self.end_part(at, steps);
                steps.push(Step::Next(head.part));
                (self.position, self.next_sample, self.frames) = (head.first_frame, None, 0);
                self.head = head;
                return Ok(true);
            }
            next = at + 1;
        }
        self.end_part(length, steps);
        Ok(false)
    }
}
