//! Reads SPEAR's two text formats.

use super::TrackFormat;
use super::collector::{Collector, Key, TrackFile};
use super::limits::{MAX_BREAKPOINTS, whole};
use super::text::{Lines, Numbers};
use crate::formats::error::{FormatError, Result};
use crate::model::Breakpoint;

/// A spreadsheet may have put tabs, semicolons, commas or quotes between the words.
fn words(line: &str, commas_separate: bool) -> impl Iterator<Item = &str> {
    let separates =
        move |c: char| c.is_whitespace() || c == ';' || c == '"' || (commas_separate && c == ',');
    line.split(separates).filter(|word| !word.is_empty())
}

/// The format whose first line this is.
pub(super) fn format_named_by(line: &str) -> Option<TrackFormat> {
    match words(line, true).next()?.to_lowercase().as_str() {
        "par-text-partials-format" => Some(TrackFormat::Spear),
        "par-text-frame-format" => Some(TrackFormat::SpearFrames),
        _ => None,
    }
}

/// Reads from the line after the one that named `format`.
pub(super) fn read(mut lines: Lines, format: TrackFormat) -> Result<TrackFile> {
    let by_frame = format == TrackFormat::SpearFrames;
    let mut body = Body::after_header(&mut lines, by_frame)?;
    while lines.advance_in_body()? {
        let line = lines.line();
        let outcome = match body.partial.take() {
            _ if by_frame => body.read_frame(line),
            None => body.read_partial_header(line),
            Some((index, count)) => body.read_partial(line, index, count),
        };
        match outcome {
            Ok(()) => {}
            Err(Fault::Wrong(cause)) => return Err(lines.error(cause)),
            Err(Fault::Short(cause)) => {
                let error = lines.error(cause);
                if lines.advance_in_body()? {
                    return Err(error);
                }
                return body.finish(format, Some(error.to_string()));
            }
        }
    }
    let unit = if by_frame { "frames" } else { "partials" };
    let shortfall = match (body.promised, body.partial) {
        (Some(promised), _) if body.done < promised => {
            Some(format!("it holds {} of the {promised} {unit} that it states", body.done))
        }
        (_, Some((index, _))) => Some(format!("partial {index} has no points")),
        _ => None,
    };
    body.finish(format, shortfall)
}

enum Fault {
    /// The line ends early, which in the last line means that the file is cut short.
    Short(String),
    Wrong(String),
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self::Wrong(cause)
    }
}

#[derive(Default)]
struct Body {
    commas_separate: bool,
    /// Where a point has its time or index, its frequency and its amplitude.
    order: [usize; 3],
    /// Frames or partials that the header states, and that were read.
    promised: Option<u64>,
    done: u64,
    /// The index and point count of the partial whose points come next.
    partial: Option<(u64, u64)>,
    numbers: Numbers,
    collector: Collector,
}

impl Body {
    fn after_header(lines: &mut Lines, by_frame: bool) -> Result<Self> {
        let (first, count_key, data_key) = match by_frame {
            true => ("index", "frame-count", "frame-data"),
            false => ("time", "partials-count", "partials-data"),
        };
        let mut body = Self { order: [0, 1, 2], ..Self::default() };
        body.collector.lacks_phase = true;
        while lines.advance_in_body()? {
            let line = lines.line().to_lowercase();
            match words(&line, true).take(8).collect::<Vec<_>>().as_slice() {
                [key, ..] if *key == data_key => return Ok(body),
                [key, count, ..] if *key == count_key => {
                    body.promised = Some(body.count(count, key).map_err(|c| lines.error(c))?);
                }
                ["point-type", names @ ..] => {
                    let place = |name| names.iter().position(|&other| other == name);
                    let ([Some(a), Some(b), Some(c)], 3) =
                        ([first, "frequency", "amplitude"].map(place), names.len())
                    else {
                        let cause = format!("point-type must be {first} frequency amplitude");
                        return Err(lines.error(cause));
                    };
                    body.order = [a, b, c];
                    body.commas_separate = line.trim_end_matches(',').contains(',');
                }
                _ => {}
            }
        }
        Err(FormatError::Content(format!("the SPEAR file ends before a {data_key:?} line")))
    }

