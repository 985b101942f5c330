//! Decisions, for Prometheus.

use std::time::Duration;

use authz_layer::Rule;
use authz_layer::routing::{Router, get, with_rule};
use metrics_exporter_prometheus::PrometheusBuilder;

/// They name no user and no tenant, but show the whole platform's traffic. Outside a demonstration,
/// serve them on a port that only the scraper reaches.
pub fn routes() -> anyhow::Result<Router> {
    let seconds = [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1.0];
    let recorder = PrometheusBuilder::new()
        .set_buckets(&seconds)?
        .install_recorder()?;
    let kept = recorder.clone();
    // The exporter keeps every sample until this or a scrape.
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            kept.run_upkeep();
        }
    });
    let render = move || async move { recorder.render() };
    Ok(Router::new().route("/metrics", get(with_rule(Rule::public(), render))))
}
