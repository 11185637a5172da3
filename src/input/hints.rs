//! The parts of messages that guess what the user meant.

pub const DECIMAL_COMMA: &str = "this looks like a decimal comma: write a point, as in 0.5";

/// A user's word, cut to a length that fits a message.
pub fn shorten(word: &str) -> String {
    match word.char_indices().nth(40) {
        Some((end, _)) => format!("{}…", &word[..end]),
        None => word.to_owned(),
    }
}

/// The end of a message that names the candidate nearest to `word`; empty if none is near.
pub fn suggestion<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let word = shorten(word).to_lowercase();
    let length = word.chars().count();
    let near = candidates.into_iter().filter_map(|candidate| {
        let lower = shorten(candidate).to_lowercase();
        let distance = strsim::damerau_levenshtein(&word, &lower);
        let candidate_length = lower.chars().count();
        let shorter = length.min(candidate_length);
        let contained = shorter >= 3 && (word.contains(&lower) || lower.contains(&word));
        let shares_a_letter = distance < length.max(candidate_length);
        let misspelt = distance <= length.div_ceil(3) && shares_a_letter;
        (misspelt || contained).then_some((distance, candidate))
    });
    let nearest = near.min_by_key(|&(distance, _)| distance);
    nearest.map_or(String::new(), |(_, best)| format!("; did you mean `{}`?", shorten(best)))
}

/// The end of a message that suggests one of a few choices, or else lists them.
pub fn suggestion_or_list(word: &str, choices: &[&str]) -> String {
    match suggestion(word, choices.iter().copied()) {
        near if near.is_empty() => format!("; the choices are {}", choices.join(", ")),
        near => near,
    }
}

/// Names a character that word processors put in the place of a plain one.
pub fn name_lookalike(character: char) -> Option<String> {
    let advice = match character {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => "a curly quote: write straight quotes, \"like these\"",
        '−' | '–' | '—' | '‐' | '‑' => "a typographic dash: write a plain `-`",
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => {
            "a non-breaking or typographic space: write a plain one"
        }
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => "an invisible character: delete it",
        _ => return None,
    };
    Some(format!("U+{:04X} is {advice}", u32::from(character)))
}

/// The likely cause of a TOML syntax error.
pub struct LineHint {
    /// The byte of the line that is at fault, if a single one is.
    pub offset: Option<usize>,
    pub cause: String,
}

/// Guesses what is wrong with a line that is not TOML. The parser's own words mean little to someone new to it.
pub fn explain_line(line: &str) -> Option<LineHint> {
    let hint = |offset: Option<usize>, cause: &str| Some(LineHint { offset, cause: cause.into() });
    let code = line.split('#').next().unwrap_or_default();
    for (offset, character) in code.char_indices() {
        if let Some(cause) = name_lookalike(character) {
            return hint(Some(offset), &cause);
        }
    }
    if code.trim_start().starts_with("```") {
        return hint(code.find('`'), "this is a Markdown fence: delete the line");
    }
    let Some((_, value)) = code.split_once('=') else {
        let colon = code.find(':')?;
        return hint(Some(colon), "write `key = value`, with an equals sign");
    };
    let value = value.trim();
    let digit = |c: char| c.is_ascii_digit();
    if value.is_empty() || value.contains(['"', '\'', '{', '=']) || value.parse::<toml_edit::Value>().is_ok() {
        return None;
    }
    let advice = match value.split_once(',') {
        Some((whole, part)) if whole.trim_start_matches(['-', '+']).chars().all(digit) && part.starts_with(digit) => {
            let comma = code.rfind(value).map(|start| start + whole.len());
            return hint(comma, DECIMAL_COMMA);
        }
        _ if ["true", "false"].contains(&value.to_lowercase().as_str()) => "write `true` or `false` in lower case",
        _ if value.ends_with(';') => "a line takes no `;` at its end, and a comment starts with `#`",
        _ if value.parse::<f64>().is_ok() => {
            "write a number as in 0.5, 2.0 or 1e-3: a digit on each side of the point, no leading zero"
        }
        _ if value.starts_with('[') => "a list holds numbers, and words or formulas in quotes, with commas between",
        _ => "a word or a formula needs quotes, as in \"5/3\"",
    };
    hint(None, advice)
}