    fn count(&mut self, word: &str, name: &str) -> Result<u64, String> {
        match whole(self.numbers.parse(word, name)?, name)? {
            count @ ..=MAX_BREAKPOINTS => Ok(count),
            count => Err(format!("the {name} is {count}; the limit is {MAX_BREAKPOINTS}")),
        }
    }

    /// A spreadsheet pads short rows with commas, also where it kept each line in one cell.
    fn words<'a>(&self, line: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        words(line.trim_end_matches(','), self.commas_separate)
    }

    fn read_partial_header(&mut self, line: &str) -> Result<(), Fault> {
        let cause = || "a partial starts with its index, point count, start and end".to_owned();
        match self.words(line).take(5).collect::<Vec<_>>()[..] {
            [index, count, _, _] => {
                let index = whole(self.numbers.parse(index, "index")?, "index")?;
                let count = self.count(count, "point count")?;
                self.partial = (count > 0).then_some((index, count));
                self.done += u64::from(count == 0);
                Ok(())
            }
            [_, _, _, _, _] => Err(Fault::Wrong(cause())),
            _ => Err(Fault::Short(cause())),
        }
    }

    fn read_partial(&mut self, line: &str, index: u64, count: u64) -> Result<(), Fault> {
        // Partials that share an index stay apart, as they would after missing a frame.
        let frame = 2 * self.done;
        self.read_points(self.words(line), count, |body, time, point| {
            let point = Breakpoint { time_s: body.numbers.parse(time, "time")?, ..point };
            body.collector.push_in_frame(Key { index, ..Key::default() }, frame, point)
        })
    }

    fn read_frame(&mut self, line: &str) -> Result<(), Fault> {
        let mut words = self.words(line);
        let (Some(time), Some(count)) = (words.next(), words.next()) else {
            return Err(Fault::Short("a frame starts with its time and point count".into()));
        };
        let time_s = self.numbers.parse(time, "time")?;
        let count = self.count(count, "point count")?;
        self.read_points(words, count, |body, index, point| {
            let index = whole(body.numbers.parse(index, "index")?, "index")?;
            let key = Key { index, ..Key::default() };
            body.collector.push_in_frame(key, body.done, Breakpoint { time_s, ..point })
        })
    }

    /// `take` gets each point, and the word that is its time or its index.
    fn read_points<'a>(
        &mut self,
        mut words: impl Iterator<Item = &'a str>,
        count: u64,
        take: impl Fn(&mut Self, &str, Breakpoint) -> Result<(), String>,
    ) -> Result<(), Fault> {
        for read in 0..count {
            let (Some(a), Some(b), Some(c)) = (words.next(), words.next(), words.next()) else {
                return Err(Fault::Short(format!("it has {read} of its {count} points")));
            };
            let [first, frequency, amplitude] = self.order.map(|place| [a, b, c][place]);
            let point = Breakpoint {
                frequency_hz: self.numbers.parse(frequency, "frequency")?,
                amplitude: self.numbers.parse(amplitude, "amplitude")?,
                ..Breakpoint::default()
            };
            take(self, first, point)?;
        }
        if words.next().is_some() {
            return Err(Fault::Wrong(format!("it has more than its {count} points")));
        }
        self.done += 1;
        Ok(())
    }

    fn finish(mut self, format: TrackFormat, shortfall: Option<String>) -> Result<TrackFile> {
        if let Some(shortfall) = shortfall {
            let cause = format!("the file is cut short ({shortfall})");
            if self.collector.is_empty() {
                return Err(FormatError::Content(cause));
            }
            self.collector.warnings.push(format!("{cause}; read what comes before"));
        }
        Ok(self.collector.finish(format))
    }
}
