//! Building the routers that a plan describes.

use authz_layer::grpc::Services;
use authz_layer::{Caller, ErrorFormat, Refusal, routing as checked};
use axum::extract::Request;
use axum::middleware::map_request;
use tonic::service::Routes;

use crate::endpoints::{self, Methods, layer_rule, with_handler};
use crate::pb::annotated_server::AnnotatedServer;
use crate::pb::foreign_server::ForeignServer;
use crate::plan::{App, Call, Layer};
use crate::sides::World;
use crate::tools;

/// Calls `$target.$method(…)` with the layer. Each is of another type.
macro_rules! wrap {
    ($target:ident.$method:ident($layer:expr), $world:expr) => {
        match $layer {
            Layer::Authz(side) => $target.$method($world.authz(side).layer()),
            Layer::Require(side, rule) => {
                $target.$method($world.authz(side).require(layer_rule(rule)).unwrap())
            }
            Layer::Grpc(side, rule) => {
                let services = Services::new()
                    .guarded(&AnnotatedServer::new(Methods))
                    .mount(&ForeignServer::new(Methods), layer_rule(rule));
                $target.$method(services.protect($world.authz(side)).unwrap())
            }
            Layer::ErrorFormat => $target.$method(ErrorFormat::openai()),
            Layer::Yield => $target.$method(map_request(yield_once)),
            Layer::Peek => $target.$method(map_request(peek)),
        }
    };
}

/// The calls that both kinds of router take alike, and then `$others`.
macro_rules! apply {
    ($router:ident, $call:expr, $world:expr, $get:path, $($others:tt)*) => {
        match $call {
            Call::Route { path, get, layers, post } => {
                let mut methods = with_handler!(get, |handler| $get(handler));
                for &layer in layers {
                    methods = wrap!(methods.layer(layer), $world);
                }
                if let Some(post) = post {
                    methods = with_handler!(post, |handler| methods.post(handler));
                }
                $router.route(path, methods)
            }
            Call::Fallback(rule) => with_handler!(rule, |handler| $router.fallback(handler)),
            Call::Layer(layer) => wrap!($router.layer(*layer), $world),
            Call::RouteLayer(layer) => wrap!($router.route_layer(*layer), $world),
            $($others)*
        }
    };
}

async fn yield_once(request: Request) -> Request {
    tokio::task::yield_now().await;
    request
}

async fn peek(_: Result<Caller, Refusal>, request: Request) -> Request {
    request
}

pub fn app(plan: &App, world: &World) -> axum::Router {
    match plan {
        App::Plain(calls) => plain(calls, world),
        App::Checked(calls, side) => checked(calls, world).protect(world.authz(*side)).unwrap(),
        App::Tonic(layers, _) => {
            let routes = Routes::new(AnnotatedServer::new(Methods));
            let routes = routes.add_service(ForeignServer::new(Methods));
            (layers.iter()).fold(routes.into_axum_router(), |router, &layer| {
                wrap!(router.layer(layer), world)
            })
        }
    }
}

fn plain(calls: &[Call], world: &World) -> axum::Router {
    calls.iter().fold(axum::Router::new(), |router, call| {
        apply!(router, call, world, axum::routing::get,
            Call::Unannotated(path) => router.route(path, axum::routing::get(endpoints::unannotated)),
            Call::Nest(prefix, inner) => router.nest(prefix, app(inner, world)),
            Call::Merge(inner) => router.merge(app(inner, world)),
            Call::Mount(Some(prefix), None, inner) => router.nest_service(prefix, app(inner, world)),
            Call::Mount(None, None, inner) => router.fallback_service(app(inner, world)),
            _ => panic!("a plain router has no {call:?}"),
        )
    })
}

fn checked(calls: &[Call], world: &World) -> checked::Router {
    calls.iter().fold(checked::Router::new(), |router, call| {
        apply!(router, call, world, checked::get,
            Call::Nest(prefix, App::Checked(calls, _)) => router.nest(prefix, checked(calls, world)),
            Call::Merge(App::Checked(calls, _)) => router.merge(checked(calls, world)),
            Call::Mount(Some(prefix), Some(rule), inner) => {
                router.nest_service(prefix, layer_rule(*rule), app(inner, world))
            }
            Call::Mount(None, Some(rule), inner) => {
                router.fallback_service(layer_rule(*rule), app(inner, world))
            }
            Call::Service(path, rule) => {
                router.route_service(path, layer_rule(*rule), tower::service_fn(endpoints::service))
            }
            Call::Mcp(path, rule, _) => router.nest(path, tools::router(layer_rule(*rule))),
            Call::ProtectCopy(side) => {
                drop(router.clone().protect(world.authz(*side)).unwrap());
                router
            }
            _ => panic!("a checked router has no {call:?}"),
        )
    })
}
