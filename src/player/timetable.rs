//! Finds the strands that sound at any time, without a search.

use super::{Point, Strand, Trace};

const PAGE_S: f64 = 0.1;
/// Bounds the work of a hop. The faintest strands beyond it are not heard.
const MAX_ON_A_PAGE: usize = 4_096;

/// A strand, ready to be read. One that is not heard covers no time.
pub(super) struct Lane {
    pub trace: Trace,
    start_s: f64,
    end_s: f64,
    steps_per_s: f64,
    pub ratio: f32,
    gain: f32,
}

impl Lane {
    #[inline]
    pub fn covers(&self, time_s: f64) -> bool {
        (self.start_s <= time_s) & (time_s < self.end_s)
    }

    /// The trace's point with the strand's gain, and its time in the trace.
    #[inline]
    pub fn read(&self, time_s: f64) -> (Point, f64) {
        let place = (time_s - self.start_s) * self.steps_per_s;
        let point = self.trace.at(place);
        (
            Point { amplitude: point.amplitude.map(|it| it * self.gain), ..point },
            place * self.trace.step_s,
        )
    }
}

pub(super) struct Timetable {
    /// One for each strand.
    lanes: Vec<Lane>,
    /// For each stretch of time the strands that reach into it, the loudest first.
    pages: Vec<Vec<u32>>,
}

impl Timetable {
    /// With a `solo`, only those strands are heard.
    pub fn new(strands: &[Strand], solo: Option<&[usize]>) -> Self {
        let is_heard = |number: usize| {
            !strands[number].is_erased
                && solo.is_none_or(|solo| solo.binary_search(&number).is_ok())
        };
        let lane = |(number, strand): (usize, &Strand)| Lane {
            trace: strand.trace.clone(),
            start_s: strand.start_s,
            end_s: if is_heard(number) { strand.end_s() } else { strand.start_s },
            steps_per_s: strand.step_s().recip(),
            ratio: strand.ratio,
            gain: strand.gain,
        };
        let lanes: Vec<_> = strands.iter().enumerate().map(lane).collect();
        let mut heard: Vec<_> = (0..strands.len()).filter(|&number| is_heard(number)).collect();
        heard.sort_by_cached_key(|&number| std::cmp::Reverse(strands[number].peak().to_bits()));
        let mut pages = Vec::new();
        for number in heard {
            let (first, last) = (page(lanes[number].start_s), page(lanes[number].end_s));
            pages.resize(pages.len().max(last + 1), Vec::new());
            for page in pages[first..=last].iter_mut().filter(|page| page.len() < MAX_ON_A_PAGE) {
                page.push(number as u32);
            }
        }
        Self { lanes, pages }
    }

    #[inline]
    pub fn lane(&self, number: u32) -> Option<&Lane> {
        self.lanes.get(number as usize)
    }

    /// Those that cover a time, the loudest first.
    #[inline]
    pub fn at(&self, time_s: f64) -> impl Iterator<Item = (u32, &Lane)> {
        let numbers = self.pages.get(page(time_s)).map_or(&[][..], Vec::as_slice);
        numbers
            .iter()
            .map(|&number| (number, &self.lanes[number as usize]))
            .filter(move |(_, lane)| lane.covers(time_s))
    }
}

fn page(time_s: f64) -> usize {
    (time_s / PAGE_S) as usize
}
