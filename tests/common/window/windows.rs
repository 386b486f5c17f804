//! A host's window on Windows, worked with made-up input.

// SAFETY: every pointer is to a local that outlives the call, and Windows checks the handles.

use std::cell::Cell;
use std::mem::zeroed;
use std::ptr::{null, null_mut};

use tiny_skia::Pixmap;
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::Graphics::Gdi::{GetDC, ReleaseDC};
use windows_sys::Win32::Graphics::OpenGL::*;
use windows_sys::Win32::UI::HiDpi::*;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::*;
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::w;

use super::desktop::{Input, SCREEN_SIZE, picture_of};

thread_local! {
    static HOST_KEYS: Cell<usize> = const { Cell::new(0) };
}

pub struct Screen {
    window: HWND,
}

impl Screen {
    pub fn new(dpi: u32) -> Self {
        HOST_KEYS.set(0);
        unsafe {
            SetProcessDpiAwarenessContext(DPI_AWARENESS_CONTEXT_PER_MONITOR_AWARE);
            assert_eq!(GetDpiForSystem(), dpi, "set the screen's scale before this test");
            let class =
                WNDCLASSW { lpfnWndProc: Some(hear), lpszClassName: w!("Host"), ..zeroed() };
            RegisterClassW(&class);
            let (style, none) = (WS_POPUP | WS_VISIBLE | WS_CLIPCHILDREN, null_mut());
            let (name, [width, height]) = (class.lpszClassName, SCREEN_SIZE.map(i32::from));
            let window = CreateWindowExW(
                0,
                name,
                name,
                style,
                0,
                0,
                width,
                height,
                none,
                none,
                none,
                null(),
            );
            assert!(!window.is_null());
            SetForegroundWindow(window);
            Self { window }
        }
    }

    pub fn parent(&self) -> usize {
        self.window as usize
    }

    pub fn editor_size(&self) -> [u32; 2] {
        unsafe {
            let mut rect = zeroed();
            assert_ne!(GetClientRect(self.editor(), &mut rect), 0);
            [rect.right as u32, rect.bottom as u32]
        }
    }

    pub fn start(&mut self, input: Input) {
        match input {
            Input::Point([x, y]) => assert_ne!(unsafe { SetCursorPos(x, y) }, 0),
            Input::ButtonDown => unsafe { mouse_event(MOUSEEVENTF_LEFTDOWN, 0, 0, 0, 0) },
            Input::ButtonUp => unsafe { mouse_event(MOUSEEVENTF_LEFTUP, 0, 0, 0, 0) },
            Input::Keys(keys) => {
                keys.split('+').for_each(|name| send_key(name, 0));
                keys.rsplit('+').for_each(|name| send_key(name, KEYEVENTF_KEYUP));
            }
        }
    }

    pub fn is_input_made(&mut self) -> bool {
        true
    }

    /// Returns how many key presses have reached the host so far.
    pub fn serve_events(&mut self) -> usize {
        serve_messages();
        HOST_KEYS.get()
    }

    /// It is read from the back buffer, which Mesa keeps after a swap. Debian 12's Wine puts no child window's OpenGL
    /// on the screen, whatever program draws it.
    pub fn picture(&self, size: [u32; 2]) -> Pixmap {
        let [width, height] = size.map(|it| it as i32);
        let bottom = self.editor_size()[1] as i32 - height;
        let mut pixels = vec![0_u8; (4 * width * height) as usize];
        unsafe {
            let surface = GetDC(self.editor());
            let context = wglCreateContext(surface);
            assert_ne!(wglMakeCurrent(surface, context), 0);
            glReadBuffer(GL_BACK);
            let place = pixels.as_mut_ptr().cast();
            glReadPixels(0, bottom, width, height, GL_BGRA_EXT, GL_UNSIGNED_BYTE, place);
            wglMakeCurrent(null_mut(), null_mut());
            wglDeleteContext(context);
            ReleaseDC(self.editor(), surface);
        }
        picture_of(pixels.rchunks(4 * width as usize).flatten().copied().collect(), size)
    }

    fn editor(&self) -> HWND {
        unsafe { GetWindow(self.window, GW_CHILD) }
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        unsafe { DestroyWindow(self.window) };
    }
}

/// One turn of this thread's message loop. It ends with a frame, as another may always be due.
pub fn serve_messages() {
    unsafe {
        let mut next: MSG = zeroed();
        while next.message != WM_PAINT && PeekMessageW(&mut next, null_mut(), 0, 0, PM_REMOVE) != 0
        {
            TranslateMessage(&next);
            DispatchMessageW(&next);
        }
    }
}

unsafe extern "system" fn hear(window: HWND, message: u32, key: WPARAM, more: LPARAM) -> LRESULT {
    HOST_KEYS.set(HOST_KEYS.get() + usize::from(message == WM_KEYDOWN));
    unsafe { DefWindowProcW(window, message, key, more) }
}

fn send_key(name: &str, flags: KEYBD_EVENT_FLAGS) {
    let key = match name {
        "ctrl" => VK_CONTROL,
        "shift" => VK_SHIFT,
        "space" => VK_SPACE,
        "Return" => VK_RETURN,
        "Escape" => VK_ESCAPE,
        "F5" => VK_F5,
        _ => name.parse::<char>().unwrap().to_ascii_uppercase() as u16,
    };
    unsafe { keybd_event(key as u8, MapVirtualKeyW(key.into(), MAPVK_VK_TO_VSC) as u8, flags, 0) };
}
