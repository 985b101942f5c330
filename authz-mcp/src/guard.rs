//! What `#[require]` adds to a tool or prompt: a hidden argument, and a reply that can be a refusal.

use authz_layer::__private::{Call, FilterCheck};
use authz_layer::{Caller, Filter, Loaded, Refusal};
use http::request::Parts;
use rmcp::ErrorData;
use rmcp::handler::server::common::{AsRequestContext, FromContextPart};
use rmcp::handler::server::prompt::IntoGetPromptResult;
use rmcp::handler::server::tool::IntoCallToolResult;
use rmcp::model::{CallToolResponse, CallToolResult, ContentBlock, ErrorCode, GetPromptResponse};
use serde_json::json;

/// The hidden first argument.
#[derive(Debug)]
pub struct Entrance(pub Call);

impl<C: AsRequestContext> FromContextPart<C> for Entrance {
    fn from_context_part(context: &mut C) -> Result<Self, ErrorData> {
        let request = context.as_request_context().extensions.get::<Parts>();
        Ok(Self(Call::of_request(request.map(|it| &it.extensions))))
    }
}

/// An argument that comes from the guard, and not from rmcp.
#[diagnostic::on_unimplemented(
    message = "a tool cannot take `{Self}`",
    label = "an argument named `Caller`, `Filter` or `Loaded` must be that of `authz_layer`"
)]
pub trait FromCall: Sized {
    /// Makes it, or refuses.
    fn from_call(call: &Call) -> impl Future<Output = Result<Self, Refusal>> + Send;
}

impl FromCall for Caller {
    async fn from_call(call: &Call) -> Result<Self, Refusal> {
        call.caller().await
    }
}

impl FromCall for Option<Caller> {
    async fn from_call(call: &Call) -> Result<Self, Refusal> {
        call.optional_caller().await
    }
}

impl FromCall for Filter {
    async fn from_call(call: &Call) -> Result<Self, Refusal> {
        call.filter()
    }
}

impl<T: 'static> FromCall for Loaded<T> {
    async fn from_call(call: &Call) -> Result<Self, Refusal> {
        call.loaded()
    }
}

/// A protocol error whose code is the HTTP status, since JSON-RPC has none for a refusal.
pub(crate) fn protocol_error(refusal: &Refusal) -> ErrorData {
    let (code, data) = (refusal.status().as_u16(), json!({"code": refusal.code()}));
    ErrorData::new(
        ErrorCode(code.into()),
        refusal.message().into_owned(),
        Some(data),
    )
}

/// A marker that keeps the impl for rmcp's own results from overlapping that for `Result<_,
/// Refusal>`.
#[derive(Debug)]
pub struct CanRefuse<const YES: bool>;

macro_rules! replies {
    ($($what:literal: $reply:ident, $output:ident, $response:ty, $into:ident::$convert:ident;)*) => {$(
        #[doc = concat!("What a guarded ", $what, " returns to rmcp.")]
        #[derive(Debug)]
        pub struct $reply(Result<$response, ErrorData>);

        #[doc = concat!("What the author of a ", $what, " may return.")]
        #[diagnostic::on_unimplemented(
            message = "`{Self}` is no result that rmcp can send",
            label = "return what rmcp takes, or a `Result` of that and `Refusal`"
        )]
        pub trait $output<Marker> {
            fn into_reply(self) -> Result<$reply, Refusal>;
        }

        #[diagnostic::do_not_recommend]
        impl<T: $into> $output<CanRefuse<false>> for T {
            fn into_reply(self) -> Result<$reply, Refusal> {
                Ok($reply(self.$convert()))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: $into> $output<CanRefuse<true>> for Result<T, Refusal> {
            fn into_reply(self) -> Result<$reply, Refusal> {
                Ok($reply(self?.$convert()))
            }
        }

        impl $reply {
            /// `listing` notices a success whose filter was not applied.
            pub fn new<Marker>(output: impl $output<Marker>, listing: Option<FilterCheck>) -> Result<Self, Refusal> {
                let reply = output.into_reply()?;
                match listing.filter(|_| reply.is_success()) {
                    Some(listing) => listing.verify(Ok(reply)),
                    None => Ok(reply),
                }
            }

            /// Turns a refusal, from the guard or the function's body, into a reply.
            pub fn or_refusal(outcome: Result<Self, Refusal>) -> Self {
                outcome.unwrap_or_else(|refusal| Self::refused(&refusal))
            }
        }

        impl $into for $reply {
            fn $convert(self) -> Result<$response, ErrorData> {
                self.0
            }
        }
    )*};
}

replies! {
    "tool": ToolReply, ToolOutput, CallToolResponse, IntoCallToolResult::into_call_tool_result;
    "prompt": PromptReply, PromptOutput, GetPromptResponse, IntoGetPromptResult::into_get_prompt_result;
}

impl ToolReply {
    /// A result and not a protocol error, so that the model sees it and can try something else.
    fn refused(refusal: &Refusal) -> Self {
        let text = format!("{}: {}", refusal.code(), refusal.message());
        Self(Ok(
            CallToolResult::error(vec![ContentBlock::text(text)]).into()
        ))
    }

    fn is_success(&self) -> bool {
        matches!(&self.0, Ok(CallToolResponse::Complete(result)) if result.is_error != Some(true))
    }
}

impl PromptReply {
    fn refused(refusal: &Refusal) -> Self {
        Self(Err(protocol_error(refusal)))
    }

    fn is_success(&self) -> bool {
        matches!(self.0, Ok(GetPromptResponse::Complete(_)))
    }
}
