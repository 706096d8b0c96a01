//! `plan.html`: one page that needs no other file, no script and no network.

mod assumptions;
mod left_out;
mod map;
mod people;
mod shading;

use haps_plot::escape;
use haps_source::{Result, count};

use self::map::Map;
use crate::sensitivity::Sensitivity;
use crate::trial::OUTCOMES;
use crate::words::{MEANINGS, percent, position, thousands};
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
        format!("<li><span class=\"{name}\"></span><b>{people} {name}</b>: they {meaning}.</li>\n")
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
        let broken: String = fleet
            .trial
            .broken_limits
            .iter()
            .map(|limit| format!("; <b>{}</b>", escape(limit)))
            .collect();
        format!(
            "<div class=\"fleet\"><b>{}: {}</b> ({})<div class=\"bar\">{}</div><span class=\"aside\">{served} served; {hidden} hidden, {weak} weak, {crowded} crowded{broken}</span></div>\n",
            count(fleet.platforms(), "platform"),
            percent(fleet.share),
            fleet.interval_text(),
            parts.collect::<String>()
        )
    };
    plan.fleets.iter().map(bar).collect()
}

fn other_maps(plan: &Plan, map: &Map) -> Result<String> {
    let others = plan.fleets.iter().filter(|fleet| fleet.platforms() != plan.chosen().platforms());
    let figure = |fleet: &Fleet| {
        let places: Vec<String> = fleet.positions_deg.iter().map(|&at| position(at, 3)).collect();
        Ok(format!(
            "<figure>{}<figcaption>{}, over {}</figcaption></figure>\n",
            map.small(fleet)?,
            count(fleet.platforms(), "platform"),
            places.join("; ")
        ))
    };
    let figures: Result<String> = others.take(MOST_SMALL_MAPS).map(figure).collect();
    Ok(format!("<div class=\"maps\">{}</div>\n", figures?))
}

fn changes(fleet: &Fleet, sensitivities: &[Sensitivity]) -> String {
    let row = |Sensitivity { change, difference }: &Sensitivity| match difference {
        Ok((difference, half_width)) => vec![
            change.clone(),
            percent((fleet.share + difference).clamp(0.0, 1.0)),
            format!("{:+.1} ± {:.1}", 100.0 * difference, (1e3 * half_width).ceil() / 10.0)
                .replace('-', "−"),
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
    let covered = if planner.prepared().site.covered.is_some() {
        " Green ground has a network already."
    } else {
        ""
    };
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
        "<figure>{}<figcaption>The colours are the people, mixed as their outcomes are, and paler where few live. The numbered discs are the platforms. North is up.{unknown}{covered}</figcaption></figure>\n{}",
        map.large(fleet)?,
        key(fleet)
    );
    body += &table(&["Platform", "Flies over"], 2, platforms);
    body += &format!(
        "<h2>The share that each fleet serves</h2>\n{}{}",
        shares(plan),
        other_maps(plan, &map)?
    );
    body += &format!("<h2>The largest places left out</h2>\n{}", left_out::largest(planner, plan));
    body += &format!(
        "<h2>How far the answer moves</h2>\n<p>Each row changes one assumption, and keeps the {} in place. As planned, {} are served. The change is found on the same drawn users, and has its 95% interval.</p>\n{}",
        count(fleet.platforms(), "platform"),
        percent(fleet.share),
        changes(fleet, sensitivities)
    );
    body += &format!(
        "<h2>What was assumed</h2>\n{}",
        assumptions::html(planner, fleet.trial.outcomes.len())
    );
    if let Some(rows) = &plan.districts {
        body += &format!("<h2>The districts</h2>\n{}", left_out::districts(rows));
    }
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
