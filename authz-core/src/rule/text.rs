//! A rule as text, and back. Generated code carries rules in this form.

use std::fmt::{self, Write};
use std::str::FromStr;

use super::{Expressions, MAX_DEPTH, Rule, RuleError, Selection, Site, TERMS, Term, expression};
use crate::Via;

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        list(f, &self.terms)?;
        if self.names_tenant {
            f.write_str(", tenant = _")?;
        }
        if self.any_tenant {
            f.write_str(", any_tenant")?;
        }
        match &self.resource {
            Some(Selection::One(kind)) => write!(f, ", resource({}, _)", Quoted(kind)),
            Some(Selection::Listing(kind)) => write!(f, ", resource({})", Quoted(kind)),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Perm(name) => write!(f, "perm = {}", Quoted(name)),
            Self::MinRole(name) => write!(f, "min_role = {}", Quoted(name)),
            Self::Acl(action) => write!(f, "acl = {}", Quoted(action)),
            Self::Acr(class) => write!(f, "acr = {}", Quoted(class)),
            Self::MaxAuthAge(seconds) => write!(f, "max_auth_age = {seconds}"),
            Self::SessionOnly => f.write_str("session_only"),
            Self::Authenticated => f.write_str("authenticated"),
            Self::Anonymous => f.write_str("anonymous"),
            Self::Owner => f.write_str("owner"),
            Self::PublicResource => f.write_str("public_resource"),
            Self::When => f.write_str("when = _"),
            Self::Via(kinds) => call(f, "via", kinds),
            Self::Any(terms) => call(f, "any", terms),
            Self::All(terms) => call(f, "all", terms),
        }
    }
}

fn call(f: &mut fmt::Formatter<'_>, name: &str, items: &[impl fmt::Display]) -> fmt::Result {
    write!(f, "{name}(")?;
    list(f, items)?;
    f.write_char(')')
}

fn list(f: &mut fmt::Formatter<'_>, items: &[impl fmt::Display]) -> fmt::Result {
    for (index, item) in items.iter().enumerate() {
        write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
    }
    Ok(())
}

struct Quoted<'a>(&'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "\"{}\"",
            self.0.replace('\\', "\\\\").replace('"', "\\\"")
        )
    }
}

impl FromStr for Rule {
    type Err = RuleError;

    fn from_str(text: &str) -> Result<Self, RuleError> {
        Parser::read(text, Mode::Blank)
    }
}

impl Rule {
    /// Reads a rule that was copied from source code, with or without `#[require(…)]` around it.
    /// Each Rust expression counts as `_`. `tenant` and `id` are what will take their place.
    ///
    /// # Errors
    ///
    /// It is malformed, or has a literal where another value is given.
    pub fn from_attribute(
        text: &str,
        tenant: Option<&str>,
        id: Option<&str>,
    ) -> Result<Self, RuleError> {
        let text = without_comments(text);
        let inside = (text.trim().strip_prefix("#["))
            .and_then(|rest| rest.strip_suffix(")]")?.split_once('('))
            .filter(|(path, _)| path.rsplit("::").next() == Some("require"));
        let inside = inside.map_or(&*text, |(_, inside)| inside);
        Parser::read(inside, Mode::Given { tenant, id })
    }

    /// Reads a rule as a manifest has it, with the source of each expression.
    pub(crate) fn from_manifest(text: &str) -> Result<(Self, Expressions), RuleError> {
        let mut expressions = Expressions::default();
        let rule = Parser::read(text, Mode::Kept(&mut expressions))?;
        Ok((rule, expressions))
    }
}

fn without_comments(text: &str) -> String {
    let (mut kept, mut chars, mut is_in_string) = (String::new(), text.chars().peekable(), false);
    while let Some(c) = chars.next() {
        if !is_in_string && c == '/' && chars.peek() == Some(&'/') {
            while chars.next_if(|&c| c != '\n').is_some() {}
            continue;
        }
        kept.push(c);
        match c {
            '"' => is_in_string = !is_in_string,
            '\\' if is_in_string => kept.extend(chars.next()),
            _ => {}
        }
    }
    kept
}

/// What becomes of a rule's expressions.
enum Mode<'a> {
    /// Each must be `_`.
    Blank,
    /// These values stand in for them.
    Given {
        tenant: Option<&'a str>,
        id: Option<&'a str>,
    },
    Kept(&'a mut Expressions),
}

/// Where an expression stands.
#[derive(Clone, Copy)]
enum Slot {
    Tenant,
    Id,
    Condition,
}

