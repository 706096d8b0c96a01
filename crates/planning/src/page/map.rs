//! The map of a fleet, as SVG within the page.

use base64::prelude::{BASE64_STANDARD, Engine};
use haps_plot::escape;
use haps_source::{Result, printable};
use haps_tables::Points;

use super::shading;
use crate::fleet::OUTCOMES;
use crate::{Fleet, Plan, Planner};

const WIDTH: f64 = 1000.0;
/// The least and the greatest height, as shares of the width.
const SHAPES: [f64; 2] = [0.45, 1.2];
/// For each outcome, a path about its position. They differ in shape too, for a page in black and white.
const MARKS: [&str; 4] = [
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0z",
    "m0-9l8.5 15h-17z",
    "m-6-6h12v12h-12z",
    "m0-8l7 8l-7 8l-7-8z",
];
/// The most users and corners of an outline that a map draws, which keep the page under 5 MB.
const MOST_MARKS: usize = 8000;
const MOST_CORNERS: usize = 40_000;
const MOST_NAMES: usize = 12;
const PLATFORM_RADIUS: f64 = 17.0;
/// The width and the height of a letter on a phone, where names are largest beside the map.
const LETTER: [f64; 2] = [15.0, 30.0];

/// One mark alone, for the key.
pub(super) fn swatch(outcome: usize) -> String {
    format!(
        "<svg viewBox=\"-10 -10 20 20\"><path class=\"{}\" d=\"M0 0{}\"/></svg>",
        OUTCOMES[outcome], MARKS[outcome]
    )
}

/// What all the fleets' maps share.
pub(super) struct Map<'a> {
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
        let (prepared, users) = (planner.prepared(), &plan.chosen().users);
        let (region, radius_m) = (
            prepared.site.region.as_ref(),
            prepared.case.settings.users.radius_km.map(|km| km * 1e3),
        );
        let mut all: Vec<[f64; 2]> = (0..users.len()).map(|user| users.xy(user)).collect();
        all.extend(plan.fleets.iter().flat_map(|fleet| &fleet.positions_m));
        let [west, south] =
            all.iter().fold([f64::MAX; 2], |low, at| [low[0].min(at[0]), low[1].min(at[1])]);
        let [east, north] =
            all.iter().fold([f64::MIN; 2], |high, at| [high[0].max(at[0]), high[1].max(at[1])]);
        let [across_m, down_m] = [east - west, north - south].map(|side| 1.12 * side.max(2000.0));
        let width_m = across_m.max(down_m / SHAPES[1]);
        let height_m = down_m.max(width_m * SHAPES[0]);
        let mut map = Self {
            corner_m: [west.midpoint(east) - width_m / 2.0, south.midpoint(north) + height_m / 2.0],
            metres_per_unit: width_m / WIDTH,
            height: WIDTH * height_m / width_m,
            ground: String::new(),
            named: prepared
                .landmarks()
                .or(prepared.site.listed_places().map(|listed| listed.0))
                .filter(|places| places.name.is_some()),
        };
        let size = format!("width=\"{WIDTH}\" height=\"{:.1}\"", map.height);
        let mut ground = match prepared.relief() {
            Some(relief) => {
                let png = BASE64_STANDARD.encode(shading::png(
                    relief,
                    map.corner_m,
                    [width_m, height_m],
                )?);
                format!(
                    "<image {size} preserveAspectRatio=\"none\" href=\"data:image/png;base64,{png}\"/>"
                )
            }
            None => format!("<rect {size} fill=\"#f1f1ee\"/>"),
        };
        let mut outline = region.map_or(String::new(), |region| {
            format!("<path d=\"{}\"/>", map.outline(&region.rings))
        });
        if let Some(radius_m) = radius_m {
            let [x, y] = map.unit([0.0; 2]);
            outline += &format!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{:.1}\"/>",
                radius_m / map.metres_per_unit
            );
        }
        ground += &format!(
            "<g fill=\"none\" stroke=\"#444\" stroke-width=\"1.5\" stroke-dasharray=\"7 4\">{outline}</g>"
        );
        map.ground = format!("<svg id=\"ground\" {size}>{ground}</svg>");
        Ok(map)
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

    /// The users, with those who are left out on top, and then the platforms.
    fn marks(&self, fleet: &Fleet) -> String {
        let mut svg = String::new();
        for (outcome, name) in OUTCOMES.iter().enumerate() {
            let users = (0..fleet.users.len().min(MOST_MARKS))
                .filter(|&user| fleet.outcomes[user] == outcome);
            let marks = users
                .map(|user| self.unit(fleet.users.xy(user)))
                .map(|[x, y]| format!("M{x:.1} {y:.1}{}", MARKS[outcome]));
            let edge = if outcome > 0 { "#222" } else { "none" };
            svg += &format!(
                "<path class=\"{name}\" stroke=\"{edge}\" stroke-width=\"0.8\" d=\"{}\"/>",
                marks.collect::<String>()
            );
        }
        for (number, &at_m) in fleet.positions_m.iter().enumerate() {
            let [x, y] = self.unit(at_m);
            svg += &format!(
                "<g class=\"platform\" transform=\"translate({x:.1} {y:.1})\"><circle r=\"{PLATFORM_RADIUS}\" fill=\"#111\" stroke=\"#fff\" stroke-width=\"3\"/><text text-anchor=\"middle\" dy=\"0.35em\">{}</text></g>",
                number + 1
            );
        }
        svg
    }

    /// The names of the largest places, each where it covers no platform and no other name.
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
            let Some([x, y]) = [-0.8, 0.8, -1.5, 1.5]
                .map(|lines| [x, y + lines * LETTER[1]])
                .into_iter()
                .find(is_free)
            else {
                continue;
            };
            taken.push(([x, y], half));
            texts.push(format!(
                "<text x=\"{x:.1}\" y=\"{y:.1}\" dy=\"0.35em\" text-anchor=\"middle\">{}</text>",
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
    pub fn large(&self, fleet: &Fleet) -> String {
        self.svg(
            fleet,
            &[&self.ground[..], &self.marks(fleet), &self.names(fleet), &self.scale()].concat(),
        )
    }

    pub fn small(&self, fleet: &Fleet) -> String {
        self.svg(fleet, &format!("<use href=\"#ground\"/>{}", self.marks(fleet)))
    }
}
