//! `portfolio --current FILE`: the weights that are held now.

use super::data::Format;
use ndarray::Array1;
use qfrac::InputError;
use qfrac_data::{Numbers, Table};

type Holdings = Vec<(String, f64)>;

/// One weight for each of `assets`, and what was read. An asset that the file does not name is not held.
pub fn read(bytes: &[u8], format: &Format, assets: &[String]) -> Result<(Array1<f64>, Vec<String>), InputError> {
    let mut notes = Vec::new();
    let (holdings, has_names) = match bytes.trim_ascii_start().starts_with(b"{") {
        true => (from_result(bytes)?, true),
        false => from_table(&format.table(bytes)?, assets, &mut notes)?,
    };
    let weights = if has_names {
        by_name(&holdings, assets)?
    } else if holdings.len() == assets.len() {
        holdings.iter().map(|holding| holding.1).collect()
    } else {
        let cause = format!("are {} with no names, but there are {} assets", holdings.len(), assets.len());
        return Err(InputError::new("weights", cause));
    };
    let (held, order) =
        (weights.iter().filter(|&&weight| weight != 0.0).count(), if has_names { "name" } else { "order" });
    let (count, sum) = (assets.len(), crate::output::number(weights.sum()));
    notes.push(format!("The current weights, matched by {order}, hold {held} of {count} assets and sum to {sum}."));
    Ok((weights, notes))
}

/// The weights of an earlier `--json` result, or an object of weights by name.
fn from_result(bytes: &[u8]) -> Result<Holdings, InputError> {
    let refuse = |cause: String| InputError::new("weights", cause);
    let result: serde_json::Value = serde_json::from_slice(bytes).map_err(|error| refuse(error.to_string()))?;
    let weights = result.get("weights").unwrap_or(&result).as_object();
    let weights = weights.ok_or_else(|| refuse("must be an object with a number for each name".into()))?;
    let holding = |(name, weight): (&String, &serde_json::Value)| match weight.as_f64() {
        Some(weight) => Ok((name.clone(), weight)),
        None => Err(refuse(format!("{name:?} is {weight}, but must be a number"))),
    };
    weights.iter().map(holding).collect()
}

/// One column of weights beside the assets' names, or one row of them under the names; and whether it has names.
fn from_table(table: &Table, assets: &[String], notes: &mut Vec<String>) -> Result<(Holdings, bool), InputError> {
    let numbers = table.number_columns();
    let heads: Vec<_> = numbers.iter().map(|&column| table.names()[column].clone()).collect();
    let weight = numbers.iter().copied().find(|&column| table.names()[column].to_lowercase().starts_with("weight"));
    let is_row =
        table.len() == 1 && weight.is_none() && (heads.len() > 1 || heads.iter().any(|head| assets.contains(head)));
    if let Some(name) = table.names().iter().find(|name| !is_row && assets.contains(name)) {
        let cause = "heads a column, so the weights must be one row of numbers under the assets' names";
        return Err(InputError::new(format!("asset {name:?}"), cause));
    }
    let (columns, names) = match (weight, &numbers[..]) {
        _ if is_row => (numbers, heads),
        (Some(column), _) | (None, &[column]) => (vec![column], table.labels()),
        _ => {
            let cause = "must be one column beside the assets' names, or one row under them; \
                         among several columns, name it weight";
            return Err(InputError::new("weights", cause));
        }
    };
    let every_row = 0..table.len();
    let Numbers { values, notes: account, .. } = table.numbers(&columns, &[every_row])?;
    notes.extend(account);
    let has_names = !names.iter().zip(1..).all(|(name, place): (_, usize)| *name == place.to_string());
    let names = names.into_iter().chain(std::iter::repeat(String::new()));
    Ok((names.zip(values).collect(), has_names))
}

fn by_name(holdings: &Holdings, assets: &[String]) -> Result<Array1<f64>, InputError> {
    let mut weights = vec![None; assets.len()];
    for (name, weight) in holdings {
        let exact = assets.iter().position(|asset| asset == name);
        let cause = match exact.or_else(|| assets.iter().position(|asset| asset.to_lowercase() == name.to_lowercase()))
        {
            Some(j) if weights[j].replace(*weight).is_none() => continue,
            Some(_) => "is there twice",
            None if *weight == 0.0 => continue,
            None => "is held, but is not among the assets in use",
        };
        return Err(InputError::new(format!("asset {name:?}"), cause));
    }
    Ok(weights.into_iter().map(|weight| weight.unwrap_or(0.0)).collect())
}
