//! One quantity against time.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::canvas::{Drawn, FONT, Panel, tick};

pub struct History {
    pub name: &'static str,
    pub points: Vec<(f64, f64)>,
}

fn extent(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (value.min(low), value.max(high)));
    if high - low > 1e-9 * high.abs() + 1e-100 {
        low - margin * (high - low)..high + margin * (high - low)
    } else {
        low - 1.0 - low.abs()..high + 1.0 + high.abs()
    }
}

impl Panel for History {
    const SIZE: (u32, u32) = (480, 360);

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let points = self.points.iter().copied();
        let mut chart = ChartBuilder::on(area)
            .caption(self.name, (FONT, 22))
            .margin(20)
            .x_label_area_size(45)
            .y_label_area_size(70)
            .build_cartesian_2d(
                extent(points.clone().map(|point| point.0), 0.0),
                extent(points.clone().map(|point| point.1), 0.05),
            )?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .x_desc("t")
            .x_labels(5)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 20))
            .draw()?;
        chart.draw_series(LineSeries::new(points, Palette99::pick(3).stroke_width(2))).map(drop)
    }
}
