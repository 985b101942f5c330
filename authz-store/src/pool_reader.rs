//! Reading outside a transaction.

use std::sync::Arc;

use authz_layer::directory::Structure;
use authz_layer::store::backend::{
    Answer, IndexEntry, IndexQuery, Kind, LabelSet, Reader, Row, Scan,
};

use crate::read::{get, token_and_owner};
use crate::scan::{get_many, scan};
use crate::shared::Shared;
use crate::{Result, select};

/// Reads by the pool. With a row that it gets by key or by token, the feed has announced the
/// structure of that instant: otherwise a new user could be joined with an old structure, and hold
/// rights that never existed together. A row that is plainly newer has it read the log too.
pub(crate) struct PoolReader<'a>(pub(crate) &'a Shared);

impl PoolReader<'_> {
    /// The row of the token that has this label, and then its owner's.
    pub(crate) async fn token_and_owner(&self, label: &str) -> Result<Vec<Row>> {
        let found = token_and_owner(&mut &*self.0.driver, label).await?;
        let (mark, rows) = found.unzip();
        let rows = rows.unwrap_or_default();
        self.catch_up_to(mark, &rows).await?;
        Ok(rows)
    }

    async fn catch_up_to(&self, structure: Option<i64>, rows: &[Row]) -> Result<()> {
        let seen = self.0.feed.seen();
        let is_newer = |row: &Row| row.version.cast_signed() > seen.revision;
        if structure.is_some_and(|mark| mark != seen.structure) || rows.iter().any(is_newer) {
            self.0.feed.catch_up(&mut &*self.0.driver).await?;
        }
        Ok(())
    }
}

impl Reader for PoolReader<'_> {
    fn structure(&mut self) -> Answer<'_, Arc<Structure>> {
        Box::pin(async {
            let mut driver = &*self.0.driver;
            let mark = self.0.feed.catch_up(&mut driver).await?.structure;
            let (mark, structure) = self.0.structure.at(mark, &mut driver).await?;
            self.catch_up_to(Some(mark), &[]).await?;
            Ok(structure)
        })
    }

    fn get<'a>(&'a mut self, kind: Kind, key: &'a str) -> Answer<'a, Option<Row>> {
        Box::pin(async move {
            let (mark, row) = get(&mut &*self.0.driver, kind, key).await?;
            self.catch_up_to(Some(mark), row.as_slice()).await?;
            Ok(row)
        })
    }

    fn scan<'a>(&'a mut self, selection: Scan<'a>) -> Answer<'a, Vec<Row>> {
        Box::pin(async move {
            let rows = scan(&mut &*self.0.driver, selection).await?;
            self.catch_up_to(None, &rows).await?;
            Ok(rows)
        })
    }

    fn get_many<'a>(&'a mut self, kind: Kind, keys: &'a [String]) -> Answer<'a, Vec<Row>> {
        Box::pin(async move {
            let mut driver = &*self.0.driver;
            let rows = get_many(&mut driver, kind, keys).await?;
            self.catch_up_to(None, &rows).await?;
            Ok(rows)
        })
    }

    fn select<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<IndexEntry>> {
        let mut driver = &*self.0.driver;
        Box::pin(async move { select::entries(&mut driver, selection).await })
    }

    fn candidates<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<String>> {
        let mut driver = &*self.0.driver;
        Box::pin(async move { select::candidates(&mut driver, selection).await })
    }

    fn count<'a>(&'a mut self, kind: Kind, labels: &'a LabelSet, limit: u32) -> Answer<'a, u32> {
        let mut driver = &*self.0.driver;
        Box::pin(async move { select::count(&mut driver, kind, labels, limit).await })
    }
}
