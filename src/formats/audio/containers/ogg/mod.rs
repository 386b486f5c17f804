//! Ogg with Vorbis, Opus or FLAC: alone, beside video, or as a chain of several.

mod link;
mod page;

use super::{damaged, tags};
use crate::formats::audio::foreign;
use crate::formats::audio::source::Source;
use crate::formats::audio::stream::{Opened, Step, Stream};
use crate::formats::error::{FormatError, Result};
use link::{Codec, Link};
use page::{MAX_PAGE_BYTES, Page};

struct Ogg {
    source: Source,
    position: u64,
    link: Option<Link>,
    /// The streams that play together all start before any of them goes on.
    is_among_first_pages: bool,
    /// Steps that were made while the headers were read.
    early_steps: Vec<Step>,
}

pub(super) fn open(mut source: Source, start: u64) -> Result<Opened> {
    tags::hide_last(&mut source)?;
    let first_page = Page::unchecked(&mut source, start)?;
    let early_steps = Vec::new();
    let mut ogg =
        Ogg { source, position: start, link: None, is_among_first_pages: false, early_steps };
    let mut steps = Vec::new();
    let (first, serial) = loop {
        let goes_on = ogg.read_page(&mut steps)?;
        match ogg.link.as_ref().and_then(|link| Some((link.part()?, link.serial))) {
            Some(found) => break found,
            _ if !goes_on && first_page.is_sound() && Codec::of(first_page.body()).is_none() => {
                return Err(foreign::in_ogg(first_page.body())
                    .unwrap_or_else(|| FormatError::content("the Ogg file holds no audio")));
            }
            _ if !goes_on => return Err(damaged("Ogg", "its headers are not whole")),
            _ => {}
        }
    };
    let skipped_frames = ogg.start_frames(&mut steps)?.saturating_add(first.skipped_frames);
    ogg.early_steps = steps;
    let found_frames = ogg.last_granule(serial)?.map(|end| end.saturating_sub(skipped_frames));
    // A clock that jumps would tell a wrong length.
    let found_frames = found_frames.filter(|&frames| {
        frames as f64 <= crate::formats::MAX_TIME_S * f64::from(first.sample_rate_hz)
    });
    Ok(Opened { found_frames, ..Opened::new(ogg, first) })
}

impl Ogg {
    /// Reads on to the first page of sound, which tells the clock at the start.
    fn start_frames(&mut self, steps: &mut Vec<Step>) -> Result<u64> {
        while self.link.as_ref().is_some_and(|link| link.start_frames.is_none() && !link.is_ended)
            && Page::find(&mut self.source, self.position)?.is_some_and(|page| !page.is_first())
        {
            self.read_page(steps)?;
        }
        Ok(self.link.as_ref().and_then(|link| link.start_frames).unwrap_or(0))
    }

    fn last_granule(&mut self, serial: u64) -> Result<Option<u64>> {
        let (mut position, mut granule) =
            (self.source.length()?.saturating_sub(2 * MAX_PAGE_BYTES), None);
        while let Some(page) = Page::find(&mut self.source, position)? {
            granule = page.granule().filter(|_| page.serial() == serial).or(granule);
            position = page.end();
        }
        Ok(granule)
    }

    fn read_page(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        let Some(page) = Page::find(&mut self.source, self.position)? else {
            let length = self.source.length()?;
            self.end_link(length, steps)?;
            return Ok(false);
        };
        let starts_link = page.is_first() && !self.is_among_first_pages;
        if starts_link || self.link.as_ref().is_none_or(|link| link.is_ended) {
            self.end_link(page.position, steps)?;
        }
        (self.position, self.is_among_first_pages) = (page.end(), page.is_first());
        match (&mut self.link, Codec::of(page.body()).filter(|_| page.is_first())) {
            (None, Some(codec)) => self.link = Some(Link::new(&page, codec)),
            (Some(_), Some(_)) => {
                steps.push(Step::Remark("a second track of sound starts, and is left out".into()));
            }
            (Some(link), None) if link.serial == page.serial() => link.play(&page, steps)?,
            _ => {}
        }
        Ok(true)
    }

    /// Accounts for a missing last page, and for the bytes between the last sound page and `end`.
    fn end_link(&mut self, end: u64, steps: &mut Vec<Step>) -> Result<()> {
        let stray_bytes = end.saturating_sub(tags::skip(&mut self.source, self.position)?);
        match self.link.take() {
            Some(link) if !link.is_ended => {
                let page = Page::unchecked(&mut self.source, self.position)?;
                steps.push(link.frames_in_last(&page).map_or_else(
                    || Step::Remark("the Ogg stream is cut short: it has no last page".into()),
                    Step::Lost,
                ));
            }
            _ if stray_bytes > 0 => steps.push(Step::Remark(format!(
                "{stray_bytes} bytes are damaged or no sound; they are left out with any stream \
                 that they start"
            ))),
            _ => {}
        }
        Ok(())
    }
}

impl Stream for Ogg {
    fn advance(&mut self, steps: &mut Vec<Step>) -> Result<bool> {
        steps.append(&mut self.early_steps);
        match self.read_page(steps) {
            Err(FormatError::Content(cause)) => {
                steps.push(Step::Remark(format!("the rest is left out, as {cause}")));
                Ok(false)
            }
            outcome => outcome,
        }
    }
}
