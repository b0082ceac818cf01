//! Regions of absolute stability.

use std::ops::Range;

use linops::Complex64;
use plotters::coord::Shift;
use plotters::prelude::*;
use tableau::{AdditiveTableau, ButcherTableau, ExponentialTableau, Record, Tableau};

use super::canvas::{self, Drawn, FONT, Panel};
use super::chart::{label, paint};
use crate::files::Target;

/// From the outermost region to the innermost.
const SHADES: [RGBColor; 3] = [RGBColor(198, 219, 239), RGBColor(107, 174, 214), RGBColor(8, 81, 156)];

type Stable<'a> = Box<dyn Fn(Complex64) -> bool + 'a>;

/// Regions in one complex plane, each painted over those before it.
struct Plane<'a> {
    title: String,
    variable: &'static str,
    regions: Vec<(String, Stable<'a>)>,
}

fn bounded(amplification: Complex64) -> bool {
    amplification.norm_sqr() <= 1.0 + 1e-9
}

fn single<'a>(title: String, variable: &'static str, t: &ButcherTableau) -> Plane<'a> {
    let function = t.stability_function();
    Plane { title, variable, regions: vec![("|R| ≤ 1".into(), Box::new(move |z| bounded(function.at(z))))] }
}

/// The z_E that are stable for every z_I on a ray. By the maximum principle the imaginary axis stands for
/// the half-plane.
fn joint<'a>(title: String, t: &AdditiveTableau) -> Plane<'a> {
    let along = |rays: &[Complex64]| -> Stable<'a> {
        let points = rays.iter().flat_map(|ray| (-8..=24).map(move |i| ray * 10f64.powf(f64::from(i) / 4.0)));
        let (points, function): (Vec<_>, _) =
            ([Complex64::ZERO].into_iter().chain(points).collect(), t.stability_function());
        Box::new(move |z| points.iter().all(|&implicit| bounded(function.at(z, implicit))))
    };
    let (left, up) = (-Complex64::ONE, Complex64::I);
    let regions = [
        ("z_I = 0", along(&[])),
        ("all real z_I ≤ 0", along(&[left])),
        ("all Re z_I ≤ 0", along(&[left, up, -up])),
    ];
    Plane { title, variable: "z_E", regions: regions.map(|(name, stable)| (name.into(), stable)).into() }
}

fn exponential(title: String, t: &ExponentialTableau) -> Plane<'_> {
    let region = |linear: f64| -> (String, Stable<'_>) {
        let amplification = t.amplification(move |k, scale| matfun::phi(k, scale * linear).into());
        (format!("hL = {linear}"), Box::new(move |z| bounded(amplification(z))))
    };
    Plane { title, variable: "hN'", regions: [-10.0, -3.0, 0.0].map(region).into() }
}

pub fn stability(target: &Target, record: &Record) -> anyhow::Result<()> {
    let name = record.name.clone();
    let planes = match &record.tableau {
        Tableau::Butcher(t) => vec![single(name, "z", t)],
        Tableau::Additive(t) => vec![
            joint(format!("{name}: joint regions"), t),
            single(format!("{name}: implicit part"), "z_I", t.implicit()),
        ],
        Tableau::Exponential(t) => vec![exponential(name, t)],
        _ => anyhow::bail!("this kind of tableau cannot be drawn"),
    };
    canvas::save(target, &planes)
}

impl Plane<'_> {
    /// A square about the real axis that holds the bounded part of the first region's edge.
    fn window(&self) -> [Range<f64>; 2] {
        let stable = &self.regions[0].1;
        let mut edge = vec![Complex64::new(-1.0, 1.0), Complex64::ONE];
        // Rays near the imaginary axis are left out, as the edge may run along it for ever.
        for ray in (0..=8).chain(14..=24).map(|i| Complex64::cis(std::f64::consts::PI * f64::from(i) / 24.0))
        {
            let points = (0..100).map(|i| ray * 0.5 * 1.06f64.powi(i));
            edge.extend(points.filter(|&z| stable(z) != stable(1.06 * z)));
        }
        let (left, right, top) = edge
            .iter()
            .fold((0.0, 0.0, 0.0), |(left, right, top), z| (z.re.min(left), z.re.max(right), z.im.max(top)));
        let (middle, half) = (0.5 * (left + right), 1.3 * top.max(0.5 * (right - left)));
        [middle - half..middle + half, -half..half]
    }
}

impl Panel for Plane<'_> {
    const SIZE: (u32, u32) = (660, 680);

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let [across, up] = self.window();
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 22))
            .margin(15)
            .x_label_area_size(50)
            .y_label_area_size(65)
            .build_cartesian_2d(across.clone(), up.clone())?;
        let shades = &SHADES[usize::from(self.regions.len() == 1)..];
        let at = |range: &Range<f64>, fraction: f64| range.start + fraction * (range.end - range.start);
        paint(&chart, |x, y| {
            let z = Complex64::new(at(&across, x), at(&up, y));
            self.regions
                .iter()
                .zip(shades)
                .rev()
                .find(|((_, stable), _)| stable(z))
                .map_or(WHITE, |(_, shade)| *shade)
        })?;
        label(&mut chart, &format!("Re {}", self.variable), &format!("Im {}", self.variable))?;
        for ((name, _), &shade) in self.regions.iter().zip(shades) {
            let axes = [[(across.start, 0.0), (across.end, 0.0)], [(0.0, up.start), (0.0, up.end)]]
                .map(|ends| PathElement::new(ends, BLACK.mix(0.2)));
            chart
                .draw_series(axes)?
                .label(name)
                .legend(move |(x, y)| Rectangle::new([(x, y - 6), (x + 18, y + 6)], shade.filled()));
        }
        super::chart::legend(&mut chart, SeriesLabelPosition::UpperRight)
    }
}
