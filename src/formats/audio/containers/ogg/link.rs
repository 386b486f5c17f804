//! One logical stream of sound in an Ogg file: its packets, and its clock.

use super::page::Page;
use crate::formats::audio::codecs::{Decoder, OpusHead};
use crate::formats::audio::fields::{Order, from};
use crate::formats::audio::stream::{Block, MAX_DRIFT_S, MAX_PAUSE_S, Part, Step, keep};
use crate::formats::error::Result;

/// Cover art is the only longer packet, and is not needed.
const MAX_PACKET_BYTES: usize = 4 << 20;
/// 255 packets, each as long as any codec's can be.
const MAX_PAGE_FRAMES: u64 = 255 << 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    Vorbis,
    Opus,
    Flac,
}

impl Codec {
    pub(super) fn of(first_packet: &[u8]) -> Option<Self> {
        [(&b"\x01vorbis"[..], Self::Vorbis), (b"OpusHead", Self::Opus), (b"\x7FFLAC", Self::Flac)]
            .into_iter()
            .find_map(|(signature, codec)| first_packet.starts_with(signature).then_some(codec))
    }
}

pub(super) struct Link {
    pub(super) serial: u64,
    pub(super) is_ended: bool,
    /// The clock where the sound starts. Known from the first page of sound.
    pub(super) start_frames: Option<u64>,
    codec: Codec,
    identity: Vec<u8>,
    decoder: Option<Decoder>,
    last_page: u64,
    /// The start of a packet that the next page goes on with.
    unfinished: Option<Vec<u8>>,
    /// The granule of the last page of sound.
    clock: Option<u64>,
    /// How far the clock is ahead of the sound.
    lead_frames: i64,
    lost_pages: u64,
}

impl Link {
    pub(super) fn new(first: &Page, codec: Codec) -> Self {
        Self {
            serial: first.serial(),
            is_ended: false,
            start_frames: None,
            codec,
            identity: first.body().to_vec(),
            decoder: None,
            last_page: first.number(),
            unfinished: None,
            clock: None,
            lead_frames: 0,
            lost_pages: 0,
        }
    }

    /// Known once the headers are read.
    pub(super) fn part(&self) -> Option<Part> {
        self.decoder.as_ref().map(Decoder::part)
    }

    /// Plays a later page. The first step of a link is its `Step::Next`.
    pub(super) fn play(&mut self, page: &Page, steps: &mut Vec<Step>) -> Result<()> {
        let lost_pages = page.number().saturating_sub(self.last_page + 1);
        if lost_pages > 0 {
            self.unfinished = None;
            self.decoder.iter_mut().for_each(Decoder::reset);
            self.lost_pages += if self.decoder.is_some() { lost_pages } else { 0 };
        }
        (self.last_page, self.is_ended) = (page.number(), page.is_last());
        let mut blocks = Vec::new();
        for packet in self.packets(page) {
            if self.decoder.is_none() {
                self.read_header(&packet, steps)?;
            }
            let is_sound = match self.codec {
                Codec::Vorbis => packet.first().is_none_or(|first| first & 1 == 0),
                Codec::Opus => !packet.starts_with(b"OpusTags"),
                Codec::Flac => packet.starts_with(&[0xFF]),
            };
            if let Some(decoder) = self.decoder.as_mut().filter(|_| is_sound) {
                blocks.push(decoder.decode(&packet, 0));
            }
        }
        if !blocks.is_empty() {
            self.place(blocks, page, steps);
        }
        Ok(())
    }

    /// The packets that end on `page`, but for one whose start was lost.
    fn packets(&mut self, page: &Page) -> Vec<Vec<u8>> {
        let mut packets = Vec::new();
        let mut packet = if page.continues() { self.unfinished.take() } else { Some(Vec::new()) };
        for (segment, is_end) in page.segments() {
            if let Some(packet) = packet.as_mut().filter(|packet| packet.len() < MAX_PACKET_BYTES) {
                packet.extend(segment);
            }
            if is_end {
                packets.extend(packet.replace(Vec::new()));
            }
        }
        self.unfinished = packet;
        packets
    }

