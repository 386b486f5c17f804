//! Offline, two threads find and link the peaks ahead of the caller.
//!
//! That work depends only on the input and the settings. Its share of the whole varies widely with
//! them, so it is cut in two: three stages keep two cores busy where two would not.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use super::linker::Linker;
use super::plan::{Capacity, Plan};
use super::spotter::Spotter;
use super::stream::cleaned;
use crate::analysis::OnsetDetector;
use crate::model::{Peak, Settings, Signal, TrackPoint, TrackingSetup};
use crate::numeric::Fourier;

/// All that the threads need to do as the decomposer would.
#[derive(Clone, Copy)]
pub(super) struct Brief {
    pub(super) sample_rate_hz: f64,
    pub(super) channels: usize,
    pub(super) settings: Settings,
    pub(super) setup: TrackingSetup,
    pub(super) plan: Plan,
    pub(super) capacity: Capacity,
    /// Where the first peaks lie, and how far the input has got when they are found.
    pub(super) position: i64,
    pub(super) due: i64,
}

/// A block of input, and the frames that it completes. It goes round the threads, and is used again.
#[derive(Default)]
struct Leg {
    audio: Vec<Vec<f32>>,
    frames: Vec<Found>,
    peaks: Vec<Peak>,
    points: Vec<TrackPoint>,
}

struct Found {
    peaks: Range<usize>,
    points: Range<usize>,
    follows_attack: bool,
    /// The detector, if it has found something since the frame before.
    onsets: Option<Box<OnsetDetector>>,
}

pub(super) struct Scout {
    channels: usize,
    outward: Sender<Leg>,
    /// The mutex is never locked. It only keeps an engine `Sync`.
    homeward: Mutex<Receiver<Leg>>,
    legs_away: usize,
    spare: Vec<Leg>,
    /// The leg that is being read, and how many of its frames have been taken.
    leg: Leg,
    taken: usize,
    /// Last, since the threads end when the channels are dropped.
    _threads: [Joined; 2],
}

impl Scout {
    /// `None` where the system gives no threads.
    pub(super) fn spawn(brief: Brief) -> Option<Self> {
        let (to_linker, spotted) = channel();
        let (to_caller, homeward) = channel();
        let (outward, foretold) = channel();
        let spotting = Joined::spawn("partialis-peaks", move || spot(brief, foretold, to_linker))?;
        let Some(linking) =
            Joined::spawn("partialis-links", move || link(brief, spotted, to_caller))
        else {
            drop(outward);
            return None;
        };
        Some(Self {
            channels: brief.channels,
            outward,
            homeward: Mutex::new(homeward),
            legs_away: 0,
            spare: Vec::new(),
            leg: Leg::default(),
            taken: 0,
            _threads: [spotting, linking],
        })
    }

    /// Hands the threads the next block of input. Channels that it lacks are silent.
    pub(super) fn foretell(&mut self, block: &[&[f32]]) {
        let length = block.iter().map(|samples| samples.len()).min().unwrap_or(0);
        let mut leg = self.spare.pop().unwrap_or_default();
        leg.audio.resize(self.channels, Vec::new());
        for (channel, audio) in leg.audio.iter_mut().enumerate() {
            audio.clear();
            audio.extend(block.get(channel).unwrap_or(&&[][..]).iter().copied().map(cleaned));
            audio.resize(length, 0.0);
        }
        // A thread that has died shows in `advance`.
        self.outward.send(leg).ok();
        self.legs_away += 1;
    }

    /// Waits for the next frame, and brings `onsets` up to it.
    pub(super) fn advance(&mut self, onsets: &mut OnsetDetector) {
        while self.taken == self.leg.frames.len() {
            self.legs_away = self.legs_away.checked_sub(1).expect("all input is foretold");
            let homeward = self.homeward.get_mut().unwrap_or_else(PoisonError::into_inner);
            let leg = homeward.recv().expect("the scout's threads outlive its channels");
            self.spare.push(std::mem::replace(&mut self.leg, leg));
            self.taken = 0;
        }
        if let Some(found) = self.leg.frames[self.taken].onsets.take() {
            *onsets = *found;
        }
        self.taken += 1;
    }

    pub(super) fn peaks(&self) -> &[Peak] {
        &self.leg.peaks[self.leg.frames[self.taken - 1].peaks.clone()]
    }

    /// See [`Linker::points`].
    pub(super) fn points(&self) -> &[TrackPoint] {
        &self.leg.points[self.leg.frames[self.taken - 1].points.clone()]
    }
}

/// Takes the input in as the decomposer does, since a window may reach for the newest sample.
fn spot(brief: Brief, legs: Receiver<Leg>, onward: Sender<Leg>) {
    let Brief { sample_rate_hz, channels, settings, plan, capacity, .. } = brief;
    let (mut position, mut due) = (brief.position, brief.due);
    let mut input = Signal::new(channels, capacity.input_samples(sample_rate_hz));
    let mut fourier = Fourier::new(Fourier::size(capacity.window));
    let mut spotter = Spotter::new(sample_rate_hz, channels, &capacity);
    spotter.analyser.reset(plan.bands, brief.setup.hop_s);
    for mut leg in legs {
        leg.frames.clear();
        leg.peaks.clear();
        let mut done = 0;
        loop {
            let count = ((due - input.end()).max(0) as usize).min(leg.audio[0].len() - done);
            for (channel, audio) in leg.audio.iter().enumerate() {
                input.write(channel, &audio[done..][..count]);
            }
            input.advance(count);
            done += count;
            if input.end() < due {
                break;
            }
            let (earlier, first) = (spotter.onsets.latest(), leg.peaks.len());
            spotter.listen(&input, (position, plan.hop), &settings, &mut fourier);
            spotter.analyser.find_peaks(&settings, &mut fourier);
            leg.peaks.extend_from_slice(spotter.analyser.peaks());
            leg.frames.push(Found {
                peaks: first..leg.peaks.len(),
                points: 0..0,
                follows_attack: spotter.follows_attack(position, plan.hop),
                onsets: (spotter.onsets.latest() != earlier).then(|| spotter.onsets.clone().into()),
            });
            (position, due) = (position + plan.hop as i64, due + plan.hop as i64);
        }
        if onward.send(leg).is_err() {
            return;
        }
    }
}

fn link(brief: Brief, legs: Receiver<Leg>, onward: Sender<Leg>) {
    let mut linker = Linker::new(&brief.capacity, &brief.plan, None);
    linker.reset(&brief.settings, &brief.plan, &brief.setup);
    for mut leg in legs {
        leg.points.clear();
        for frame in &mut leg.frames {
            linker.push(&leg.peaks[frame.peaks.clone()], frame.follows_attack, |_| None, &mut ());
            frame.points = leg.points.len()..leg.points.len() + linker.points().len();
            leg.points.extend_from_slice(linker.points());
        }
        if onward.send(leg).is_err() {
            return;
        }
    }
}

/// A thread that is joined on drop.
struct Joined(Option<JoinHandle<()>>);

impl Joined {
    fn spawn(name: &str, run: impl FnOnce() + Send + 'static) -> Option<Self> {
        Some(Self(Some(thread::Builder::new().name(name.into()).spawn(run).ok()?)))
    }
}

impl Drop for Joined {
    fn drop(&mut self) {
        // Its panic has been reported where it happened.
        self.0.take().map(JoinHandle::join);
    }
}
