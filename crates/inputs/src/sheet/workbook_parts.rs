//! What a workbook's XML says, and calamine does not pass on (ECMA-376, part 1).

use std::collections::HashSet;
use std::io::{Cursor, Read};

use zip::ZipArchive;

/// A part as text, or nothing. The archive's size has been checked.
fn part(workbook: &[u8], path: &str) -> String {
    let mut text = String::new();
    if let Ok(mut archive) = ZipArchive::new(Cursor::new(workbook))
        && let Ok(mut part) = archive.by_name(path)
    {
        part.read_to_string(&mut text).ok();
    }
    text
}

/// The attributes of each element called `name`, in any namespace.
fn elements<'a>(xml: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    xml.split('<').filter_map(move |tag| {
        let (own, attributes) = tag.split_at(tag.find(char::is_whitespace)?);
        (own.rsplit(':').next() == Some(name)).then_some(attributes)
    })
}

fn attribute<'a>(attributes: &'a str, name: &str) -> Option<&'a str> {
    let mut pieces = attributes.split('"');
    loop {
        let (before, value) = (pieces.next()?, pieces.next()?);
        if before.trim().trim_end_matches('=').rsplit(':').next() == Some(name) {
            return Some(value);
        }
    }
}

fn is_on(attributes: &str, name: &str) -> bool {
    matches!(attribute(attributes, name), Some("1" | "true"))
}

/// Whether its writer left the formulas for whoever opens it.
pub(crate) fn awaits_calculation(workbook: &[u8]) -> bool {
    elements(&part(workbook, "xl/workbook.xml"), "calcPr")
        .any(|found| is_on(found, "fullCalcOnLoad"))
}

/// The numbers of the rows that are hidden or filtered out in the sheet called `tab`.
pub(crate) fn hidden_rows(workbook: &[u8], tab: &str) -> HashSet<usize> {
    let (book, links) =
        (part(workbook, "xl/workbook.xml"), part(workbook, "xl/_rels/workbook.xml.rels"));
    let tab = tab.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let sheet = elements(&book, "sheet").find(|found| attribute(found, "name") == Some(&tab));
    let id = sheet.and_then(|found| attribute(found, "id"));
    let link = elements(&links, "Relationship").find(|found| attribute(found, "Id") == id);
    let target = link.and_then(|found| attribute(found, "Target")).unwrap_or_default();
    let xml = part(workbook, &format!("xl/{}", target.trim_start_matches("/xl/")));
    let hidden = elements(&xml, "row").filter(|found| is_on(found, "hidden"));
    hidden.filter_map(|found| attribute(found, "r")?.parse().ok()).collect()
}
