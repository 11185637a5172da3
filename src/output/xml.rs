//! A user's words inside an XML file.

/// Whether XML can hold this letter in any form.
pub fn can_hold(letter: char) -> bool {
    matches!(letter, '\t' | '\n' | '\r') || !matches!(letter, '\0'..' ' | '\u{fffe}' | '\u{ffff}')
}

/// Text for an element or an attribute. A letter that XML cannot hold becomes a space.
pub fn escape(text: &str) -> String {
    let escaped = |letter| match letter {
        '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(letter)),
        _ if can_hold(letter) => letter.to_string(),
        _ => " ".into(),
    };
    text.chars().map(escaped).collect()
}
