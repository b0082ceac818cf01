//! What all charts share.

use plotters::coord::CoordTranslate;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::canvas::{Drawn, FONT, tick};

pub type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// Fills the chart with `colour(x, y)`, where both run from 0 to 1.
pub fn paint<B: DrawingBackend>(chart: &Chart<'_, B>, colour: impl Fn(f64, f64) -> RGBColor) -> Drawn<B> {
    let area = chart.plotting_area().strip_coord_spec();
    let (width, height) = area.dim_in_pixel();
    let centre = |pixel: u32, count: u32| (f64::from(pixel) + 0.5) / f64::from(count);
    let pixel = |(row, column)| {
        let RGBColor(red, green, blue) = colour(centre(column, width), 1.0 - centre(row, height));
        [red, green, blue]
    };
    let pixels = (0..height).flat_map(|row| (0..width).map(move |column| (row, column))).flat_map(pixel);
    let image: Option<BitMapElement<'_, (i32, i32)>> =
        BitMapElement::with_owned_buffer((0, 0), (width, height), pixels.collect());
    image.map_or(Ok(()), |image| area.draw(&image))
}

pub fn label<B: DrawingBackend>(chart: &mut Chart<'_, B>, across: &str, up: &str) -> Drawn<B> {
    chart
        .configure_mesh()
        .disable_mesh()
        .x_desc(across)
        .y_desc(up)
        .x_label_formatter(&tick)
        .y_label_formatter(&|value| format!(" {} ", tick(value)))
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 20))
        .draw()
}

pub fn legend<'a, B: DrawingBackend + 'a, C: CoordTranslate>(
    chart: &mut ChartContext<'a, B, C>,
    position: SeriesLabelPosition,
) -> Drawn<B> {
    chart
        .configure_series_labels()
        .position(position)
        .label_font((FONT, 16))
        .background_style(WHITE.mix(0.9))
        .border_style(BLACK.mix(0.4))
        .draw()
}
