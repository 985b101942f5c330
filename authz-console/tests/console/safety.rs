//! Credentials, headers, and text that stays text.

use authz_console::Console;
use authz_layer::admin::NewToken;
use authz_layer::directory::{CustomRole, Group, Tenant, User};
use authz_tests::add_user;

use crate::app::{PREFIX, World};
use crate::isolation::crawl;

#[tokio::test]
async fn only_a_session_opens_a_page() {
    let world = World::new().await;
    let token = world
        .admin
        .mint_token("root", NewToken::new("all", ["full"]))
        .await
        .unwrap();
    let bearer = format!("Bearer {}", token.expose_secret());
    for address in [
        "users",
        "account",
        "suggestions?kind=user",
        "review.csv?permission=docs:read",
    ] {
        world
            .stranger()
            .open(address)
            .await
            .says(401, "Sign in to continue");
        let page = world
            .stranger()
            .with("authorization", &bearer)
            .open(address)
            .await;
        page.says(403, "You do not have access");
    }
}

#[tokio::test]
async fn a_stranger_is_sent_to_sign_in_and_the_product_has_its_own_looks() {
    let console = Console::new("Acme")
        .sign_in_page("/login")
        .sign_out_page("/logout");
    let world = World::with(
        console
            .accent(0x0b6b3a, 0x6fdd9b)
            .logo("image/gif", b"GIF89a"),
    )
    .await;
    let stranger = world.stranger().with("accept", "text/html");
    let page = stranger.send(&format!("{PREFIX}/users"), None).await;
    assert_eq!(
        page.header("location"),
        "/login?return_to=%2Fsettings%2Faccess%2Fusers"
    );
    assert_eq!(
        stranger.send(PREFIX, None).await.header("location"),
        "./access/start"
    );
    assert!(
        stranger
            .open("console.css")
            .await
            .html
            .contains("light-dark(#0b6b3a, #6fdd9b)")
    );
    assert_eq!(
        stranger.open("logo").await.header("content-type"),
        "image/gif"
    );
    let page = world.browser("ada").await.open("users").await;
    assert!(page.links().contains(&"/logout".to_owned()));
}

#[tokio::test]
async fn a_post_from_another_site_is_refused() {
    let world = World::new().await;
    let ada = world.browser("ada").await;
    let (address, body) = (
        "user?id=acme-guest",
        "do=give-role&role=admin&confirmed=yes",
    );
    for (header, value) in [
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
        ("origin", "https://other.example"),
    ] {
        assert_eq!(
            ada.clone()
                .with(header, value)
                .post(address, body)
                .await
                .status,
            403
        );
    }
    // Nor does a link change anything.
    ada.open(&format!("{address}&{body}")).await;
    assert!(!world.holds("acme-guest", "docs:write").await);
    ada.with("sec-fetch-site", "same-origin")
        .post(address, body)
        .await;
    assert!(world.holds("acme-guest", "docs:write").await);
}

