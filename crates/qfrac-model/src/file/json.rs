//! Text decoding and JSON parsing with helpful errors.

use crate::InputError;
use serde::de::{DeserializeOwned, MapAccess, Visitor, value::MapAccessDeserializer};
use serde::{Deserialize, Deserializer};
use std::{borrow::Cow, fmt, marker::PhantomData};

/// Decodes UTF-8, or whatever a byte-order mark announces.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    let (encoding, mark) = encoding_rs::Encoding::for_bom(bytes).unwrap_or((encoding_rs::UTF_8, 0));
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if !text.contains('\0') => Ok(text),
        _ => Err(InputError::new("file", "is not UTF-8, or UTF-16 with a byte-order mark; save it as UTF-8")),
    }
}

/// A struct that must be written as an object. Plain serde would also take a list, by position.
pub struct Object<T>(pub T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct ObjectVisitor<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for ObjectVisitor<T> {
            type Value = T;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object in braces")
            }
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
                T::deserialize(MapAccessDeserializer::new(map))
            }
        }
        deserializer.deserialize_map(ObjectVisitor(PhantomData)).map(Object)
    }
}

pub fn check_format(found: u32, newest: u32) -> Result<(), InputError> {
    if (1..=newest).contains(&found) {
        return Ok(());
    }
    let known = if newest == 1 { "1".into() } else { format!("1 to {newest}") };
    Err(InputError::new("format", format!("is {found}, but this version of qfrac reads format {known}")))
}

pub fn parse<T: DeserializeOwned>(bytes: &[u8], newest: u32) -> Result<T, InputError> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let text = decode_text(bytes)?;
    if text.trim().is_empty() {
        return Err(InputError::new("file", "is empty"));
    }
    let error = match serde_json::from_str::<Object<T>>(&text) {
        Ok(Object(value)) => return Ok(value),
        Err(error) => error,
    };
    // A newer format explains its unknown keys better than a spelling hint would.
    if let Ok(Object(Version { format })) = serde_json::from_str(&text) {
        check_format(format, newest)?;
    }
    // Tracking the path is slow, so only a failed parse is repeated with it.
    let tracked = serde_path_to_error::deserialize::<_, Object<T>>(&mut serde_json::Deserializer::from_str(&text));
    let path = tracked.err().map(|e| e.path().to_string()).unwrap_or_default();
    let path = path.trim_end_matches(['.', '?']);
    let position = format!("line {}, column {}", error.line(), error.column());
    let place = if path.is_empty() { position } else { format!("{path} ({position})") };
    Err(InputError::new(place, explain(&error, &text)))
}

/// A key that is less like the unknown one than this, by Jaro and Winkler's measure, is no use as a guess.
const ALIKE: f64 = 0.75;

fn explain(error: &serde_json::Error, text: &str) -> String {
    if error.is_eof() {
        return "the file ends too early; it may be truncated".into();
    }
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message);
    if message.starts_with("unknown field") {
        let names: Vec<_> = message.split('`').skip(1).step_by(2).collect();
        if let Some((unknown, known)) = names.split_first() {
            let likeness = |name: &str| strsim::jaro_winkler(&unknown.to_lowercase(), &name.to_lowercase());
            let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            let guess =
                nearest.filter(|name| likeness(name) >= ALIKE).map(|name| format!("; did you mean \"{name}\"?"));
            return format!(
                "unknown key \"{unknown}\"{} The keys here are {}",
                guess.unwrap_or(".".into()),
                known.join(", ")
            );
        }
    }
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
    let near = line.get(error.column().saturating_sub(2)..).unwrap_or_default();
    let starts = |word: &str| [rest, near].iter().any(|s| s.get(..3).is_some_and(|s| s.eq_ignore_ascii_case(word)));
    if error.is_syntax() && (starts("nan") || starts("inf")) {
        return "NaN and Infinity are not allowed; write a missing bound as null".into();
    }
    message
        .replace("field", "key")
        .replace("f64", "a number")
        .replace("usize", "a whole number")
        .replace("u32", "a whole number")
        .replace("sequence", "list")
}
