//! One HTML page that needs no other file, no script and no network.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::canvas::escape;

const STYLE: &str = include_str!("report.css");

/// A table of text.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    /// The heading of each column.
    pub header: Vec<String>,
    /// The cells, row by row.
    pub rows: Vec<Vec<String>>,
}

/// A part of the report. All its text is shown as text.
#[derive(Clone, Debug, Default)]
pub struct Chapter {
    /// A short name, for the contents.
    pub name: String,
    /// The heading of the part.
    pub title: String,
    /// The command that makes it.
    pub command: String,
    /// Its figures, each as the text of an SVG file.
    pub svgs: Vec<String>,
    /// A table of sentences, always shown.
    pub findings: Option<Grid>,
    /// Tables that open on a click, each with its caption.
    pub details: Vec<(String, Grid)>,
}

fn table(grid: &Grid, class: &str) -> String {
    let header: String =
        grid.header.iter().map(|name| format!("<th>{}</th>", escape(name))).collect();
    let cell = |(text, name): (&String, &String)| {
        let verdict = if ["holds", "fails"].contains(&text.as_str()) {
            format!(" class=\"{text}\"")
        } else {
            String::new()
        };
        format!("<td data-label=\"{}\"{verdict}>{}</td>", escape(name), escape(text))
    };
    let row = |cells: &Vec<String>| {
        format!("<tr>{}</tr>\n", cells.iter().zip(&grid.header).map(cell).collect::<String>())
    };
    let rows: String = grid.rows.iter().map(row).collect();
    format!(
        "<div class=\"scroll\"><table class=\"{class}\"><thead><tr>{header}</tr></thead><tbody>\n{rows}</tbody></table></div>\n"
    )
}

fn section((index, chapter): (usize, &Chapter)) -> String {
    let title = escape(&chapter.title);
    let mut html = format!(
        "<section id=\"part-{index}\"><h2>{title}</h2>\n<p><code>{}</code></p>\n",
        escape(&chapter.command)
    );
    for svg in &chapter.svgs {
        html += &format!(
            "<img alt=\"{title}\" src=\"data:image/svg+xml;base64,{}\">\n",
            BASE64_STANDARD.encode(svg)
        );
    }
    html.extend(chapter.findings.iter().map(|grid| table(grid, "findings")));
    for (caption, grid) in &chapter.details {
        html += &format!(
            "<details><summary>{}</summary>{}</details>\n",
            escape(caption),
            table(grid, "numbers")
        );
    }
    html + "</section>\n"
}

/// One HTML page with all `chapters`, which needs no other file.
pub fn report_html(title: &str, introduction: &str, chapters: &[Chapter]) -> String {
    let link = |(index, chapter): (usize, &Chapter)| {
        format!("<a href=\"#part-{index}\">{}</a>\n", escape(&chapter.name))
    };
    let (title, introduction) = (escape(title), escape(introduction));
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style></head>\n\
         <body><h1>{title}</h1>\n<p>{introduction}</p>\n<nav>\n{}</nav>\n{}</body></html>\n",
        chapters.iter().enumerate().map(link).collect::<String>(),
        chapters.iter().enumerate().map(section).collect::<String>(),
    )
}
