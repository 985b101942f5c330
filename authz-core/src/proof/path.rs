//! Paths as axum writes them, without the names of their parameters.

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Path(pub(super) Vec<Segment>);

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Segment {
    /// All of a literal segment, or what stands before the `{`.
    pub(super) text: String,
    pub(super) kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Kind {
    /// `{*rest}`
    Rest,
    /// `{name}`
    Parameter,
    Literal,
}

/// A report may repeat a path for each route that it overlaps.
const MAX_BYTES: usize = 4096;

/// The value of a parameter that no route spells out, since paths have no control characters.
const UNLISTED: char = '\0';

impl Path {
    pub(super) fn parse(text: &str) -> Result<Self, &'static str> {
        if text.len() > MAX_BYTES {
            return Err("a path has at most 4,096 bytes");
        }
        let text = text.strip_prefix('/').ok_or("a path starts with `/`")?;
        if text.contains(char::is_control) {
            return Err("a path has no control characters");
        }
        let segments: Vec<_> = (text.split('/').map(Segment::parse)).collect::<Result<_, _>>()?;
        if segments
            .iter()
            .rev()
            .skip(1)
            .any(|it| it.kind == Kind::Rest)
        {
            return Err("`{*rest}` stands only at the end of a path");
        }
        Ok(Self(segments))
    }

    pub(super) fn has_rest(&self) -> bool {
        self.0.last().is_some_and(|last| last.kind == Kind::Rest)
    }

    /// Of two paths that match a request, axum prefers the one for which this is greater: at the
    /// first difference, more text beats less, a parameter beats `{*rest}`, and so does the end.
    pub(super) fn priority(&self) -> Vec<(usize, Kind)> {
        let segments = self.0.iter().map(|it| (it.text.len(), it.kind));
        segments.chain([(0, Kind::Parameter)]).collect()
    }

    /// Whether it matches a request, which is a path of literals.
    pub(super) fn matches(&self, request: &Self) -> bool {
        let length = request.0.len();
        let fits = |(index, (own, given)): (usize, (&Segment, &Segment))| {
            (given.text.strip_prefix(&own.text)).is_some_and(|value| match own.kind {
                Kind::Literal => value.is_empty(),
                // As in axum, a value may be empty unless it ends the request.
                Kind::Parameter | Kind::Rest => !value.is_empty() || index + 1 < length,
            })
        };
        (self.0.len() == length || self.has_rest() && self.0.len() < length)
            && self.0.iter().zip(&request.0).enumerate().all(fits)
    }

    /// Whether the request is `/prefix` or `/prefix/`, and this is `/prefix/{*rest}`.
    pub(super) fn is_mounted_at(&self, request: &Self) -> bool {
        let mut filled = request.clone();
        filled.0.pop_if(|last| last.text.is_empty());
        filled.0.push(Segment::literal(UNLISTED.into()));
        self.has_rest() && self.0.len() == filled.0.len() && self.matches(&filled)
    }

    /// The request of so many segments that both match, if any does, and that the fewest other
    /// paths match.
    pub(super) fn request_with(&self, other: &Self, length: usize) -> Self {
        let segment = |index: usize| {
            let both = [self, other].map(|path| path.0.get(index));
            let narrowest = (both.into_iter().flatten())
                .max_by_key(|it| (it.kind == Kind::Literal, it.text.len()));
            Segment::literal(match narrowest {
                Some(it) if it.kind == Kind::Literal => it.text.clone(),
                Some(it) => format!("{}{UNLISTED}", it.text),
                None => UNLISTED.into(),
            })
        };
        Self((0..length).map(segment).collect())
    }

    /// The steps that copying or matching it takes.
    pub(super) fn steps(&self) -> usize {
        self.0.iter().map(|it| 4 + it.text.len() / 64).sum()
    }
}

impl Segment {
    fn literal(text: String) -> Self {
        let kind = Kind::Literal;
        Self { text, kind }
    }

    fn parse(written: &str) -> Result<Self, &'static str> {
        const MALFORMED: &str =
            "a parameter is `{name}` or `{*name}`, and ends its segment; write `{{` for a brace";
        let (mut text, mut chars) = (String::new(), written.chars());
        while let Some(c) = chars.next() {
            let rest = chars.as_str();
            match c {
                '{' | '}' if rest.starts_with(c) => text.extend(chars.next()),
                '{' => {
                    let inside = rest.strip_suffix('}').ok_or(MALFORMED)?;
                    let (kind, name) = match inside.strip_prefix('*') {
                        Some(name) => (Kind::Rest, name),
                        None => (Kind::Parameter, inside),
                    };
                    let is_name = !name.is_empty() && !name.contains(['{', '}', '*']);
                    return is_name.then_some(Self { text, kind }).ok_or(MALFORMED);
                }
                '}' => return Err(MALFORMED),
                c => text.push(c),
            }
        }
        Ok(Self::literal(text))
    }
}