struct Parser<'a> {
    rest: &'a str,
    rule: Rule,
    mode: Mode<'a>,
}

impl<'a> Parser<'a> {
    fn read(text: &'a str, mode: Mode<'a>) -> Result<Rule, RuleError> {
        let mut parser = Self {
            rest: text,
            rule: Rule::default(),
            mode,
        };
        let terms = parser.terms(0)?;
        if !parser.rest.trim().is_empty() {
            return Err(parser.expected("`,`"));
        }
        Ok(Rule {
            terms,
            ..parser.rule
        })
    }

    fn terms(&mut self, depth: usize) -> Result<Vec<Term>, RuleError> {
        if depth > MAX_DEPTH {
            return Err(super::vet::too_deep());
        }
        let mut terms = Vec::new();
        while !self.at_end() {
            match self.word() {
                "tenant" if depth == 0 && !self.rule.names_tenant => {
                    self.tokens(&["="])?;
                    self.expression(Slot::Tenant)?;
                    self.rule.names_tenant = true;
                }
                "any_tenant" if depth == 0 && !self.rule.any_tenant => self.rule.any_tenant = true,
                "resource" if depth == 0 && self.rule.resource.is_none() => self.resource()?,
                word => terms.push(self.term(word, depth)?),
            }
            if !self.eat(",") {
                break;
            }
        }
        Ok(terms)
    }

    fn term(&mut self, word: &str, depth: usize) -> Result<Term, RuleError> {
        Ok(match word {
            "perm" => Term::Perm(self.value()?),
            "min_role" => Term::MinRole(self.value()?),
            "acl" => Term::Acl(self.value()?),
            "acr" => Term::Acr(self.value()?),
            "session_only" => Term::SessionOnly,
            "authenticated" => Term::Authenticated,
            "anonymous" => Term::Anonymous,
            "owner" => Term::Owner,
            "public_resource" => Term::PublicResource,
            "when" => {
                self.tokens(&["="])?;
                self.expression(Slot::Condition).map(|()| Term::When)?
            }
            "max_auth_age" => {
                self.tokens(&["="])?;
                Term::MaxAuthAge(
                    self.word()
                        .parse()
                        .map_err(|_| self.expected("a number of seconds"))?,
                )
            }
            "via" => Term::Via(self.enclosed(Self::kinds)?),
            "any" => Term::Any(self.enclosed(|parser| parser.terms(depth + 1))?),
            "all" => Term::All(self.enclosed(|parser| parser.terms(depth + 1))?),
            "tenant" | "any_tenant" | "resource" => {
                let message = format!("`{word}` may stand only once, outside `any` and `all`");
                return Err(RuleError::new(Site::Rule, message, None));
            }
            "" => return Err(self.expected("a term")),
            _ => {
                return Err(RuleError::unknown(
                    Site::Rule,
                    "term",
                    word,
                    TERMS.iter().copied(),
                ));
            }
        })
    }

    fn kinds(&mut self) -> Result<Vec<Via>, RuleError> {
        let mut kinds = Vec::new();
        while !self.at_end() {
            let word = self.word();
            let names = Via::ALL.iter().map(|via| via.as_str());
            let kind = Via::ALL.iter().find(|via| via.as_str() == word);
            kinds.push(*kind.ok_or_else(|| {
                RuleError::unknown(Site::Rule, "kind of credential", word, names)
            })?);
            if !self.eat(",") {
                break;
            }
        }
        Ok(kinds)
    }

    fn resource(&mut self) -> Result<(), RuleError> {
        self.rule.resource = Some(self.enclosed(|parser| {
            let kind = parser.string()?;
            if !parser.eat(",") || !matches!(parser.mode, Mode::Blank) && parser.at_end() {
                return Ok(Selection::Listing(kind));
            }
            parser.expression(Slot::Id)?;
            parser.eat(",");
            Ok(Selection::One(kind))
        })?);
        Ok(())
    }

    fn expression(&mut self, slot: Slot) -> Result<(), RuleError> {
        match (&mut self.mode, slot) {
            (Mode::Blank, _) => self.tokens(&["_"]),
            (&mut Mode::Given { tenant, .. }, Slot::Tenant) => self.stand_in("tenant", tenant),
            (&mut Mode::Given { id, .. }, Slot::Id) => self.stand_in("id", id),
            (Mode::Given { .. }, Slot::Condition) => self.skip_expression(),
            (Mode::Kept(kept), _) => {
                let Some((text, rest)) = expression::split(self.rest) else {
                    return Err(self.expected("an expression that closes its brackets and quotes"));
                };
                match slot {
                    Slot::Tenant => kept.tenant = Some(text),
                    Slot::Id => kept.id = Some(text),
                    Slot::Condition => kept.conditions.push(text),
                }
                self.rest = rest;
                Ok(())
            }
        }
    }

