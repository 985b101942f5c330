use authz_layer::public;
use authz_layer::routing::{Router, get};

#[public]
async fn list() {}

async fn create(_body: String) {}

#[public]
async fn remove() {}

fn main() {
    let _: Router = Router::new().route("/", get(list).post(create).delete(remove));
}
