use authz_layer::{public, shadow};

#[public]
#[shadow(perm = "models:lists")]
async fn models() {}

fn main() {}
