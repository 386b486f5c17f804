//! The test host's side of the editor's window.

use std::ptr::null_mut;

use crate::handlers::Call;
use crate::host::{Host, LIBRARY};
use crate::sdk::ComPtr;
use crate::sdk::Steinberg::Vst::{IEditControllerTrait, ViewType};
use crate::sdk::Steinberg::*;

impl Host {
    pub fn player(rate_hz: f64) -> Self {
        let mut host = Self::of_class(&LIBRARY, c"PartialisPlayer1", false);
        host.activate(rate_hz);
        host
    }

    pub fn open_editor(&mut self, parent: usize, scale: Option<f64>) {
        let view =
            unsafe { ComPtr::from_raw(self.controller.createView(ViewType::kEditor)) }.unwrap();
        self.view = Some(view.clone());
        unsafe { view.setFrame(self.handlers.as_com_ref().unwrap().as_ptr()) };
        if let Some(scale) = scale {
            self.scale_editor(scale);
        }
        let mut rect = ViewRect { left: 0, top: 0, right: 0, bottom: 0 };
        assert_eq!(unsafe { view.getSize(&mut rect) }, kResultOk);
        *self.handlers.editor_size.lock().unwrap() = [rect.right as u32, rect.bottom as u32];
        let platform =
            if cfg!(windows) { kPlatformTypeHWND } else { kPlatformTypeX11EmbedWindowID };
        assert_eq!(unsafe { view.attached(parent as _, platform) }, kResultOk);
    }

    pub fn close_editor(&mut self) {
        if let Some(view) = self.view.take() {
            unsafe {
                view.removed();
                view.setFrame(null_mut());
            }
        }
    }

    pub fn scale_editor(&mut self, scale: f64) {
        let view = self.view.as_ref().unwrap().cast::<IPlugViewContentScaleSupport>().unwrap();
        assert_eq!(unsafe { view.setContentScaleFactor(scale as f32) }, kResultOk);
    }

    /// The room that the host makes for the editor.
    pub fn editor_size(&self) -> [u32; 2] {
        *self.handlers.editor_size.lock().unwrap()
    }

    pub fn is_dirty(&self) -> bool {
        self.calls.iter().any(|(call, _)| *call == Call::Dirty)
    }
}
