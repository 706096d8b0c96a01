//! The map of a fleet, as SVG within the page.

use base64::prelude::{BASE64_STANDARD, Engine};
use haps_plot::escape;
use haps_source::{Result, printable};
use haps_tables::Points;

use super::people::{self, Frame};
use super::shading;
use crate::{Fleet, Plan, Planner};

const WIDTH: f64 = 1000.0;
/// The least and the greatest height, as shares of the width.
const SHAPES: [f64; 2] = [0.45, 1.2];
/// The pixels across the people of the main map, and of a small one.
const PIXELS: [usize; 2] = [800, 400];
/// The most corners of an outline that a map draws, which keeps the page under 5 MB.
const MOST_CORNERS: usize = 40_000;
const MOST_NAMES: usize = 12;
const PLATFORM_RADIUS: f64 = 17.0;
/// The width and the height of a letter on a phone, where names are largest beside the map.
const LETTER: [f64; 2] = [15.0, 30.0];

/// The radius of a named place's dot.
const DOT_RADIUS: f64 = 4.0;

fn image(size: &str, png: &[u8]) -> String {
    let data = BASE64_STANDARD.encode(png);
    format!("<image {size} preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>")
}

/// What all the fleets' maps share.
pub(super) struct Map<'a> {
    planner: &'a Planner<'a>,
    /// The north-west corner.
    corner_m: [f64; 2],
    metres_per_unit: f64,
    height: f64,
    /// The relief and the outline.
    ground: String,
    named: Option<&'a Points>,
}

