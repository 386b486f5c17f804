//! The pages of an Ogg file (RFC 3533).

use std::io;

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::formats::audio::fields::{from, little};
use crate::formats::audio::source::Source;

const HEADER_BYTES: usize = 27;
pub(super) const MAX_PAGE_BYTES: u64 = 27 + 255 + 255 * 255;

pub(super) struct Page {
    pub(super) position: u64,
    bytes: Vec<u8>,
}

impl Page {
    /// Whatever stands at `position`, as a page.
    pub(super) fn unchecked(source: &mut Source, position: u64) -> io::Result<Self> {
        let head = source.at(position, HEADER_BYTES + 255)?;
        let segments = little(head, 26, 1) as usize;
        let sizes = from(head, HEADER_BYTES).iter().take(segments).map(|&size| usize::from(size));
        let size = HEADER_BYTES + segments + sizes.sum::<usize>();
        Ok(Self { position, bytes: source.at(position, size)?.to_vec() })
    }

    /// The first page from `start` on whose checksum holds.
    pub(super) fn find(source: &mut Source, mut start: u64) -> io::Result<Option<Self>> {
        while let Some(position) = source.find_signature(start, b"OggS\0")? {
            let page = Self::unchecked(source, position)?;
            if page.is_sound() {
                return Ok(Some(page));
            }
            start = position + 1;
        }
        Ok(None)
    }

    pub(super) fn is_sound(&self) -> bool {
        let Some(before) = self.bytes.get(..22) else { return false };
        let mut checksum = Crc32::new(0);
        for part in [before, &[0; 4], from(&self.bytes, 26)] {
            checksum.process_buf_bytes(part);
        }
        u64::from(checksum.crc()) == little(&self.bytes, 22, 4)
    }

    pub(super) fn end(&self) -> u64 {
        self.position + self.bytes.len() as u64
    }

    /// Whether it goes on with a packet of the page before.
    pub(super) fn continues(&self) -> bool {
        little(&self.bytes, 5, 1) & 1 != 0
    }

    pub(super) fn is_first(&self) -> bool {
        little(&self.bytes, 5, 1) & 2 != 0
    }

    pub(super) fn is_last(&self) -> bool {
        little(&self.bytes, 5, 1) & 4 != 0
    }

    /// The stream's clock, in samples, after the last packet that ends on the page.
    pub(super) fn granule(&self) -> Option<u64> {
        Some(little(&self.bytes, 6, 8)).filter(|&granule| granule < 1 << 62)
    }

    pub(super) fn serial(&self) -> u64 {
        little(&self.bytes, 14, 4)
    }

    pub(super) fn number(&self) -> u64 {
        little(&self.bytes, 18, 4)
    }

    pub(super) fn body(&self) -> &[u8] {
        from(&self.bytes, HEADER_BYTES + little(&self.bytes, 26, 1) as usize)
    }

    /// Each segment, and whether it ends a packet.
    pub(super) fn segments(&self) -> impl Iterator<Item = (&[u8], bool)> {
        let sizes =
            from(&self.bytes, HEADER_BYTES).iter().take(little(&self.bytes, 26, 1) as usize);
        sizes.scan(self.body(), |body, &size| {
            Some((body.split_off(..usize::from(size))?, size < 255))
        })
    }
}
