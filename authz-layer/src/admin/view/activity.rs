//! Reading when users were last seen, and tokens last used.

use foldhash::HashMap;

use super::{Handle, View};
use crate::directory::store::backend::{Activity, Kind};
use crate::{Refusal, Timestamp};

impl<H: Handle> View<H> {
    /// The time of the last activity for each of the keys, in their order.
    pub(crate) async fn last_active(
        &mut self,
        kind: Kind,
        keys: &[String],
    ) -> Result<Vec<Option<Timestamp>>, Refusal> {
        let keys = Vec::from_iter(keys.iter().map(|key| Activity::key_of(kind, key)));
        let rows = self.store.reader().get_many(Kind::Activity, &keys).await;
        let rows = rows.map_err(Refusal::unavailable)?;
        let bodies = HashMap::from_iter(rows.iter().map(|row| (&row.key, &row.body)));
        let time = |key| Some(Timestamp::from_unix_micros(bodies.get(key)?.parse().ok()?));
        Ok(keys.iter().map(time).collect())
    }
}
