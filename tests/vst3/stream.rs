//! The bytes of a saved state.

use std::cell::RefCell;
use std::ffi::c_void;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::slice;

use crate::sdk::Class;
use crate::sdk::Steinberg::{IBStream, IBStreamTrait, kResultOk, tresult};

#[derive(Default)]
pub struct Stream(pub RefCell<Cursor<Vec<u8>>>);

impl Class for Stream {
    type Interfaces = (IBStream,);
}

unsafe fn report<T>(place: *mut T, value: T) -> tresult {
    if !place.is_null() {
        unsafe { place.write(value) };
    }
    kResultOk
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, bytes: *mut c_void, count: i32, done: *mut i32) -> tresult {
        let bytes = unsafe { slice::from_raw_parts_mut(bytes.cast(), count as usize) };
        unsafe { report(done, self.0.borrow_mut().read(bytes).unwrap() as i32) }
    }

    unsafe fn write(&self, bytes: *mut c_void, count: i32, done: *mut i32) -> tresult {
        let bytes = unsafe { slice::from_raw_parts(bytes.cast(), count as usize) };
        unsafe { report(done, self.0.borrow_mut().write(bytes).unwrap() as i32) }
    }

    unsafe fn seek(&self, by: i64, from: i32, position: *mut i64) -> tresult {
        let target = [SeekFrom::Start(by as u64), SeekFrom::Current(by), SeekFrom::End(by)];
        unsafe { report(position, self.0.borrow_mut().seek(target[from as usize]).unwrap() as i64) }
    }

    unsafe fn tell(&self, position: *mut i64) -> tresult {
        unsafe { report(position, self.0.borrow().position() as i64) }
    }
}