#[tokio::test]
async fn a_token_is_shown_once() {
    let world = World::new().await;
    let ada = world.browser("ada").await;
    let form = ada
        .open("account?tab=credentials")
        .await
        .form("Create the token")
        .set("name", "ci");
    form.submit().await.says(422, "Choose a scope");
    let page = form.add("scope", "full").submit().await;
    let secret = page
        .html
        .split_once(r#"id="secret">"#)
        .unwrap()
        .1
        .split_once('<')
        .unwrap()
        .0;
    assert_eq!(page.header("cache-control"), "no-store");
    assert_eq!(page.html.matches(secret).count(), 1);
    assert!(!format!("{}{:?}", page.address, page.headers).contains(secret));
    assert!(
        crawl(&ada)
            .await
            .iter()
            .all(|page| !page.html.contains(secret))
    );

    let script = world
        .stranger()
        .with("authorization", &format!("Bearer {secret}"));
    assert_eq!(script.open("account").await.status, 403);
    ada.open("account?tab=credentials")
        .await
        .form("Revoke")
        .confirm()
        .await
        .says(200, "ci Revoked");
    assert_eq!(script.open("account").await.status, 401);
}

#[tokio::test]
async fn markup_stays_text_and_every_page_has_the_headers() {
    const NAME: &str = r#""'><i onx=y>"#;
    let world = World::with(Console::new(NAME)).await;
    let (admin, name) = (&world.admin, Some(NAME.to_owned()));
    let (mut tenant, mut role, mut group) =
        (Tenant::new(NAME), CustomRole::new(NAME), Group::new(NAME));
    let mut user = User::new(NAME).home(NAME).role(NAME);
    (tenant.name, group.name, user.name) = (name.clone(), name.clone(), name);
    (role.description, role.grants, user.groups) =
        (NAME.into(), vec!["docs:read".into()], vec![NAME.into()]);
    admin.create_tenant(tenant).await.unwrap();
    admin.create_role(role).await.unwrap();
    admin.create_group(group).await.unwrap();
    add_user(admin, user).await;
    admin.request_access(NAME, NAME).await.unwrap();
    admin
        .mint_token(NAME, NewToken::new(NAME, ["docs:read"]))
        .await
        .unwrap();

    let root = world.browser("root").await;
    let mut pages = crawl(&root).await;
    let forms = Vec::from_iter(pages.iter().flat_map(|page| page.forms()));
    for (_, form) in forms
        .into_iter()
        .filter(|(_, form)| form.address.contains("onx"))
    {
        pages.push(form.set("name", NAME).submit().await);
    }
    let encoded = String::from_iter(form_urlencoded::byte_serialize(NAME.as_bytes()));
    pages.push(
        root.open(&format!("users?q={encoded}&in={encoded}&role={encoded}"))
            .await,
    );
    pages.push(world.stranger().open("users").await);
    for page in &pages {
        assert_eq!(page.header("cache-control"), "no-store");
        let policy = page.header("content-security-policy");
        assert!(policy.contains("default-src 'none'") && policy.contains("frame-ancestors 'none'"));
        let is_html = page.header("content-type").starts_with("text/html");
        assert!(
            !is_html || page.text().contains(NAME) && !page.html.contains("<i "),
            "{}",
            page.address
        );
    }
}

#[tokio::test]
async fn the_export_is_whole_and_its_formulas_stay_text() {
    let world = World::new().await;
    let names = [
        "=1+1",
        "+1",
        "-1",
        "@SUM(A1)",
        "Say \"hi\", Ann",
        "x;=1+1; \"@A1",
    ];
    for number in 0..600 {
        let mut user = User::new(format!("u{number}"))
            .home("globex")
            .role("writer");
        user.name = names.get(number).map(|&name| name.to_owned());
        add_user(&world.admin, user).await;
    }
    let page = world
        .browser("gil")
        .await
        .open("review.csv?permission=docs:write")
        .await;
    // With the heading, gil, and root, who holds it everywhere.
    assert_eq!(page.html.lines().count(), 603);
    for cell in [
        r#""'=1+1""#,
        r#""'+1""#,
        r#""'-1""#,
        r#""'@SUM(A1)""#,
        r#""Say ""hi"", Ann""#,
        r#""x;'=1+1;' ""@A1""#,
    ] {
        assert!(page.html.contains(&format!(",{cell},")), "{cell}");
    }
}

#[tokio::test]
async fn nonsense_is_no_server_error() {
    let world = World::new().await;
    let (root, long) = (world.browser("root").await, "x".repeat(5000));
    let pages = "roles role new-role users user new-user requests groups group tenants tenant review review.csv audit account consent switch suggestions invitations connections connection";
    for page in pages.split(' ') {
        for key in [
            "id",
            "q",
            "after",
            "in",
            "role",
            "permission",
            "actor",
            "subject",
            "since",
            "client",
            "tenant",
            "copy",
        ] {
            for value in ["", "%00", "%FF%0D%0A", &long] {
                let address = format!("{page}?{key}={value}");
                assert!(root.open(&address).await.status < 500, "{address}");
            }
        }
    }
    assert_eq!(root.post("role?id=auditing", "do=review").await.status, 400);
    assert_eq!(root.post("account", &"x".repeat(3 << 20)).await.status, 413);
    let fields = format!("do=end-sessions{}", "&a".repeat(20_000));
    assert_eq!(root.post("account", &fields).await.status, 413);
}
