//! Fields of two variables in colour, side by side, each with a colour bar.

use std::ops::Range;

use plotters::coord::Shift;

use plotters::prelude::*;

use super::canvas::{Drawn, FONT, Panel};
use super::chart::{label, paint};

const PANEL: (u32, u32) = (720, 600);
const BAR_WIDTH: u32 = 120;
const TITLE_HEIGHT: u32 = 40;

/// The name of a variable, and its evenly spaced values.
#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub name: &'a str,
    pub values: &'a [f64],
}

pub struct HeatMap<'a> {
    pub title: String,
    pub quantity: String,
    pub across: Variable<'a>,
    pub up: Variable<'a>,
    /// By rows, from the first value of `up`.
    pub values: Vec<f64>,
}

impl Panel for HeatMap<'_> {
    const SIZE: (u32, u32) = PANEL;

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let (head, body) = area.split_vertically(TITLE_HEIGHT);
        head.margin(12, 0, 0, 0).titled(&self.title, (FONT, 22))?;
        let (field, bar) = body.split_horizontally(PANEL.0 - BAR_WIDTH);
        let levels = extent(&self.values);

        let mut chart = ChartBuilder::on(&field)
            .margin(10)
            .x_label_area_size(50)
            .y_label_area_size(80)
            .build_cartesian_2d(extent(self.across.values), extent(self.up.values))?;
        paint(&chart, |x, y| viridis((self.at(x, y) - levels.start) / (levels.end - levels.start)))?;
        label(&mut chart, self.across.name, self.up.name)?;

        let mut scale = ChartBuilder::on(&bar)
            .margin(10)
            .margin_bottom(60)
            .margin_left(2)
            .right_y_label_area_size(88)
            .build_cartesian_2d(0.0..1.0, levels)?;
        paint(&scale, |_, y| viridis(y))?;
        label(&mut scale, "", "")?;
        head.draw_text(
            &self.quantity,
            &(FONT, 20).into_text_style(&head),
            ((PANEL.0 - BAR_WIDTH) as i32 + 4, 24),
        )
    }
}

impl HeatMap<'_> {
    /// The field at these fractions of its width and height, by bilinear interpolation.
    fn at(&self, x: f64, y: f64) -> f64 {
        let neighbours = |fraction: f64, variable: Variable<'_>| {
            let (values, last) = (variable.values, variable.values.len() - 1);
            let place = last as f64 * if values[last] < values[0] { 1.0 - fraction } else { fraction };
            [(place as usize, 1.0 - place.fract()), ((place as usize + 1).min(last), place.fract())]
        };
        let row = |i: usize| {
            neighbours(x, self.across).map(|(j, w)| w * self.values[i * self.across.values.len() + j])
        };
        neighbours(y, self.up).iter().map(|&(i, w)| w * row(i).iter().sum::<f64>()).sum()
    }
}

fn viridis(level: f64) -> RGBColor {
    ViridisRGB::get_color(level.clamp(0.0, 1.0))
}

/// The range of `values`, widened if it is too narrow to have ticks.
fn extent(values: &[f64]) -> Range<f64> {
    let (low, high) = values.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
    let size = low.abs().max(high.abs());
    match size {
        ..1e-300 => -1.0..1.0,
        _ if high - low < 1e-5 * size => low - 1e-5 * size..high + 1e-5 * size,
        _ => low.max(-1e300)..high.min(1e300),
    }
}