    /// Steps over the expression that `given` replaces. A literal must be that very value, or the
    /// answer would be to another question than the handler's.
    fn stand_in(&mut self, key: &str, given: Option<&str>) -> Result<(), RuleError> {
        let start = self.rest;
        self.eat("&");
        let literal = match self.rest.trim_start().starts_with('"') {
            true => self.string().ok(),
            false => self.word().parse::<u128>().ok().map(|n| n.to_string()),
        };
        _ = [".into()", ".to_owned()", ".to_string()"]
            .into_iter()
            .any(|call| self.eat(call));
        let after_literal = std::mem::replace(&mut self.rest, start).trim_start();
        self.skip_expression()?;
        match literal.filter(|_| after_literal.len() == self.rest.len()) {
            Some(literal) if given != Some(&literal) => Err(RuleError::new(
                Site::Rule,
                format!("the rule's {key} is always {}", Quoted(&literal)),
                Some(format!("give that as `{key}`")),
            )),
            _ => Ok(()),
        }
    }

    /// Steps over an expression. Outside brackets it also ends where a word follows an operand, so
    /// that a forgotten comma is an error and drops no term.
    fn skip_expression(&mut self) -> Result<(), RuleError> {
        let (mut depth, mut after_operand) = (0_usize, false);
        loop {
            self.rest = self.rest.trim_start();
            let mut chars = self.rest.chars();
            match chars.next() {
                None => break,
                Some(',' | ')' | ']' | '}') if depth == 0 => break,
                Some('"') => after_operand = self.string().map(|_| true)?,
                Some(c) if is_in_word(c) => {
                    if self.eat("as ") {
                        after_operand = false;
                    } else if after_operand && depth == 0 {
                        break;
                    } else {
                        after_operand = !self.word().is_empty();
                    }
                }
                Some(c) => {
                    depth += usize::from(matches!(c, '(' | '[' | '{'));
                    depth -= usize::from(matches!(c, ')' | ']' | '}'));
                    after_operand = matches!(c, ')' | ']' | '}' | '?');
                    self.rest = chars.as_str();
                }
            }
        }
        if !after_operand || depth > 0 {
            return Err(self.expected("an expression, or `_` in its place,"));
        }
        Ok(())
    }

    fn enclosed<T>(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Result<T, RuleError>,
    ) -> Result<T, RuleError> {
        self.tokens(&["("])?;
        let value = inside(self)?;
        self.tokens(&[")"]).map(|()| value)
    }

    fn value(&mut self) -> Result<String, RuleError> {
        self.tokens(&["="])?;
        self.string()
    }

    fn string(&mut self) -> Result<String, RuleError> {
        self.tokens(&["\""])?;
        let (mut chars, mut text) = (self.rest.chars(), String::new());
        while let Some(c) = chars.next() {
            match c {
                '"' => {
                    self.rest = chars.as_str();
                    return Ok(text);
                }
                '\\' => text.extend(chars.next()),
                c => text.push(c),
            }
        }
        self.rest = "";
        Err(self.expected("a closing `\"`"))
    }

    fn word(&mut self) -> &'a str {
        let start = self.rest.trim_start();
        self.rest = start.trim_start_matches(is_in_word);
        start
            .get(..start.len() - self.rest.len())
            .unwrap_or_default()
    }

    fn at_end(&self) -> bool {
        matches!(self.rest.trim_start().chars().next(), None | Some(')'))
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn tokens(&mut self, tokens: &[&str]) -> Result<(), RuleError> {
        tokens.iter().try_for_each(|token| {
            if self.eat(token) {
                Ok(())
            } else {
                Err(self.expected(&format!("`{token}`")))
            }
        })
    }

    fn expected(&self, what: &str) -> RuleError {
        let next: String = self.rest.trim_start().chars().take(20).collect();
        let place = if next.is_empty() {
            "at the end of the rule".to_owned()
        } else {
            format!("before `{next}`")
        };
        RuleError::new(Site::Rule, format!("expected {what} {place}"), None)
    }
}

pub(super) fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}
