//! `plan.html`: one page that needs no other file, no script and no network.

mod assumptions;
mod left_out;
mod map;
mod shading;

use haps_plot::escape;
use haps_source::{Result, count};

use self::map::Map;
use crate::fleet::OUTCOMES;
use crate::sensitivity::Sensitivity;
use crate::words::{MEANINGS, percent, position, roughly, thousands};
use crate::{Fleet, Plan, Planner};

const STYLE: &str = include_str!("plan.css");
/// The most fleets beside the chosen one that get a small map.
const MOST_SMALL_MAPS: usize = 6;

/// A table of text. The columns from `first_number` on hold numbers.
fn table(header: &[&str], first_number: usize, rows: impl Iterator<Item = Vec<String>>) -> String {
    let cell = |tag: &str, column: usize, text: &str| {
        let class = if column >= first_number { " class=\"number\"" } else { "" };
        format!("<{tag}{class} dir=\"auto\">{}</{tag}>", escape(text))
    };
    let header: String =
        header.iter().enumerate().map(|(column, text)| cell("th", column, text)).collect();
    let row = |cells: Vec<String>| {
        format!(
            "<tr>{}</tr>\n",
            cells
                .iter()
                .enumerate()
                .map(|(column, text)| cell("td", column, text))
                .collect::<String>()
        )
    };
    format!(
        "<table><thead><tr>{header}</tr></thead><tbody>\n{}</tbody></table>\n",
        rows.map(row).collect::<String>()
    )
}

fn list(items: &[String]) -> String {
    format!(
        "<ul>{}</ul>\n",
        items.iter().map(|item| format!("<li>{}</li>\n", escape(item))).collect::<String>()
    )
}

/// The key to the map, which also gives the people of each outcome.
fn key(fleet: &Fleet) -> String {
    let item = |(outcome, name): (usize, &&str)| {
        let (people, meaning) = (thousands(fleet.people[outcome]), MEANINGS[outcome].0);
        format!("<li>{}<b>{people} {name}</b>: they {meaning}.</li>\n", map::swatch(outcome))
    };
    format!(
        "<ul class=\"key\">{}</ul>\n",
        OUTCOMES.iter().enumerate().map(item).collect::<String>()
    )
}

/// A bar for each fleet, parted by the outcomes.
fn shares(plan: &Plan) -> String {
    let bar = |fleet: &Fleet| {
        let parts = OUTCOMES.iter().zip(fleet.people).map(|(name, people)| {
            format!("<span class=\"{name}\" style=\"flex:{people}\"></span>")
        });
        let [served, hidden, weak, crowded] = fleet.people.map(thousands);
        format!(
            "<div class=\"fleet\"><b>{}: {}</b> ({})<div class=\"bar\">{}</div><span class=\"aside\">{served} served; {hidden} hidden, {weak} weak, {crowded} crowded</span></div>\n",
            count(fleet.platforms(), "platform"),
            percent(fleet.share),
            fleet.interval_text(),
            parts.collect::<String>()
        )
    };
    plan.fleets.iter().map(bar).collect()
}

fn other_maps(plan: &Plan, map: &Map) -> String {
    let others = plan.fleets.iter().filter(|fleet| fleet.platforms() != plan.chosen().platforms());
    let figure = |fleet: &Fleet| {
        let places: Vec<String> = fleet.positions_deg.iter().map(|&at| position(at, 3)).collect();
        format!(
            "<figure>{}<figcaption>{}, over {}</figcaption></figure>\n",
            map.small(fleet),
            count(fleet.platforms(), "platform"),
            places.join("; ")
        )
    };
    format!(
        "<div class=\"maps\">{}</div>\n",
        others.take(MOST_SMALL_MAPS).map(figure).collect::<String>()
    )
}

fn changes(fleet: &Fleet, sensitivities: &[Sensitivity]) -> String {
    let row = |Sensitivity { change, share }: &Sensitivity| match share {
        Ok(share) => vec![
            change.clone(),
            percent(*share),
            format!("{:+.1}", 100.0 * (share - fleet.share)).replace('-', "−"),
        ],
        Err(cause) => {
            vec![format!("{change} (not computed: {cause})"), String::new(), String::new()]
        }
    };
    table(&["If", "Served", "Points"], 1, sensitivities.iter().map(row))
}

pub(crate) fn html(
    planner: &Planner,
    plan: &Plan,
    sensitivities: &[Sensitivity],
) -> Result<String> {
    let (fleet, map, headline) =
        (plan.chosen(), Map::new(planner, plan)?, escape(&plan.headline()));
    let title = planner.prepared().case.settings.title.as_deref().map(escape);
    let platforms = fleet
        .positions_deg
        .iter()
        .enumerate()
        .map(|(number, &at)| vec![(number + 1).to_string(), position(at, 4)]);
    let each = roughly(plan.people as f64 / fleet.users.len() as f64);
    let unknown = if planner.prepared().relief().is_some() {
        " Pale blue is sea, or ground whose height was not read."
    } else {
        ""
    };
    let mut body = title
        .as_ref()
        .map_or(String::new(), |title| format!("<p class=\"aside\" dir=\"auto\">{title}</p>\n"));
    body += &format!("<h1>{headline}</h1>\n<p>{}</p>\n", escape(&plan.caveats().join(" ")));
    body += &format!(
        "<figure>{}<figcaption>Each mark is an active user, and stands for about {each} people. The numbered discs are the platforms. North is up.{unknown}</figcaption></figure>\n{}",
        map.large(fleet),
        key(fleet)
    );
    body += &table(&["Platform", "Flies over"], 2, platforms);
    body += &format!(
        "<h2>The share that each fleet serves</h2>\n{}{}",
        shares(plan),
        other_maps(plan, &map)
    );
    body += &format!("<h2>The largest places left out</h2>\n{}", left_out::html(planner, plan));
    body += &format!(
        "<h2>How far the answer moves</h2>\n<p>Each row changes one assumption, and keeps the {} in place. As planned, {} are served.</p>\n{}",
        count(fleet.platforms(), "platform"),
        percent(fleet.share),
        changes(fleet, sensitivities)
    );
    body += &format!("<h2>What was assumed</h2>\n{}", assumptions::html(planner));
    if !plan.remarks.warnings.is_empty() {
        body += &format!(
            "<h2>Warnings</h2>\n{}",
            list(&plan.remarks.warnings[..plan.remarks.warnings.len().min(20)])
        );
    }
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{STYLE}</style></head>\n<body>\n{body}\
         <p class=\"aside\">Made by haps {}. <code>haps run plan.toml</code> repeats the fleets' runs, and gives every table.</p>\n</body></html>\n",
        title.unwrap_or(headline),
        env!("CARGO_PKG_VERSION")
    ))
}
