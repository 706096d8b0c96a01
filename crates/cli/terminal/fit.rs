//! Making a summary fit a few lines of a terminal.

use haps_plot::Grid;
use haps_source::printable;

use crate::terminal::table::render;

/// The columns that a narrow table gives up, by the start of their headings and in this order.
const DISPENSABLE: [&str; 5] = ["Jain", "least SINR", "median", "least bit", "by backing off"];

fn widest(text: &str) -> usize {
    text.lines().map(|line| line.chars().count()).max().unwrap_or(0)
}

fn only(grid: &Grid, columns: &[usize]) -> Grid {
    let pick = |row: &Vec<String>| columns.iter().map(|&column| row[column].clone()).collect();
    Grid { header: pick(&grid.header), rows: grid.rows.iter().map(pick).collect() }
}

/// A key without its section.
fn last_name(key: &str) -> Option<&str> {
    key.rsplit('.').next()
}

fn first_word(key: &str) -> Option<&str> {
    key.split('_').next()
}

/// Replaces each of the first `keys` headings by its `part`, unless two would then be alike.
fn shorten(grid: &mut Grid, keys: usize, part: fn(&str) -> Option<&str>) {
    let short: Vec<String> =
        grid.header[..keys].iter().map(|key| part(key).unwrap_or(key).to_owned()).collect();
    for (heading, own) in grid.header.iter_mut().zip(&short) {
        if short.iter().filter(|other| *other == own).count() == 1 {
            heading.clone_from(own);
        }
    }
}

/// The first result of each case, with a column for each value of the key in `across`. The first `keys`
/// columns of `grid` tell its cases apart.
fn pivoted(grid: &Grid, keys: usize, across: usize) -> Grid {
    let down: Vec<usize> = (0..keys).filter(|&key| key != across).collect();
    let mut values: Vec<&String> = Vec::new();
    for row in &grid.rows {
        values.extend((!values.contains(&&row[across])).then_some(&row[across]));
    }
    let Grid { mut header, rows: labels } = only(grid, &down);
    header.extend(values.iter().map(|&value| value.clone()));
    let mut rows: Vec<Vec<String>> = Vec::new();
    for (label, row) in labels.into_iter().zip(&grid.rows) {
        let at = rows.iter().position(|own| own.starts_with(&label)).unwrap_or(rows.len());
        if at == rows.len() {
            rows.push([label, vec!["-".to_owned(); values.len()]].concat());
        }
        let column = values.iter().position(|&value| *value == row[across]).unwrap_or(0);
        rows[at][down.len() + column].clone_from(&row[keys]);
    }
    Grid { header, rows }
}

/// The row of a single case, cut into several short tables if it is wider than `width`.
fn banded(grid: &Grid, width: usize) -> String {
    let (mut text, mut band) = (String::new(), Vec::new());
    for column in 0..grid.header.len() {
        band.push(column);
        if band.len() > 1 && widest(&render(&only(grid, &band))) > width {
            text += &render(&only(grid, &band[..band.len() - 1]));
            band = vec![column];
        }
    }
    text + &render(&only(grid, &band))
}

/// `grid` as text of at most `lines` lines and `width` characters. Its first `keys` columns tell the cases
/// apart, and the next is its main result. Columns and cases that do not fit are left out, but a single
/// case keeps all its columns.
pub fn fitted(mut grid: Grid, keys: usize, width: usize, lines: usize) -> String {
    if grid.rows.len() == 1 {
        return banded(&grid, width);
    }
    if grid.rows.len() >= lines && keys > 1 && grid.header.len() > keys {
        let mut grid = grid.clone();
        shorten(&mut grid, keys, last_name);
        let mut tight = grid.clone();
        shorten(&mut tight, keys, first_word);
        for cell in tight.rows.iter_mut().map(|row| &mut row[keys]) {
            cell.parse::<f64>().into_iter().for_each(|number| *cell = format!("{number:.2}"));
        }
        let shortest = |source: &Grid| {
            let table = |across: usize| {
                let caption =
                    format!("{}, with {} across:", grid.header[keys], grid.header[across]);
                format!("{caption}\n{}", render(&pivoted(source, keys, across)))
            };
            let fitting = (0..keys)
                .rev()
                .map(table)
                .filter(|text| widest(text) <= width && text.lines().count() <= lines);
            fitting.min_by_key(|text| text.lines().count())
        };
        if let Some(text) = shortest(&grid).or_else(|| shortest(&tight)) {
            return text;
        }
    }
    let mut kept: Vec<usize> = (0..grid.header.len()).collect();
    let is_wide = |grid: &Grid, kept: &[usize]| {
        kept.len() > keys + 1 && widest(&render(&only(grid, kept))) > width
    };
    if is_wide(&grid, &kept) {
        shorten(&mut grid, keys, last_name);
    }
    for start in DISPENSABLE {
        if is_wide(&grid, &kept) {
            kept.retain(|&column| column <= keys || !grid.header[column].starts_with(start));
        }
    }
    if is_wide(&grid, &kept) {
        shorten(&mut grid, keys, first_word);
    }
    let loses_columns = is_wide(&grid, &kept);
    while is_wide(&grid, &kept) {
        kept.pop();
    }
    let (mut shown, cases) = (only(&grid, &kept), grid.rows.len());
    if cases + usize::from(loses_columns) >= lines {
        shown.rows.truncate(lines.saturating_sub(2).max(1));
    }
    // Only the names of cases can still be too wide.
    let excess = widest(&render(&shown)).saturating_sub(width);
    let longest = shown.rows.iter().map(|row| row[0].chars().count()).max().unwrap_or(0);
    for row in shown.rows.iter_mut().filter(|_| excess > 0) {
        row[0] = printable(&row[0], longest.saturating_sub(excess + 1).max(12));
    }
    match cases - shown.rows.len() {
        0 if loses_columns => format!("{}and more columns, in summary.csv\n", render(&shown)),
        0 => render(&shown),
        more => format!("{}and {more} more cases, in summary.csv\n", render(&shown)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep() -> Grid {
        let row =
            |at: usize| [at / 3, 10 + at % 3, 100 + at, 1].map(|cell| cell.to_string()).into();
        Grid {
            header: ["a.down", "b.count", "rate", "Jain"].map(String::from).into(),
            rows: (0..6).map(row).collect(),
        }
    }

    #[test]
    fn a_long_sweep_is_laid_across_with_each_value_in_its_place() {
        let expected = "rate, with count across:\ndown   10   11   12\n   0  100  101  102\n   1  103  104  105\n";
        assert_eq!(fitted(sweep(), 2, 80, 5), expected);
    }

    #[test]
    fn a_result_that_finds_no_room_is_mentioned() {
        let mut grid = sweep();
        (grid.header[3], grid.rows) = ("unserved".to_owned(), grid.rows[..2].to_vec());
        let expected = "down  count  rate\n   0     10   100\n   0     11   101\nand more columns, in summary.csv\n";
        assert_eq!(fitted(grid, 2, 18, 8), expected);
    }

    #[test]
    fn cases_that_find_no_room_are_counted_and_lesser_columns_go() {
        assert_eq!(
            fitted(sweep(), 2, 18, 3),
            "down  count  rate\n   0     10   100\nand 5 more cases, in summary.csv\n"
        );
    }
}
