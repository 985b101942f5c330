//! Reading records, whoever may see them.

use std::any::Any;

use super::page::{MAX_LIMIT, Page, Paging, Place};
use super::time_slice::TimeSlice;
use super::{Handle, Versioned, View};
use crate::directory::User;
use crate::directory::store::backend::{Kind, LabelSet, MAX_LABELS, Row, Scan, fitting, is_cut};
use crate::directory::store::record::{self, Label, Record};
use crate::{Refusal, UserId};

impl<H: Handle> View<H> {
    pub(crate) async fn get<R: Record>(
        &mut self,
        id: &str,
    ) -> Result<Option<Versioned<R>>, Refusal> {
        self.get_key(&record::key(id)).await
    }

    pub(crate) async fn get_key<R: Record>(
        &mut self,
        key: &str,
    ) -> Result<Option<Versioned<R>>, Refusal> {
        if let Some(row) = (self.rehearsal.as_ref()).and_then(|it| it.row(R::KIND, key)) {
            return row.map(|row| Ok(self.decode(row)?.1)).transpose();
        }
        let found = record::get(self.store.reader(), key).await;
        let found = found.map_err(Refusal::unavailable)?;
        found.iter().for_each(|(record, _)| self.note(record));
        Ok(found.map(|(record, version)| Versioned { record, version }))
    }

    /// Once a change has read a user, it conflicts with changes to the sources of their rights.
    fn note<R: Record>(&mut self, record: &R) {
        let user = (record as &dyn Any).downcast_ref::<User>();
        if let Some((grounds, user)) = self.store.grounds().zip(user) {
            grounds.user(user);
        }
    }

    fn decode<R: Record>(&mut self, row: Row) -> Result<(Place, Versioned<R>), Refusal> {
        let record = record::decode(&row).map_err(Refusal::unavailable)?;
        self.note(&record);
        let (key, bytes, version) = (row.key, row.body.len(), row.version);
        Ok((Place { key, bytes }, Versioned { record, version }))
    }

    /// The records of one user.
    pub(crate) async fn list_owned<R: Record>(
        &mut self,
        user: &UserId,
        paging: &Paging,
    ) -> Result<Page<R>, Refusal> {
        let labels = [Label::Owner(user).into()];
        let record = |found: Versioned<R>| Some(found.record);
        self.page(Some(&labels), paging, record).await
    }

    /// A page of what `keep` makes of the records that have one of the labels.
    pub(crate) async fn page<R: Record, T: Send>(
        &mut self,
        labels: Option<&[String]>,
        paging: &Paging,
        mut keep: impl FnMut(Versioned<R>) -> Option<T> + Send,
    ) -> Result<Page<T>, Refusal> {
        let mut page = paging.begin()?;
        let wanted = page.wanted;
        let collect = |place, record| keep(record).is_none_or(|item| page.add(place, item));
        (self.walk(labels, paging.after.clone(), wanted, collect)).await?;
        Ok(page.page)
    }

    /// Shows `visit` each record that has one of the labels, for as long as it returns true.
    pub(crate) async fn each<R: Record>(
        &mut self,
        labels: &[String],
        mut visit: impl FnMut(R) -> bool + Send,
    ) -> Result<(), Refusal> {
        let visit = |_, found: Versioned<R>| visit(found.record);
        self.walk(Some(labels), None, 16, visit).await
    }

    pub(crate) async fn walk<R: Record>(
        &mut self,
        labels: Option<&[String]>,
        after: Option<String>,
        limit: u32,
        visit: impl FnMut(Place, Versioned<R>) -> bool + Send,
    ) -> Result<(), Refusal> {
        self.walk_intersection(&[labels], after, limit, visit).await
    }

