//! How a level becomes a colour and a line width.

use egui::{Color32, ColorImage, Context, TextureHandle, TextureOptions};

use crate::editor::history::Dot;
use crate::editor::theme;

/// The levels from the brightest shade down to the faintest.
pub(super) const RANGE_DB: f32 = 66.0;
const PROFILE_TEXELS: usize = 64;
/// The half-width, in pixels and with its soft edge, of the profile in the last column.
const MAX_REACH_PX: f32 = 9.0;

/// Lines are textured strips, which need half the vertices of feathered ones. Each column of the
/// texture is the cross-section of one width, with an edge one pixel wide.
pub(super) fn line_profiles(context: &Context) -> TextureHandle {
    let share = |texel: usize| (texel as f32 + 0.5) / PROFILE_TEXELS as f32;
    let pixels = (0..PROFILE_TEXELS * PROFILE_TEXELS).map(|texel| {
        let reach_px = MAX_REACH_PX * share(texel % PROFILE_TEXELS);
        let across = (2.0 * share(texel / PROFILE_TEXELS) - 1.0).abs();
        Color32::from_white_alpha((255.0 * reach_px * (1.0 - across)) as u8)
    });
    let image = ColorImage::new([PROFILE_TEXELS; 2], pixels.collect());
    context.load_texture("line profiles", image, TextureOptions::LINEAR)
}

/// The look of one level.
#[derive(Clone, Copy)]
pub(super) struct Nib {
    pub color: Color32,
    /// From the line's middle to the outside of its soft edge.
    pub reach: f32,
    /// The texture's column for this width.
    pub profile: f32,
}

/// The colours of a layer from faintest to brightest.
#[derive(Clone, Copy)]
pub(super) enum Palette {
    Partials,
    /// The same but opaque, to hide the lines under it.
    Covering,
    Tint(Color32),
    /// Each note's colour, and grey for what belongs to none.
    Notes,
}

impl Palette {
    /// `strength` is from 0 to 1. Lightness rises with it, so no hue has to be told apart.
    pub fn color(self, strength: f32) -> Color32 {
        const PARTIALS: [Color32; 5] = [
            Color32::from_rgb(40, 70, 150),
            Color32::from_rgb(44, 112, 214),
            Color32::from_rgb(62, 166, 248),
            Color32::from_rgb(128, 218, 255),
            Color32::from_rgb(238, 252, 255),
        ];
        match self {
            Self::Partials => {
                let stop = (4.0 * strength).min(3.999);
                let [below, above] = [0, 1].map(|step| PARTIALS[stop as usize + step]);
                let color = below.lerp_to_gamma(above, stop.fract());
                color.gamma_multiply((0.3 + 2.4 * strength).min(1.0))
            }
            Self::Covering => theme::PLOT.blend(Self::Partials.color(strength)),
            Self::Tint(color) => {
                let color = color.lerp_to_gamma(theme::TEXT, (strength - 0.75).max(0.0));
                color.gamma_multiply((0.14 + 1.15 * strength).min(1.0))
            }
            Self::Notes => Self::Tint(theme::FAINT).color(strength),
        }
    }

    fn of_hue(self, hue: usize) -> Self {
        match (self, theme::NOTES.get(hue.wrapping_sub(1))) {
            (Self::Notes, Some(&color)) => Self::Tint(color),
            _ => self,
        }
    }
}

/// Steps of strength that differ in look.
const STEPS: usize = 48;
const HUES: usize = 16;

/// The look of every level of one layer.
pub(super) struct Ink {
    /// The step of each shade.
    steps: [u8; Dot::SHADES],
    nibs: Box<[[Nib; STEPS]; HUES]>,
    /// How much less detail than usual its lines need.
    pub coarseness: f32,
}

impl Ink {
    /// `weight` scales the widths.
    pub fn new(palette: Palette, top_db: f32, weight: f32, pixels_per_point: f32) -> Self {
        let nib = |palette: Palette, step: usize| {
            let strength = step as f32 / (STEPS - 1) as f32;
            let width_px = weight * (0.9 + 1.7 * strength.powi(2)) * pixels_per_point;
            let reach_px = (0.5 * width_px + 0.5).clamp(1.0, MAX_REACH_PX);
            Nib {
                color: palette.color(strength),
                reach: reach_px / pixels_per_point,
                profile: reach_px / MAX_REACH_PX,
            }
        };
        let row = |hue: usize| std::array::from_fn(|step| nib(palette.of_hue(hue), step));
        let nibs = if matches!(palette, Palette::Notes) {
            std::array::from_fn(row)
        } else {
            [row(0); HUES]
        };
        let step =
            |shade| (strength(Dot::db_of_shade(shade), top_db) * (STEPS - 1) as f32 + 0.5) as u8;
        Self { steps: std::array::from_fn(step), nibs: Box::new(nibs), coarseness: 1.0 }
    }

    pub fn faded(mut self, opacity: f32) -> Self {
        let nibs = self.nibs.as_flattened_mut();
        nibs.iter_mut().for_each(|nib| nib.color = nib.color.gamma_multiply(opacity));
        self
    }

    /// For lines that lie behind others.
    pub fn coarse(self) -> Self {
        Self { coarseness: 2.0, ..self }
    }

    pub fn nib(&self, dot: Dot) -> Nib {
        self.nibs[usize::from(dot.hue())][usize::from(self.steps[dot.shade()])]
    }
}

/// Where a level lies in the range below `top_db`, from 0 to 1.
pub(super) fn strength(level_db: f32, top_db: f32) -> f32 {
    (1.0 + (level_db - top_db) / RANGE_DB).clamp(0.0, 1.0)
}
