//! Listings, a page at a time.

use serde::Serialize;

use crate::Refusal;
use crate::directory::store::backend::MAX_KEY_BYTES;
use crate::refusal::Rejection;

pub(crate) const MAX_LIMIT: u32 = 1000;

/// A page ends with the record that brings it to this size.
pub(crate) const PAGE_BYTES: usize = 8 << 20;

/// Which page of a listing to read. The default is the first 100 items.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Paging {
    /// The [`next`](Page::next) of the page before.
    pub after: Option<String>,
    /// The most items on the page: 1 to 1,000. A page of large records ends early, at about 8 MiB.
    pub limit: u32,
    /// In the order of names, without case or accents, rather than of ids. A record that has no
    /// name goes by its address or id. Only the calls that give [`Matches`](crate::admin::Matches),
    /// `roles` and `child_tenants` heed this.
    pub by_name: bool,
}

impl Default for Paging {
    fn default() -> Self {
        Self::first(100)
    }
}

/// One page of a listing.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Page<T> {
    /// The items.
    pub items: Vec<T>,
    /// The [`after`](Paging::after) of the next page; `None` on the last.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub next: Option<String>,
}

impl Paging {
    pub(crate) fn first(limit: u32) -> Self {
        Self {
            after: None,
            limit,
            by_name: false,
        }
    }

    /// How many items to read: one more than the limit shows whether there is a next page.
    pub(crate) fn rows_to_read(&self) -> Result<u32, Refusal> {
        // A position in the order of names is a name and a key.
        let longest = MAX_KEY_BYTES * (1 + usize::from(self.by_name));
        let is_key = |after: &String| after.len() <= longest && !after.contains('\0');
        let limit = self.checked_limit()?;
        match self.after.as_ref().is_none_or(is_key) {
            true => Ok(limit + 1),
            false => Err(Self::bad_cursor()),
        }
    }

    pub(crate) fn checked_limit(&self) -> Result<u32, Refusal> {
        let why = format_args!("it must be from 1 to {MAX_LIMIT}");
        match (1..=MAX_LIMIT).contains(&self.limit) {
            true => Ok(self.limit),
            false => Err(Rejection::invalid("limit", why)),
        }
    }

    pub(crate) fn bad_cursor() -> Refusal {
        Rejection::invalid("after", "it is not the `next` of a page")
    }

    /// An empty page.
    pub(crate) fn begin<T>(&self) -> Result<PageBuilder<T>, Refusal> {
        Ok(PageBuilder {
            wanted: self.rows_to_read()?,
            bytes: 0,
            last: None,
            page: Page {
                items: Vec::new(),
                next: None,
            },
        })
    }

    /// Pages items that are all in memory, by their cursors.
    pub(crate) fn select<T>(
        &self,
        all: impl IntoIterator<Item = (String, T)>,
    ) -> Result<Page<T>, Refusal> {
        let mut page = self.begin()?;
        let is_later = |(cursor, _): &(String, T)| Some(cursor) > self.after.as_ref();
        let mut found = Vec::from_iter(all.into_iter().filter(is_later));
        found.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
        (found.into_iter()).all(|(key, item)| page.add(Place { key, bytes: 0 }, item));
        Ok(page.page)
    }
}

/// A stored record's key, and its size.
pub(crate) struct Place {
    pub(crate) key: String,
    pub(crate) bytes: usize,
}

/// A page that items are being added to, in their order.
pub(crate) struct PageBuilder<T> {
    /// How many more it takes to know the page and its `next`, at most.
    pub(crate) wanted: u32,
    bytes: usize,
    last: Option<String>,
    pub(crate) page: Page<T>,
}

impl<T> PageBuilder<T> {
    /// Adds an item, and returns whether to go on reading.
    pub(crate) fn add(&mut self, place: Place, item: T) -> bool {
        if self.wanted <= 1 || self.bytes >= PAGE_BYTES {
            self.page.next.clone_from(&self.last);
            self.wanted = 0;
            return false;
        }
        self.page.items.push(item);
        (self.wanted, self.bytes) = (self.wanted - 1, self.bytes + place.bytes);
        self.last = Some(place.key);
        true
    }
}

impl<T> Page<T> {
    pub(crate) fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page {
            items: self.items.into_iter().map(convert).collect(),
            next: self.next,
        }
    }
}