    fn read_header(&mut self, packet: &[u8], steps: &mut Vec<Step>) -> Result<()> {
        let opus = OpusHead { bytes: from(&self.identity, 8), order: Order::Little };
        let decoder = match self.codec {
            Codec::Vorbis if packet.starts_with(b"\x03vorbis") => return Ok(()),
            Codec::Vorbis => Decoder::vorbis(&self.identity, packet)?,
            Codec::Opus => opus.decoder()?,
            Codec::Flac => Decoder::flac(from(&self.identity, 17))?,
        };
        steps.push(Step::Next(decoder.part()));
        self.decoder = Some(decoder);
        Ok(())
    }

    /// Sets a page's sound against the clock, which tells what was lost and what is padding.
    fn place(&mut self, blocks: Vec<Option<Block>>, page: &Page, steps: &mut Vec<Step>) {
        let decoded: u64 = blocks.iter().flatten().map(|block| block[0].len() as u64).sum();
        let before = self.clock.unwrap_or(0);
        let granule = page.granule().unwrap_or(before + decoded);
        let (elapsed, is_first) = (granule.saturating_sub(before), self.clock.is_none());
        let mut missing = elapsed
            .saturating_sub(decoded)
            .min((self.lost_pages + 1).saturating_mul(MAX_PAGE_FRAMES));
        let mut excess = decoded.saturating_sub(elapsed);
        let is_damaged = self.lost_pages > 0 || blocks.iter().any(Option::is_none);
        // A recording of a broadcast starts at any time of the clock.
        let placed = decoded + if is_damaged { missing } else { 0 };
        self.start_frames.get_or_insert(elapsed.saturating_sub(placed));
        let is_trimmed = is_first || (page.is_last() && excess > 0 && elapsed > 0);
        if !is_damaged && !is_trimmed {
            self.follow_clock(granule as i64 - before as i64 - decoded as i64, steps);
        }
        if self.lost_pages > 0 {
            steps.push(Step::Lost(std::mem::take(&mut missing)));
        }
        // Vorbis states a delay by the clock of its first page.
        let is_delayed = is_first && !page.is_last() && self.codec == Codec::Vorbis;
        let mut kept = if page.is_last() && is_trimmed { decoded - excess } else { decoded };
        for block in blocks {
            let Some(mut block) = block else {
                steps.push(Step::Lost(std::mem::take(&mut missing)));
                continue;
            };
            let frames = kept.min(block[0].len() as u64);
            let skipped = if is_delayed { excess.min(frames) } else { 0 };
            keep(&mut block, skipped..frames);
            (kept, excess) = (kept - frames, excess - skipped);
            steps.push(Step::Sound(block));
        }
        (self.clock, self.lost_pages) = (Some(granule), 0);
    }

    fn follow_clock(&mut self, lead_frames: i64, steps: &mut Vec<Step>) {
        let rate_hz = self.part().map_or(1.0, |part| part.sample_rate_hz.into());
        self.lead_frames += lead_frames;
        let lead_s = self.lead_frames as f64 / rate_hz;
        // ffmpeg's clock for Vorbis strays by up to half a long window.
        let stray_s = if self.codec == Codec::Vorbis { 1_024.0 / rate_hz } else { 0.0 };
        if lead_s.abs() > MAX_DRIFT_S.max(stray_s) {
            let frames = std::mem::take(&mut self.lead_frames);
            steps.push(match (0.0..=MAX_PAUSE_S).contains(&lead_s) {
                true => Step::Pause(frames as u64),
                false => Step::Remark(format!(
                    "the stream's clock jumps by {lead_s:.3} s, and the sound goes on without a gap"
                )),
            });
        }
    }

    /// The frames of a damaged page that ends the link, if its header can be believed.
    pub(super) fn frames_in_last(&self, page: &Page) -> Option<u64> {
        let is_next = page.serial() == self.serial && page.number() == self.last_page + 1;
        let frames = page.granule()?.checked_sub(self.clock.unwrap_or(0))?;
        (is_next && page.is_last() && frames <= MAX_PAGE_FRAMES).then_some(frames)
    }
}
