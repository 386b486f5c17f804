//! Offline, a second thread finds and links the peaks ahead of the caller.
//!
//! That work depends only on the input and the settings, and is a third to two thirds of the whole.
//! A thread for each of the two steps would cost up to a tenth more, in peaks that go from core to core.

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

/// All that the thread needs to do as the decomposer would.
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

/// A block of input, and the frames that it completes. It goes to the thread and back, and is used again.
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
    /// Last, since the thread ends when the channels are dropped.
    _thread: Joined,
}

impl Scout {
    /// `None` where the system gives no threads.
    pub(super) fn spawn(brief: Brief) -> Option<Self> {
        let (to_caller, homeward) = channel();
        let (outward, foretold) = channel();
        let thread = thread::Builder::new().name("partialis-scout".into());
        let thread = thread.spawn(move || run(brief, foretold, to_caller)).ok()?;
        Some(Self {
            channels: brief.channels,
            outward,
            homeward: Mutex::new(homeward),
            legs_away: 0,
            spare: Vec::new(),
            leg: Leg::default(),
            taken: 0,
            _thread: Joined(Some(thread)),
        })
    }

    /// Hands the thread the next block of input. Channels that it lacks are silent.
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
            let leg = homeward.recv().expect("the scout's thread outlives its channels");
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
fn run(brief: Brief, legs: Receiver<Leg>, homeward: Sender<Leg>) {
    let Brief { sample_rate_hz, channels, settings, plan, capacity, .. } = brief;
    let (mut position, mut due) = (brief.position, brief.due);
    let mut input = Signal::new(channels, capacity.input_samples(sample_rate_hz));
    let mut fourier = Fourier::new(Fourier::size(capacity.window));
    let mut spotter = Spotter::new(sample_rate_hz, channels, &capacity);
    spotter.analyser.reset(plan.bands, brief.setup.hop_s);
    let mut linker = Linker::new(&capacity, &plan, None);
    linker.reset(&settings, &plan, &brief.setup);
    for mut leg in legs {
        leg.frames.clear();
        leg.peaks.clear();
        leg.points.clear();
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
            let earlier = spotter.onsets.latest();
            spotter.listen(&input, (position, plan.hop), &settings, &mut fourier);
            spotter.analyser.find_peaks(&settings, &mut fourier);
            let (peaks, is_attack) =
                (spotter.analyser.peaks(), spotter.follows_attack(position, plan.hop));
            linker.push(peaks, is_attack, |_| None, &mut ());
            leg.frames.push(Found {
                peaks: append(&mut leg.peaks, peaks),
                points: append(&mut leg.points, linker.points()),
                onsets: (spotter.onsets.latest() != earlier).then(|| spotter.onsets.clone().into()),
            });
            (position, due) = (position + plan.hop as i64, due + plan.hop as i64);
        }
        if homeward.send(leg).is_err() {
            return;
        }
    }
}

/// Returns where the items have gone.
fn append<T: Copy>(list: &mut Vec<T>, items: &[T]) -> Range<usize> {
    list.extend_from_slice(items);
    list.len() - items.len()..list.len()
}

/// A thread that is joined on drop.
struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        // Its panic has been reported where it happened.
        self.0.take().map(JoinHandle::join);
    }
}
