//! The key that seals the client secrets of tenants' providers.

use anyhow::Result;

use crate::Demo;

impl Demo {
    /// That of `AUTHZ_SEALING_KEY`. Without it, a random one is kept in the database, so that
    /// replicas share it. Beside the secrets it protects nothing, so no application should do that.
    pub async fn sealing_key(&self) -> Result<String> {
        if let Ok(key) = std::env::var("AUTHZ_SEALING_KEY") {
            return Ok(key);
        }
        let (pool, mut bytes) = (self.pool().await?, [0; 32]);
        getrandom::fill(&mut bytes).map_err(anyhow::Error::msg)?;
        let create =
            "CREATE TABLE IF NOT EXISTS demo_key (id INTEGER PRIMARY KEY, value TEXT NOT NULL)";
        sqlx::query(create).execute(&pool).await?;
        let insert = sqlx::query("INSERT INTO demo_key VALUES (1, $1) ON CONFLICT DO NOTHING");
        let random = String::from_iter(bytes.map(|byte| format!("{byte:02x}")));
        insert.bind(random).execute(&pool).await?;
        let select = sqlx::query_scalar("SELECT value FROM demo_key");
        Ok(select.fetch_one(&pool).await?)
    }
}
