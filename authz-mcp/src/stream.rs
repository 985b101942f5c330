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

/// `id` is that of the request whose response the stream is to bring.
pub(crate) fn until_access_lost<B>(
    events: B,
    request: &McpRequest,
    id: Option<RequestId>,
) -> ResponseBody
where
    B: Body<Data = Bytes, Error = Infallible> + Send + Unpin + 'static,
{
    let lost: BoxFuture<'static, Refusal> = Box::pin(request.access_lost());
    let open = Some((events, lost));
    Watched { open, id }.boxed_unsync()
}

struct Watched<B> {
    open: Option<(B, BoxFuture<'static, Refusal>)>,
    id: Option<RequestId>,
}

impl<B: Body<Data = Bytes, Error = Infallible> + Unpin> Body for Watched<B> {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let Some((events, lost)) = &mut self.open else {
            return Poll::Ready(None);
        };
        let Poll::Ready(refusal) = lost.as_mut().poll(cx) else {
            return Pin::new(events).poll_frame(cx);
        };
        self.open = None;
        // Without a response, a client would wait for its own timeout.
        let response = (self.id.take()).map(|id| error_json(Some(id), protocol_error(&refusal)));
        Poll::Ready(response.map(|json| Ok(Frame::data(format!("data: {json}\n\n").into()))))
    }
}
