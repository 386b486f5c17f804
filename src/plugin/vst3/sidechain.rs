//! The sidechain's bus. A host may make it mono or stereo, switch it off, or leave it out. The
//! framework takes only one that is as wide as the input, and reads it even where there is none.
//! It also reads it after writing the output, whose buffers Ardour shares with it.

use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::sdk::Steinberg::Vst::*;
use crate::lock::locked;

pub(super) struct SidechainBus {
    arrangement: AtomicU64,
    has_mono_input: AtomicBool,
    is_off: AtomicBool,
    /// The framework reads this copy. It is sized only while no block plays, so it is never contended.
    copy: Mutex<[Vec<f32>; 2]>,
}

impl SidechainBus {
    pub fn new() -> Self {
        Self {
            arrangement: SpeakerArr::kStereo.into(),
            has_mono_input: false.into(),
            is_off: false.into(),
            copy: Mutex::default(),
        }
    }

    pub fn is_at(media: MediaType, way: BusDirection, bus: i32) -> bool {
        (media, way, bus)
            == (MediaTypes_::kAudio as MediaType, BusDirections_::kInput as BusDirection, 1)
    }

    pub fn arrangement(&self) -> SpeakerArrangement {
        self.arrangement.load(Relaxed)
    }

    /// Takes the arrangements of the input and of any sidechain, whose first two channels are heard.
    pub fn arrange(&self, inputs: &[SpeakerArrangement]) {
        self.has_mono_input.store(inputs.first().is_some_and(|it| it.count_ones() == 1), Relaxed);
        inputs.get(1).inspect(|&&arrangement| self.arrangement.store(arrangement, Relaxed));
    }

    pub fn switch(&self, is_on: bool) {
        self.is_off.store(!is_on, Relaxed);
    }

    /// A host that knows no sidechain leaves it off.
    pub fn describe(&self, info: &mut BusInfo) {
        (info.channelCount, info.flags) = (self.arrangement().count_ones() as i32, 0);
    }

    pub fn prepare(&self, most_samples: usize) {
        locked(&self.copy).iter_mut().for_each(|channel| channel.resize(most_samples, 0.0));
    }

    /// Processes a block whose sidechain has as many channels as its input, or no buffers.
    pub unsafe fn fitted<T>(
        &self,
        block: &ProcessData,
        process: impl FnOnce(&mut ProcessData) -> T,
    ) -> T {
        let buses = unsafe { slice(block.inputs, block.numInputs) };
        let Some(&main) = buses.first() else {
            return process(&mut ProcessData { inputs: null_mut(), ..*block });
        };
        let bus = buses.get(1).filter(|_| !self.is_off.load(Relaxed));
        let given = bus.map_or(&[][..], |bus| unsafe {
            slice(bus.__field0.channelBuffers32, bus.numChannels)
        });
        let channel = |index: usize| {
            given
                .get(index)
                .filter(|it| !it.is_null())
                .map(|&it| unsafe { slice(it, block.numSamples) })
        };
        let (is_mono, mut copy) = (self.has_mono_input.load(Relaxed), self.copy.try_lock());
        let mut channels = match (channel(0), copy.as_deref_mut()) {
            (Some(left), Ok([first, second])) if left.len() <= first.len() => {
                let is_stereo = self.arrangement().count_ones() != 1;
                let right = channel(1).filter(|_| is_stereo).unwrap_or(left);
                for ((first, second), (&left, &right)) in
                    first.iter_mut().zip(&mut *second).zip(left.iter().zip(right))
                {
                    (*first, *second) =
                        (if is_mono { 0.5 * left + 0.5 * right } else { left }, right);
                }
                Some([first.as_mut_ptr(), second.as_mut_ptr()])
            }
            _ => None,
        };
        let mut inputs = [
            main,
            AudioBusBuffers { numChannels: 2 - i32::from(is_mono), silenceFlags: 0, ..main },
        ];
        inputs[1].__field0.channelBuffers32 =
            channels.as_mut().map_or(null_mut(), |it| it.as_mut_ptr());
        process(&mut ProcessData { inputs: inputs.as_mut_ptr(), numInputs: 2, ..*block })
    }
}

/// A host's array, which may be null.
pub(super) unsafe fn slice<'a, T>(first: *const T, count: i32) -> &'a [T] {
    match usize::try_from(count) {
        Ok(count) if !first.is_null() => unsafe { std::slice::from_raw_parts(first, count) },
        _ => &[],
    }
}
