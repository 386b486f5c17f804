//! One call of `process`, with its automation and notes.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ptr::null_mut;

use crate::host::Event;
use crate::sdk::Steinberg::Vst::{self, *};
use crate::sdk::Steinberg::{kNotImplemented, kResultOk, tresult};
use crate::sdk::{Class, ComPtr, ComWrapper};
use crate::signal::Sent;

/// Replaces one mono block by the plugin's output, and returns the notes that it sent. With no
/// `sidechain` channels it passes one input bus.
pub fn process(
    processor: &ComPtr<IAudioProcessor>,
    block: &mut [f32],
    sidechain: &mut [*mut f32],
    events: &[(usize, Event)],
) -> Vec<(u64, Sent)> {
    let (mut points, mut notes) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for &(time, event) in events {
        let time = time as i32;
        match event {
            Event::Set(id, value) => points.entry(id).or_default().push((time, value)),
            Event::Note { is_on, key, id } => notes.push(note(time, is_on, key, id)),
            Event::Express { id: noteId, kind: typeId, value } => notes.push(Vst::Event {
                r#type: Event_::EventTypes_::kNoteExpressionValueEvent as u16,
                __field0: Event__type0 {
                    noteExpressionValue: NoteExpressionValueEvent { typeId, noteId, value },
                },
                ..note(time, true, 0, noteId)
            }),
        }
    }
    let queues = points.into_iter().map(|(id, points)| ComWrapper::new(Queue { id, points }));
    let (changes, notes) =
        (ComWrapper::new(Changes(queues.collect())), ComWrapper::new(Notes(notes.into())));
    let sent = ComWrapper::new(Notes(RefCell::default()));
    let mut input = block.to_vec();
    let mut channels = [[input.as_mut_ptr()], [block.as_mut_ptr()]];
    let bus = |channels: &mut [*mut f32]| AudioBusBuffers {
        numChannels: channels.len() as i32,
        silenceFlags: 0,
        __field0: AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() },
    };
    let (mut input_buses, mut output_bus) =
        ([bus(&mut channels[0]), bus(sidechain)], bus(&mut channels[1]));
    let mut data = ProcessData {
        processMode: 0,
        symbolicSampleSize: 0,
        numSamples: block.len() as i32,
        numInputs: 1 + i32::from(!sidechain.is_empty()),
        numOutputs: 1,
        inputs: input_buses.as_mut_ptr(),
        outputs: &mut output_bus,
        inputParameterChanges: changes.as_com_ref().unwrap().as_ptr(),
        outputParameterChanges: null_mut(),
        inputEvents: notes.as_com_ref().unwrap().as_ptr(),
        outputEvents: sent.as_com_ref().unwrap().as_ptr(),
        processContext: null_mut(),
    };
    assert_eq!(unsafe { processor.process(&mut data) }, kResultOk);
    sent.0.take().iter().map(|event| (event.sampleOffset as u64, read(event))).collect()
}

fn read(event: &Vst::Event) -> Sent {
    let fields = event.__field0;
    // SAFETY: the type says which field is set.
    unsafe {
        match event.r#type as Event_::EventTypes {
            Event_::EventTypes_::kNoteOnEvent => {
                let NoteOnEvent { noteId, pitch, velocity, .. } = fields.noteOn;
                Sent::On { id: noteId, key: pitch, velocity: velocity.into() }
            }
            Event_::EventTypes_::kNoteOffEvent => Sent::Off(fields.noteOff.noteId),
            _ => {
                let NoteExpressionValueEvent { typeId, noteId, value } = fields.noteExpressionValue;
                assert_eq!(typeId, NoteExpressionTypeIDs_::kTuningTypeID);
                Sent::Tuning(noteId, 240.0 * (value - 0.5))
            }
        }
    }
}

fn note(sampleOffset: i32, is_on: bool, pitch: i16, noteId: i32) -> Vst::Event {
    let (channel, tuning, velocity) = (0, 0.0, 0.8);
    let (kind, __field0) = if is_on {
        let noteOn = NoteOnEvent { channel, pitch, tuning, velocity, length: 0, noteId };
        (Event_::EventTypes_::kNoteOnEvent, Event__type0 { noteOn })
    } else {
        let noteOff = NoteOffEvent { channel, pitch, tuning, velocity, noteId };
        (Event_::EventTypes_::kNoteOffEvent, Event__type0 { noteOff })
    };
    Vst::Event {
        busIndex: 0,
        sampleOffset,
        ppqPosition: 0.0,
        flags: 0,
        r#type: kind as u16,
        __field0,
    }
}

struct Changes(Vec<ComWrapper<Queue>>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        self.0.len() as i32
    }

    unsafe fn getParameterData(&self, index: i32) -> *mut IParamValueQueue {
        self.0[index as usize].as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
        null_mut()
    }
}

struct Queue {
    id: ParamID,
    points: Vec<(i32, f64)>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id
    }

    unsafe fn getPointCount(&self) -> i32 {
        self.points.len() as i32
    }

    unsafe fn getPoint(&self, index: i32, time: *mut i32, value: *mut f64) -> tresult {
        unsafe { (*time, *value) = self.points[index as usize] };
        kResultOk
    }

    unsafe fn addPoint(&self, _: i32, _: f64, _: *mut i32) -> tresult {
        kNotImplemented
    }
}

struct Notes(RefCell<Vec<Vst::Event>>);

impl Class for Notes {
    type Interfaces = (IEventList,);
}

impl IEventListTrait for Notes {
    unsafe fn getEventCount(&self) -> i32 {
        self.0.borrow().len() as i32
    }

    unsafe fn getEvent(&self, index: i32, event: *mut Vst::Event) -> tresult {
        unsafe { event.write(self.0.borrow()[index as usize]) };
        kResultOk
    }

    unsafe fn addEvent(&self, event: *mut Vst::Event) -> tresult {
        self.0.borrow_mut().push(unsafe { *event });
        kResultOk
    }
}
