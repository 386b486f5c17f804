//! Pixels, rules and text.

use std::io;

use ab_glyph::{Font, FontRef, PxScaleFont, ScaleFont, point};
use tiny_skia::{Color, Pixmap};

pub(super) const WIDTH: usize = 1_600;
pub(super) const HEIGHT: usize = 900;
const TEXT_PX: f32 = 19.0;
const TEXT: Rgb = [232.0, 234.0, 240.0];

/// Red, green and blue, from 0 to 255.
pub(super) type Rgb = [f32; 3];

/// Which end of a text stands at its position, and which way it runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Left,
    Centre,
    Right,
    CentreUpwards,
}

pub(super) struct Canvas {
    pixmap: Pixmap,
    font: PxScaleFont<FontRef<'static>>,
}

impl Canvas {
    pub(super) fn new() -> io::Result<Self> {
        let mut pixmap =
            Pixmap::new(WIDTH as u32, HEIGHT as u32).ok_or(io::ErrorKind::OutOfMemory)?;
        pixmap.fill(Color::from_rgba8(22, 24, 30, 255));
        let font = FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT);
        Ok(Self { pixmap, font: font.map_err(io::Error::other)?.into_scaled(TEXT_PX) })
    }

    /// A pixel outside the canvas is left out.
    pub(super) fn blend(&mut self, x: i32, y: i32, colour: Rgb, opacity: f32) {
        if (0..WIDTH as i32).contains(&x) && (0..HEIGHT as i32).contains(&y) {
            let pixel = &mut self.pixmap.data_mut()[4 * (y as usize * WIDTH + x as usize)..];
            for (old, new) in pixel.iter_mut().zip(colour) {
                *old = (f32::from(*old) + opacity * (new - f32::from(*old)) + 0.5) as u8;
            }
        }
    }

    /// A level or upright line, with both its ends.
    pub(super) fn rule(&mut self, from: [f32; 2], to: [f32; 2], opacity: f32) {
        for x in from[0] as i32..=to[0] as i32 {
            for y in from[1] as i32..=to[1] as i32 {
                self.blend(x, y, TEXT, opacity);
            }
        }
    }

    /// `at` is halfway up the digits.
    pub(super) fn text(&mut self, text: &str, at: [f32; 2], anchor: Anchor) {
        let glyphs: Vec<_> = text.chars().map(|letter| self.font.scaled_glyph(letter)).collect();
        let width: f32 = glyphs.iter().map(|glyph| self.font.h_advance(glyph.id)).sum();
        let mut pen = match anchor {
            Anchor::Left => 0.0,
            Anchor::Right => -width,
            Anchor::Centre | Anchor::CentreUpwards => -0.5 * width,
        };
        for mut glyph in glyphs {
            glyph.position = point(pen, (0.3 * TEXT_PX).round());
            pen += self.font.h_advance(glyph.id);
            let Some(outline) = self.font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                let (along, down) = (corner.x as i32 + x as i32, corner.y as i32 + y as i32);
                let upwards = anchor == Anchor::CentreUpwards;
                let (x, y) = if upwards { (down, -along) } else { (along, down) };
                // Light strokes on a dark ground look thinner than they are.
                let opacity = coverage.clamp(0.0, 1.0).powf(0.7);
                self.blend(at[0] as i32 + x, at[1] as i32 + y, TEXT, opacity);
            });
        }
    }

    pub(super) fn png(&self) -> io::Result<Vec<u8>> {
        self.pixmap.encode_png().map_err(io::Error::other)
    }
}