impl<'a> Map<'a> {
    pub fn new(planner: &'a Planner, plan: &Plan) -> Result<Self> {
        let prepared = planner.prepared();
        let (region, radius_m) = (
            prepared.site.region.as_ref(),
            prepared.case.settings.users.radius_km.map(|km| km * 1e3),
        );
        let mut all = prepared.site.user_box().to_vec();
        all.extend(plan.fleets.iter().flat_map(|fleet| &fleet.positions_m));
        let [west, south] =
            all.iter().fold([f64::MAX; 2], |low, at| [low[0].min(at[0]), low[1].min(at[1])]);
        let [east, north] =
            all.iter().fold([f64::MIN; 2], |high, at| [high[0].max(at[0]), high[1].max(at[1])]);
        let [across_m, down_m] = [east - west, north - south].map(|side| 1.12 * side.max(2000.0));
        let width_m = across_m.max(down_m / SHAPES[1]);
        let height_m = down_m.max(width_m * SHAPES[0]);
        let mut map = Self {
            planner,
            corner_m: [west.midpoint(east) - width_m / 2.0, south.midpoint(north) + height_m / 2.0],
            metres_per_unit: width_m / WIDTH,
            height: WIDTH * height_m / width_m,
            ground: String::new(),
            named: prepared
                .landmarks()
                .or(prepared.site.listed_places().map(|listed| listed.0))
                .filter(|places| places.name.is_some()),
        };
        let (size, [left, top]) = (map.size(), map.corner_m);
        let mut ground =
            match prepared.relief_around(&[map.corner_m, [left + width_m, top - height_m]])? {
                Some(relief) => {
                    image(&size, &shading::png(&relief, map.corner_m, [width_m, height_m])?)
                }
                None => format!("<rect {size} fill=\"#f1f1ee\"/>"),
            };
        let mut outline = region.map_or(String::new(), |region| {
            format!("<path d=\"{}\"/>", map.outline(region.outline()))
        });
        if let Some(radius_m) = radius_m {
            let [x, y] = map.unit([0.0; 2]);
            outline += &format!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{:.1}\"/>",
                radius_m / map.metres_per_unit
            );
        }
        ground += &format!("<g fill=\"none\" stroke=\"#444\" stroke-width=\"1.5\">{outline}</g>");
        if let Some(covered) = &prepared.site.covered {
            let outline = map.outline(covered.outline());
            ground += &format!(
                "<path d=\"{outline}\" fill=\"#009e73\" fill-opacity=\"0.25\" fill-rule=\"evenodd\" stroke=\"#009e73\"/>"
            );
        }
        map.ground = format!("<svg id=\"ground\" {size}>{ground}</svg>");
        Ok(map)
    }

    fn size(&self) -> String {
        format!("width=\"{WIDTH}\" height=\"{:.1}\"", self.height)
    }

    fn unit(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            (x - self.corner_m[0]) / self.metres_per_unit,
            (self.corner_m[1] - y) / self.metres_per_unit,
        ]
    }

    fn outline(&self, rings: &[Vec<[f64; 2]>]) -> String {
        let stride = rings.iter().map(Vec::len).sum::<usize>().div_ceil(MOST_CORNERS).max(1);
        let of_ring = |ring: &Vec<[f64; 2]>| {
            let corners = ring
                .iter()
                .step_by(stride)
                .map(|&at| self.unit(at))
                .map(|[x, y]| format!("{x:.1} {y:.1} "));
            format!("M{}z", corners.collect::<String>())
        };
        rings.iter().filter(|ring| ring.len() > 2 * stride).map(of_ring).collect()
    }

    /// The people, in so many `columns` of pixels, and then the platforms.
    fn marks(&self, fleet: &Fleet, columns: usize) -> Result<String> {
        let rows = (self.height / WIDTH * columns as f64).round() as usize;
        let frame = Frame {
            corner_m: self.corner_m,
            pixel_m: self.metres_per_unit * WIDTH / columns as f64,
            columns,
            rows,
        };
        let has_towns = self.planner.prepared().site.has_towns();
        let mut svg = image(
            &self.size(),
            &people::png(&frame, &self.planner.census, &fleet.tallies, has_towns)?,
        );
        for (number, &at_m) in fleet.positions_m.iter().enumerate() {
            let [x, y] = self.unit(at_m);
            svg += &format!(
                "<g class=\"platform\" transform=\"translate({x:.1} {y:.1})\"><circle r=\"{PLATFORM_RADIUS}\" fill=\"#111\" fill-opacity=\"0.75\" stroke=\"#fff\" stroke-width=\"3\"/><text text-anchor=\"middle\" dy=\"0.35em\">{}</text></g>",
                number + 1
            );
        }
        Ok(svg)
    }

    /// The names of the largest places, each beside its dot, where it covers no platform and no other name.
    fn names(&self, fleet: &Fleet) -> String {
        let Some(places) = self.named else { return String::new() };
        let mut order: Vec<usize> = (0..places.len()).collect();
        if let Some(people) = &places.population {
            order.sort_by(|&a, &b| people[b].total_cmp(&people[a]));
        }
        // Each is a centre, and half a width and a height.
        let mut taken: Vec<([f64; 2], [f64; 2])> =
            fleet.positions_m.iter().map(|&at| (self.unit(at), [PLATFORM_RADIUS; 2])).collect();
        let mut texts = Vec::new();
        for place in order.into_iter().take(4 * MOST_NAMES) {
            let (name, [x, y]) = (printable(&places.label(place), 24), self.unit(places.xy(place)));
            let half = [LETTER[0] * name.chars().count() as f64 / 2.0, LETTER[1] / 2.0];
            let is_free = |centre: &[f64; 2]| {
                let is_inside = (0..2).all(|axis| {
                    centre[axis] >= half[axis]
                        && centre[axis] + half[axis] <= [WIDTH, self.height][axis]
                });
                is_inside
                    && taken.iter().all(|(other, reach)| {
                        (0..2).any(|axis| {
                            (centre[axis] - other[axis]).abs() > half[axis] + reach[axis]
                        })
                    })
            };
            // A place under a platform's disc has its name beside that.
            let clear = |reach: f64| {
                [[1.0, 0.0], [-1.0, 0.0], [0.0, -1.0], [0.0, 1.0]].map(|side| (side, reach))
            };
            let is_under = taken[..fleet.platforms()]
                .iter()
                .any(|(at, _)| (at[0] - x).hypot(at[1] - y) < PLATFORM_RADIUS);
            let sides = clear(DOT_RADIUS + 2.0)
                .into_iter()
                .chain(clear(2.0 * PLATFORM_RADIUS + 1.0).into_iter().filter(|_| is_under));
            let centre = |([east, south], reach): ([f64; 2], f64)| {
                [x + east * (reach + half[0]), y + south * (reach + half[1])]
            };
            let Some(([east, south], reach)) =
                sides.into_iter().find(|&side| is_free(&centre(side)))
            else {
                continue;
            };
            taken.extend([(centre(([east, south], reach)), half), ([x, y], [DOT_RADIUS; 2])]);
            // The text keeps its near edge by the dot, whatever the size of its letters.
            let (anchor, dy) =
                (["end", "middle", "start"][(east + 1.0) as usize], 0.35 + 0.5 * south);
            texts.push(format!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{DOT_RADIUS}\" fill=\"#fff\" stroke=\"#111\" stroke-width=\"2\"/><text x=\"{:.1}\" y=\"{:.1}\" dy=\"{dy:.2}em\" text-anchor=\"{anchor}\">{}</text>",
                x + east * reach,
                y + south * reach,
                escape(&name)
            ));
        }
        texts.into_iter().take(MOST_NAMES).collect()
    }

    /// A bar of a round number of kilometres, at most a quarter of the width.
    fn scale(&self) -> String {
        let most_km = WIDTH / 4.0 * self.metres_per_unit / 1e3;
        let decade = 10f64.powf(most_km.log10().floor());
        let km = [5.0, 2.0, 1.0]
            .map(|step| step * decade)
            .into_iter()
            .find(|&km| km <= most_km)
            .unwrap_or(decade);
        let (length, y) = (km * 1e3 / self.metres_per_unit, self.height - 18.0);
        format!(
            "<path d=\"M20 {y:.1}h{length:.1}\" stroke=\"#111\" stroke-width=\"4\"/><text x=\"20\" y=\"{:.1}\">{km} km</text>",
            y - 10.0
        )
    }

    fn svg(&self, fleet: &Fleet, content: &str) -> String {
        let (height, platforms) = (self.height, haps_source::count(fleet.platforms(), "platform"));
        format!(
            "<svg class=\"map\" viewBox=\"0 0 {WIDTH} {height:.1}\" role=\"img\" aria-label=\"Who is served by {platforms}\">{content}</svg>"
        )
    }

    /// The page's main map, which holds the ground for the others.
    pub fn large(&self, fleet: &Fleet) -> Result<String> {
        let marks = self.marks(fleet, PIXELS[0])?;
        Ok(self.svg(fleet, &[&self.ground[..], &marks, &self.names(fleet), &self.scale()].concat()))
    }

    pub fn small(&self, fleet: &Fleet) -> Result<String> {
        Ok(self.svg(fleet, &format!("<use href=\"#ground\"/>{}", self.marks(fleet, PIXELS[1])?)))
    }
}
