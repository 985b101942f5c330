//! An event stream that ends when its caller's access does.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll};

use authz_layer::__private::McpRequest;
use authz_layer::Refusal;
use bytes::Bytes;
use http_body::{Body, Frame};
use http_body_util::BodyExt;
use http_body_util::combinators::UnsyncBoxBody;
use rmcp::model::RequestId;

use crate::BoxFuture;
use crate::guard::protocol_error;
use crate::message::error_json;

pub(crate) type ResponseBody = UnsyncBoxBody<Bytes, Infallible>;

/// `id` is the JSON-RPC request that the stream answers, which gets an error if access is lost.
pub(crate) fn until_access_lost<B>(
    events: B,
    request: McpRequest,
    id: Option<RequestId>,
) -> ResponseBody
where
    B: Body<Data = Bytes, Error = Infallible> + Send + Unpin + 'static,
{
    let watched = Watched {
        events: Some(events),
        request,
        id,
        is_first_poll: true,
        lost: None,
    };
    watched.boxed_unsync()
}

struct Watched<B> {
    /// `None` once access is lost.
    events: Option<B>,
    request: McpRequest,
    id: Option<RequestId>,
    is_first_poll: bool,
    lost: Option<BoxFuture<'static, Refusal>>,
}

impl<B: Body<Data = Bytes, Error = Infallible> + Unpin> Body for Watched<B> {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let this = self.get_mut();
        let Some(events) = &mut this.events else {
            return Poll::Ready(None);
        };
        let polled = Pin::new(events).poll_frame(cx);
        // An event that is ready at once needs no more checking than a plain response. Most streams
        // have only that one, and so never start watching.
        if std::mem::take(&mut this.is_first_poll) && polled.is_ready()
            || matches!(polled, Poll::Ready(None))
        {
            return polled;
        }
        let lost = (this.lost).get_or_insert_with(|| Box::pin(this.request.access_lost()));
        let Poll::Ready(refusal) = lost.as_mut().poll(cx) else {
            return polled;
        };
        this.events = None;
        // Without a response, a client would wait for its own timeout.
        let response = (this.id.take()).map(|id| error_json(Some(id), protocol_error(&refusal)));
        Poll::Ready(response.map(|json| Ok(Frame::data(format!("data: {json}\n\n").into()))))
    }
}
