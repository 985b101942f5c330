//! Rewords `Admin`'s errors and explanations, which are written for programmers.

use std::ops::Range;

use authz_layer::admin::EntityId;

use crate::context::Context;
use crate::problem::Problem;
use crate::record::{Kind, is_generated};
use crate::words::time;

/// Fields and settings, as the pages call them.
const TERMS: &[(&str, &str)] = &[
    ("“bound_to”", "list of apps"),
    ("“external”", "the provider’s group"),
    ("“member_of”", "parent groups"),
    ("“session_only”", "only for sessions"),
    ("“shared”", "shared between tenants"),
    (
        "has “roles_via_groups_only”",
        "gives roles only through groups",
    ),
    ("requesting app", "app"),
    ("connection's “subject”", "connection's mapping"),
    ("“user_name”", "“Their userName”"),
    ("“external_id”", "“Their externalId”"),
];

/// Each word of a text, without the punctuation around it, and the record that it may be the id of.
fn words(text: &str) -> Vec<(Range<usize>, Option<EntityId>)> {
    let is_gap = |letter: char| letter.is_whitespace() || "(),;“”".contains(letter);
    let (mut words, mut start, mut previous) = (Vec::new(), 0, String::new());
    for piece in text.split_inclusive(is_gap) {
        let word = piece.trim_end_matches(is_gap).trim_end_matches(['.', ':']);
        let generated = EntityId::find_in(word).pop().map(|(_, id)| id);
        let kind = match previous.as_str() {
            "at" | "in" => Some(Kind::Tenant),
            "by" => Some(Kind::User),
            _ if piece.ends_with('”') => Some(Kind::from_noun(&previous).unwrap_or(Kind::Role)),
            noun => Kind::from_noun(noun),
        };
        if !word.is_empty() {
            let id = generated.or_else(|| kind?.id(word));
            words.push((start..start + word.len(), id));
            previous = word.to_lowercase();
        }
        start += piece.len();
    }
    words
}

/// What [`Context::reword_text`] will look up.
pub(super) fn ids_in(text: &str) -> Vec<EntityId> {
    words(text).into_iter().filter_map(|(_, id)| id).collect()
}

impl Context {
    /// If the names cannot be read, the problem stays as it is.
    pub(crate) async fn reworded(&self, mut problem: Problem) -> Problem {
        if problem.is_raw && problem.is_about_input() {
            problem.message = (self.reword_text(&problem.message).await).unwrap_or(problem.message);
            problem.is_raw = false;
        }
        problem
    }

    /// Replaces ids with names, and formats times as the pages do.
    pub(crate) async fn reword_text(&self, text: &str) -> Result<String, Problem> {
        let reword = |text: String, (term, words): &(&str, &str)| text.replace(term, words);
        let mut text = TERMS.iter().fold(text.to_owned(), reword);
        self.load_names(ids_in(&text)).await?;
        for (range, id) in words(&text).into_iter().rev() {
            let word = text.get(range.clone()).unwrap_or_default();
            let kind = id.as_ref().map(Kind::of);
            let better = match (word.parse(), kind) {
                (Ok(instant), _) => time(instant),
                (_, Some(kind)) if is_generated(word) || self.cached_name(kind, word).is_some() => {
                    self.name(kind, word).await?
                }
                _ => continue,
            };
            text.replace_range(range, &better);
        }
        Ok(text)
    }
}
