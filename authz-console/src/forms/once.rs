//! Makes forms idempotent: a repeated submission changes nothing, and reports what the first did.

use authz_layer::admin::Receipt;

use super::secret::Secret;
use crate::context::Context;
use crate::problem::Problem;
use crate::view::{Reply, Tone};

pub(crate) const REPEATED: &str = "This form was sent more than once, and acted only once";

/// Runs `act`, unless this form has acted already.
pub(crate) async fn submit(
    cx: &Context,
    act: impl Future<Output = Result<Reply, Problem>>,
) -> Result<Reply, Problem> {
    let Some(key) = &cx.key else {
        return act.await;
    };
    if let Some(receipt) = cx.admin.receipt(key).await? {
        return Ok(reply_to_repeat(cx, &receipt));
    }
    let outcome = act.await;
    let is_refused = match &outcome {
        Ok(Reply::Page(page)) => !page.status.is_success(),
        Ok(_) => false,
        Err(problem) => problem.is_about_input(),
    };
    // The other half of a double click may have got there first.
    match is_refused {
        true => {
            (cx.admin.receipt(key).await?).map_or(outcome, |first| Ok(reply_to_repeat(cx, &first)))
        }
        false => outcome,
    }
}

fn reply_to_repeat(cx: &Context, first: &Receipt) -> Reply {
    if let Some((kind, secret)) = Secret::made_by(&first.action).zip(first.expose_secret()) {
        let page = kind.page(cx, kind.heading(), secret);
        return page.notice(Tone::Good, format!("{REPEATED}.")).into();
    }
    let done = ("done", first.action.as_str());
    Reply::Redirect(match first.action.strip_suffix(".create") {
        Some(page) if page != "invitation" => cx.url(page, &[("id", &first.target), done]),
        _ => cx.here(&[done]),
    })
}
