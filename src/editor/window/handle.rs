//! What a host does to an open window.

use nice_plug::editor::dpi::NativeSize;
use nice_plug::editor::{Editor, EditorHandle, ParentWindowHandle};
use nice_plug_egui::EguiEditorHandle;
use nice_plug_egui::baseview::{self, Error};

use super::Window;

/// The framework's handle, but for scaling: that one takes the host's scale only where the system
/// has none.
pub struct Handle {
    framework: EguiEditorHandle,
    window: Window,
}

impl Handle {
    pub(super) fn new(framework: EguiEditorHandle, window: &Window) -> Self {
        Self { framework, window: window.clone() }
    }
}

impl EditorHandle for Handle {
    type Window = baseview::Window;
    type Error = Error;

    fn set_fallback_scale_factor(&self, scale: f64, open: &Self::Window) -> Result<(), Error> {
        if self.window.set_host_scale(scale) {
            self.set_size(self.window.size(), open)?;
            self.state_changed();
        }
        Ok(())
    }

    fn adjust_size(&self, size: NativeSize<u32>, _: &Self::Window) -> Option<NativeSize<u32>> {
        Some(self.window.allowed_size(size))
    }

    fn set_size(&self, size: NativeSize<u32>, open: &Self::Window) -> Result<(), Error> {
        self.framework.set_size(size, open)
    }

    fn set_parent(&self, parent: ParentWindowHandle, open: &Self::Window) -> Result<(), Error> {
        self.framework.set_parent(parent, open)
    }

    fn show(&self, open: &Self::Window) -> Result<(), Error> {
        self.framework.show(open)
    }

    fn hide(&self, open: &Self::Window) -> Result<(), Error> {
        self.framework.hide(open)
    }

    fn run_until_closed(open: Self::Window) -> Result<(), Error> {
        EguiEditorHandle::run_until_closed(open)
    }

    fn host_main_thread_callback(&self, open: &Self::Window) {
        self.framework.host_main_thread_callback(open);
    }

    fn state_changed(&self) {
        self.framework.state_changed();
    }

    fn param_value_changed(&self, _: &str, _: f32) {
        self.state_changed();
    }

    fn param_modulation_changed(&self, _: &str, _: f32) {
        self.state_changed();
    }
}
