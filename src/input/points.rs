//! Two columns of numbers in a text file, however a spreadsheet saved them.

use super::document::{Item, Value};
use super::source::Location;
use crate::error::Result;
use std::ops::Range;

/// A line, with where it starts in the text.
type Line<'a> = (usize, &'a str);

/// In the order of trust: a comma may be a decimal one, and a space may be within a title.
const SEPARATORS: [char; 5] = [';', '\t', '|', ',', ' '];

/// The rows of the file that `start` lies in, as a list of pairs. Titles, headers, comments and empty rows are left out.
pub fn read_points(start: &Location) -> Result<Item> {
    let text = start.source();
    let lines: Vec<Line> = text.split('\n').map(|line| (line.as_ptr().addr() - text.as_ptr().addr(), line)).collect();
    let lines: Vec<Line> = lines.into_iter().filter(|(_, line)| !line.trim_start().starts_with('#')).collect();
    let numbers = |line: Line, separator: char| {
        Vec::from_iter(cells(line, separator).into_iter().map(|cell| number(&text[cell])))
    };
    let is_pair = |line: Line, separator: char| matches!(numbers(line, separator)[..], [Some(_), Some(_)]);
    let pairs_with = |separator: char| lines.iter().filter(|&&line| is_pair(line, separator)).count();
    let separator = SEPARATORS.into_iter().rev().max_by_key(|&separator| pairs_with(separator));
    let separator = separator.filter(|&best| pairs_with(best) > 0).unwrap_or_else(|| {
        let last = text.trim_end().lines().last().unwrap_or_default();
        SEPARATORS.into_iter().find(|&separator| last.contains(separator)).unwrap_or(',')
    });

    // A row between the header and the first point may be a broken point, and must not be passed over.
    let is_words = |&line: &Line| {
        let has_words = line.1.contains(char::is_alphabetic) || !line.1.contains(char::is_numeric);
        let numbers = numbers(line, separator);
        has_words && !numbers.is_empty() && numbers.iter().all(Option::is_none)
    };
    let first_point = lines.iter().position(|&line| is_pair(line, separator)).unwrap_or(lines.len());
    let headings = lines[..first_point].iter().rposition(is_words).map_or(0, |last| last + 1);

    let mut points = Vec::new();
    for &line in &lines[headings..] {
        let cells = cells(line, separator);
        let whole = start.at(line.0..line.0 + line.1.len());
        if cells.is_empty() {
            continue;
        }
        if cells.len() != 2 {
            let advice =
                if separator == ',' && cells.len() > 2 { "; with decimal commas, part the columns by `;`" } else { "" };
            let advice = [advice, if points.is_empty() { "; if it is a title, start it with #" } else { "" }].concat();
            return Err(whole.error(format!("a curve has two columns, and this row has {}{advice}", cells.len())));
        }
        let item = |cell: Range<usize>| {
            let location = start.at(cell.clone());
            let value = number(&text[cell]).ok_or_else(|| location.error("this is not a finite number"))?;
            Ok(Item { value: Value::Number(value), location })
        };
        let pair = cells.into_iter().map(item).collect::<Result<_>>()?;
        points.push(Item { value: Value::List(pair), location: whole });
    }
    if points.is_empty() {
        return Err(start.error("this file has no row of two numbers"));
    }
    Ok(Item { value: Value::List(points), location: start.clone() })
}

/// The cells of a line that are not empty.
fn cells((offset, line): Line, separator: char) -> Vec<Range<usize>> {
    let mut is_quoted = false;
    let parts = line.split(|character| {
        is_quoted ^= character == '"';
        character == separator && !is_quoted
    });
    let filled = parts.map(|part| part.trim().trim_matches('"').trim()).filter(|part| !part.is_empty());
    let span = |part: &str| {
        let first = offset + part.as_ptr().addr() - line.as_ptr().addr();
        first..first + part.len()
    };
    filled.map(span).collect()
}

fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace('−', "-").parse().ok().filter(|value: &f64| value.is_finite())
}
