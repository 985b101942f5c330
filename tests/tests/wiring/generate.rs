//! Drawing a plan from a seed. Every plan is one that axum accepts.

use fastrand::Rng;

use crate::plan::{App, Call, Layer, Rule, Side};
use crate::sides::DOCS;

const MAX_DEPTH: usize = 3;

pub fn app(seed: u64) -> App {
    let mut rng = Rng::with_seed(seed);
    let sides: &[_] = match rng.u8(..8) {
        0 => &[Side::Crm],
        1 => &[Side::Portal],
        _ => &[Side::Crm, Side::Portal],
    };
    let names = 0;
    Generator { rng, sides, names }.service(0)
}

struct Generator {
    rng: Rng,
    sides: &'static [Side],
    names: usize,
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn side(&mut self) -> Side {
        self.pick(self.sides)
    }

    /// No two routes or prefixes share a name, so none hides another.
    fn path(&mut self) -> String {
        self.names += 1;
        format!("/p{}", self.names)
    }

    /// Half are lenient, or few requests would get far.
    fn layer_rule(&mut self) -> Rule {
        if self.rng.bool() {
            return self.pick(&[Rule::Public, Rule::Authenticated]);
        }
        let (tenant, doc) = (self.side(), self.pick(&DOCS));
        self.pick(&[
            Rule::X,
            Rule::Y,
            Rule::PowerUser,
            Rule::AnonymousOrSession,
            Rule::InTenant(tenant),
            Rule::Owns(doc),
        ])
    }

    fn method_rule(&mut self) -> Rule {
        let (tenant, doc, condition) = (self.side(), self.pick(&DOCS), self.rng.bool());
        self.pick(&[
            Rule::Public,
            Rule::Authenticated,
            Rule::X,
            Rule::Y,
            Rule::InTenant(tenant),
            Rule::Owns(doc),
            Rule::When(condition),
            Rule::ListOwn,
        ])
    }

    fn handler_rule(&mut self) -> Rule {
        match self.rng.u8(..12) {
            0 => Rule::PowerUser,
            1 => Rule::AnonymousOrSession,
            2 => Rule::ListAll,
            3 => Rule::ListOwnAfterSibling,
            _ => self.method_rule(),
        }
    }

    fn layer(&mut self) -> Layer {
        match self.rng.u8(..10) {
            0..2 => Layer::Authz(self.side()),
            2..7 => Layer::Require(self.side(), self.layer_rule()),
            _ => self.pick(&[Layer::ErrorFormat, Layer::Yield, Layer::Peek]),
        }
    }

    fn service(&mut self, depth: usize) -> App {
        if self.rng.u8(..4) != 0 {
            return self.router(depth, true);
        }
        let layers = (0..self.rng.u8(..4)).map(|_| match self.rng.bool() {
            true => Layer::Grpc(self.side(), self.layer_rule()),
            false => self.layer(),
        });
        let layers = layers.collect();
        App::Tonic(layers, vec![self.method_rule(), self.method_rule()])
    }

    fn router(&mut self, depth: usize, may_fall_back: bool) -> App {
        match self.rng.bool() {
            true => App::Checked(self.calls(depth, true, may_fall_back), self.side()),
            false => App::Plain(self.calls(depth, false, may_fall_back)),
        }
    }

    /// What `nest` or `merge` takes.
    fn part(&mut self, depth: usize, is_checked: bool, may_fall_back: bool) -> App {
        match is_checked {
            true => App::Checked(self.calls(depth, true, may_fall_back), self.side()),
            false => self.router(depth, may_fall_back),
        }
    }

    fn route(&mut self) -> Call {
        let count = self.pick(&[0, 0, 0, 1, 1, 2]);
        Call::Route {
            path: self.path(),
            get: self.handler_rule(),
            layers: (0..count).map(|_| self.layer()).collect(),
            post: (self.rng.u8(..4) == 0).then(|| self.handler_rule()),
        }
    }

    fn calls(&mut self, depth: usize, is_checked: bool, may_fall_back: bool) -> Vec<Call> {
        // axum refuses a route layer on a router with no routes, and to merge two fallbacks.
        let mut calls = vec![self.route()];
        let mut may_have_fallback = false;
        let (deeper, may_descend) = (depth + 1, depth < MAX_DEPTH);
        for _ in 0..self.rng.usize(..6 - depth) {
            calls.push(match self.rng.u8(..16) {
                0 if may_descend => Call::Nest(self.path(), self.part(deeper, is_checked, true)),
                1 if may_descend => {
                    let brings_one = may_fall_back && !may_have_fallback;
                    may_have_fallback = true;
                    Call::Merge(self.part(deeper, is_checked, brings_one))
                }
                2..5 if may_descend => {
                    let is_fallback = may_fall_back && self.rng.u8(..3) == 0;
                    may_have_fallback |= is_fallback;
                    let prefix = (!is_fallback).then(|| self.path());
                    let rule = is_checked.then(|| self.layer_rule());
                    Call::Mount(prefix, rule, self.service(deeper))
                }
                5 if may_fall_back => {
                    may_have_fallback = true;
                    Call::Fallback(self.handler_rule())
                }
                6 if is_checked => Call::Service(self.path(), self.layer_rule()),
                6 => Call::Unannotated(self.path()),
                7 if is_checked => Call::ProtectCopy(self.side()),
                13..15 if is_checked => {
                    let tools = vec![self.method_rule(), self.method_rule()];
                    Call::Mcp(self.path(), self.layer_rule(), tools)
                }
                8..11 => Call::Layer(self.layer()),
                11..13 => Call::RouteLayer(self.layer()),
                _ => self.route(),
            });
        }
        calls
    }
}
