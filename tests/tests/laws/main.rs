//! The laws of administration, stated apart from the gate and tried on sequences of changes.
//!
//! One person, Eve, changes a small directory with each credential that she can come to have. The
//! test uses only the public API, and learns what people hold by asking for decisions.
//!
//! | Variable | Effect |
//! |---|---|
//! | `AUTHZ_LAWS_FULL` | Every sequence of up to four changes, in more words, and a million random ones. Use `--release` |
//! | `AUTHZ_LAWS_COUNT` | How many random sequences |
//! | `AUTHZ_LAWS_SEED` | Chooses them |
//! | `AUTHZ_LAWS_DEPTH` | How long the sequences are of which every one is tried |
//! | `AUTHZ_LAWS_SCENE` | Only the directories whose name contains this |
//! | `AUTHZ_LAWS_COLLECT` | Goes on after a violation, and prints the shortest sequence of each kind |

mod change;
mod laws;
mod lineage;
mod observer;
mod perform;
mod provider;
mod records;
mod replay;
mod report;
mod rights;
mod scenes;
mod search;
mod state;
mod vocabulary;
mod walk;

use replay::Stage;
use report::Report;
use scenes::Scene;
use vocabulary::{ALL_WORDS, Vocabulary};

fn setting(name: &str) -> Option<String> {
    std::env::var(format!("AUTHZ_LAWS_{name}")).ok()
}

fn number(name: &str) -> Option<usize> {
    setting(name).map(|it| it.parse().unwrap())
}

fn scenes() -> Vec<&'static Scene> {
    let part = setting("SCENE").unwrap_or_default();
    let scenes = Vec::from_iter(scenes::all().filter(|it| it.name.contains(&part)));
    assert!(!scenes.is_empty(), "no directory's name contains {part:?}");
    scenes
}

#[tokio::test]
async fn no_short_sequence_breaks_a_law() {
    let mut report = Report::new(setting("COLLECT").is_some());
    let mut verbs = Vec::new();
    for scene in scenes() {
        let (depth, words) = match setting("FULL") {
            Some(_) => (4, vec![scene.quick, scene.more]),
            None => (scene.quick_depth, vec![scene.quick]),
        };
        let stage = Stage::new(scene, Vocabulary::new(&words));
        search::every_sequence(&stage, number("DEPTH").unwrap_or(depth), &mut report).await;
        report.print(&format!("every sequence, up to `{}`", scene.name));
        verbs.extend(stage.vocabulary.verbs());
    }
    // A verb can need another directory, or more steps, to be accepted.
    verbs.retain(|_| setting("SCENE").is_none() && setting("DEPTH").is_none());
    report.finish(verbs);
}

#[tokio::test]
async fn no_random_sequence_breaks_a_law() {
    let mut report = Report::new(setting("COLLECT").is_some());
    let count = number("COUNT").unwrap_or(setting("FULL").map_or(100, |_| 1_000_000));
    let (seed, scenes) = (number("SEED").unwrap_or(1), scenes());
    for (place, scene) in scenes.iter().enumerate() {
        let stage = Stage::new(scene, Vocabulary::new(&[ALL_WORDS]));
        let seeds = (place..count).step_by(scenes.len());
        let seeds = seeds.map(|nth| records::hash((seed, nth)));
        search::random_sequences(&stage, seeds, &mut report).await;
    }
    report.print(&format!("random sequences of seed {seed}"));
    let verbs = Vocabulary::new(&[ALL_WORDS]);
    report.finish(verbs.verbs().filter(|_| count >= 5_000));
}
