use authz_layer::shadow;

#[shadow(perm = "models:list")]
async fn models() {}

fn main() {}