    /// Passes every record that is on all of the lists. It reads a stretch of each list in turn, from
    /// where the last one stopped, so it costs little more than the shortest does.
    pub(crate) async fn walk_intersection<R: Record>(
        &mut self,
        lists: &[Option<&[String]>],
        mut after: Option<String>,
        mut limit: u32,
        mut visit: impl FnMut(Place, Versioned<R>) -> bool + Send,
    ) -> Result<(), Refusal> {
        for (turn, &labels) in lists.iter().enumerate().cycle() {
            let scan = Scan {
                kind: R::KIND,
                labels,
                after: after.as_deref(),
                descending: R::KIND == Kind::Audit,
                limit,
            };
            let rows = self.scan(scan).await?;
            let is_last = rows.len() < limit as usize && !is_cut(&rows);
            after = rows.last().map(|row| row.key.clone());
            let mut slice = TimeSlice::start();
            for row in rows {
                let (place, found) = self.decode(row)?;
                if !visit(place, found) {
                    return Ok(());
                }
                slice.yield_if_over().await;
            }
            if is_last {
                return Ok(());
            }
            if turn + 1 == lists.len() {
                limit = MAX_LIMIT.min(limit * 4);
            }
            // A store that never waits must not keep the timeout from firing.
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    /// A scan with any number of labels.
    async fn scan(&mut self, scan: Scan<'_>) -> Result<Vec<Row>, Refusal> {
        let parts = match scan.labels {
            Some(labels) => labels.chunks(MAX_LABELS).map(Some).collect(),
            None => vec![None],
        };
        let mut rows = Vec::new();
        for labels in parts {
            let part = self.store.reader().scan(Scan { labels, ..scan }).await;
            rows.extend(part.map_err(Refusal::unavailable)?);
            rows.sort_by(|a, b| a.key.cmp(&b.key));
            rows.dedup_by(|a, b| a.key == b.key);
            if scan.descending {
                rows.reverse();
            }
            // A part that ended early has nothing to say beyond its last row, and fills this too.
            let count = fitting(rows.iter().map(|row| row.body.len()));
            rows.truncate(count.min(scan.limit as usize));
        }
        Ok(rows)
    }

    /// The first of the records that have these keys, which are in order. It takes the keys that it
    /// has dealt with off the list.
    pub(crate) async fn read_first_of<R: Record>(
        &mut self,
        keys: &mut &[String],
        limit: usize,
    ) -> Result<Vec<(Place, Versioned<R>)>, Refusal> {
        let asked = keys.get(..limit).unwrap_or(keys);
        let rows = self.store.reader().get_many(R::KIND, asked).await;
        let rows = rows.map_err(Refusal::unavailable)?;
        let last = rows.last().filter(|_| is_cut(&rows));
        let done = asked.partition_point(|key| last.is_none_or(|last| *key <= last.key));
        *keys = keys.get(done..).unwrap_or_default();
        // A store that never waits must not keep the timeout from firing.
        tokio::task::yield_now().await;
        rows.into_iter().map(|row| self.decode(row)).collect()
    }

    /// The records that have these keys, which are distinct.
    pub(crate) async fn many<R: Record>(&mut self, keys: &[String]) -> Result<Vec<R>, Refusal> {
        let (mut records, mut sorted) = (Vec::new(), keys.to_vec());
        sorted.sort_unstable();
        let mut rest = &sorted[..];
        while !rest.is_empty() {
            let some = self.read_first_of(&mut rest, MAX_LIMIT as usize).await?;
            records.extend(some.into_iter().map(|(_, found)| found.record));
        }
        Ok(records)
    }

    pub(crate) async fn labelled<R: Record>(
        &mut self,
        labels: &[String],
    ) -> Result<Vec<R>, Refusal> {
        let mut all = Vec::new();
        let keep = |record| {
            all.push(record);
            true
        };
        self.each(labels, keep).await?;
        Ok(all)
    }

    pub(crate) async fn owned_by<R: Record>(&mut self, user: &UserId) -> Result<Vec<R>, Refusal> {
        self.labelled(&[Label::Owner(user).into()]).await
    }

    /// The application itself has no limits.
    pub(crate) async fn is_at_limit<R: Record>(
        &mut self,
        label: Label<'_>,
        limit: u32,
    ) -> Result<bool, Refusal> {
        if self.caller.is_none() {
            return Ok(false);
        }
        let labelled = LabelSet::AnyOf(vec![label.into()]);
        let count = self.store.reader().count(R::KIND, &labelled, limit).await;
        Ok(count.map_err(Refusal::unavailable)? >= limit)
    }
}
