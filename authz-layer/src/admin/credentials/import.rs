//! Importing API keys that an application has issued itself.

use authz_core::admin::check_token;
use foldhash::HashMap;
use serde_json::json;

use super::minting::NewToken;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::directory::store::backend::MAX_LABELS;
use crate::directory::store::record::{self, Label};
use crate::directory::{ApiToken, Resources, TokenHash, User};
use crate::refusal::Rejection;
use crate::{Refusal, Timestamp, UserId};

type Key = (TokenHash, UserId, NewToken);

pub(crate) async fn import_tokens(cx: &Context, keys: Vec<Key>) -> Result<usize, Refusal> {
    cx.require_application()?;
    let mut imported = 0;
    for step in keys.chunks(MAX_LABELS) {
        imported += cx.write(async move |cx| import(&cx, step).await).await?;
    }
    Ok(imported)
}

async fn import(cx: &Context, keys: &[Key]) -> Result<usize, Refusal> {
    let mut tx = cx.begin().await?;
    let labels = Vec::from_iter(keys.iter().map(|(hash, ..)| Label::Hash(hash).into()));
    let stored = tx.labelled::<ApiToken>(&labels).await?;
    let mut known = HashMap::from_iter(stored.into_iter().map(|token| (token.hash, token.user)));
    let mut ids = Vec::from_iter(keys.iter().map(|(_, user, _)| record::key(user.as_str())));
    distinct(&mut ids);
    let users = tx.many::<User>(&ids).await?;
    let users = HashMap::from_iter(users.iter().map(|user| (&user.id, user)));

    let (mut changes, mut listed) = (Vec::new(), Vec::new());
    for (hash, user, new) in keys {
        let mistake = |why: &dyn std::fmt::Display| {
            let name = new.name.escape_debug();
            Rejection::invalid("tokens", format_args!("`{name}` of {user:?}: {why}"))
        };
        let owner = *(users.get(user)).ok_or_else(|| mistake(&"the directory has no such user"))?;
        match known.insert(*hash, user.clone()) {
            Some(other) if other != *user => return Err(mistake(&"another user has that digest")),
            None if !owner.erased => {}
            _ => continue,
        }
        let mut token = new.clone().into_record(*hash, owner, tx.now)?;
        (token.imported, token.revoked) = (true, owner.archived);
        // One that has expired is stored too, so that its owner can renew it.
        check_token(tx.engine.policy(), &token, Timestamp::from_unix_micros(0))
            .map_err(|objection| mistake(&objection))?;
        listed.push(json!({"id": token.id, "user": token.user}));
        changes.push(Change::Token {
            owner: owner.clone(),
            token,
            resources: Resources::new(),
            replaced: None,
        });
    }
    let count = changes.len();
    if count > 0 {
        let event = Event::new(
            "token.import",
            "tokens",
            None,
            Some(&json!({"imported": listed})),
        )?;
        tx.apply(changes).await?.commit(event).await?;
    }
    Ok(count)
}
