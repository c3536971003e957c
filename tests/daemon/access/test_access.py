"""Signing in, tokens, CSRF, limits on requests, and what an operator may do and learn."""

import pytest

from daemon.access import accounts
from registry_schema.database import run
from tests.support.builders import row, write_csv
from tests.support.console import form_token, id_of

PASSWORD = "a long enough phrase"


def sign_in(client, password, name="the-viewer", **more):
    form = {"name": name, "password": password, "csrf": form_token(client)} | more
    return client.post("/sign-in", data=form, follow_redirects=False)


@pytest.fixture
def with_password(clients):
    assert "The password is saved" in clients.browser("viewer").post("/account/password", data={"new": PASSWORD}).text
    return clients


def test_a_link_signs_in_once_and_not_after_it_expires(clients):
    key, late = clients.secret("viewer", "link"), clients.secret("admin", "link")
    assert "the-viewer" in clients.anonymous().get("/welcome", params={"key": key}).text
    clients.registry.sql("UPDATE credential SET expires_at = now() WHERE kind = 'link'")
    for unusable in (key, late):
        assert clients.anonymous().get("/welcome", params={"key": unusable}).status_code == 403


def test_the_first_link_is_offered_until_an_administrator_has_a_password(registry):
    with registry.engine.begin() as connection:
        run(connection, "access.note_address", url="http://127.0.0.1:1")
        assert accounts.first_link(connection).startswith("http://127.0.0.1:1/welcome?key=")
    assert accounts.verify(registry.engine, "admin", "", "here") is None
    with registry.engine.begin() as connection:
        accounts.set_password(connection, accounts.find(connection, "admin"), PASSWORD)
        assert accounts.first_link(connection) is None


def test_no_secret_is_stored_as_it_is(with_password):
    token = with_password.secret("viewer", "token")
    stored = str(with_password.registry.sql("SELECT * FROM account JOIN credential ON account_id = account.id"))
    assert "$argon2id$" in stored
    assert token not in stored
    assert PASSWORD not in stored


def test_a_password_signs_in_and_leads_nowhere_else(with_password):
    client = with_password.anonymous()
    reply = sign_in(client, PASSWORD, then="//elsewhere.invalid")
    assert reply.headers["location"] == "/"
    assert "HttpOnly" in reply.headers["set-cookie"]
    session = dict(client.cookies)
    assert client.get("/api/v1/me").json()["role"] == "viewer"
    client.post("/sign-out", data={"csrf": form_token(client)})
    client.cookies.update(session)
    assert client.get("/api/v1/me").status_code == 401


def test_attempts_to_sign_in_are_limited_without_locking_out_another_machine(with_password):
    client = with_password.anonymous()
    assert [sign_in(client, "wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    assert sign_in(client, PASSWORD).status_code == 429
    assert sign_in(with_password.anonymous("192.0.2.7"), PASSWORD).status_code == 303


def test_a_change_with_a_cookie_needs_the_form_token(clients):
    client, change = clients.browser("regulator"), {"url": "/api/v1/operators", "json": {"name": "Dogwood"}}
    assert client.post(**change, headers={"X-CSRF-Token": form_token(clients.anonymous())}).status_code == 403
    assert client.post(**change, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert clients.anonymous().post("/sign-in", data={"name": "x"}).status_code == 403
    assert client.post(**change).status_code == 201


def test_a_token_opens_no_page_and_ends_when_revoked_or_its_user_is_disabled(clients, cli):
    clients.secret("viewer", "link")
    first, second = ({"Authorization": f"Bearer {cli('tokens', 'add', 'the-viewer').out.strip()}"} for _ in range(2))
    client = clients.anonymous()
    assert client.get("/account", headers=first).url.path == "/sign-in"
    cli("tokens", "revoke", cli("tokens", "list", "--format", "json").json[0]["id"])
    assert [client.get("/api/v1/me", headers=token).status_code for token in (first, second)] == [401, 200]
    cli("users", "disable", "the-viewer")
    assert client.get("/api/v1/me", headers=second).status_code == 401
    assert "disabled" in cli("users", "link", "the-viewer", status=1).err


def test_users_are_added_by_command_and_by_page(clients, cli, monkeypatch):
    monkeypatch.setenv("EMFWATCH_PUBLIC_URL", "http://testserver")
    assert "needs an operator's name" in cli("users", "add", "o", "--role", "operator", status=1).err
    link = cli("users", "add", "o", "--role", "operator", "--operator", "Birch").out.strip()
    assert "BIRCH-SITE" in _sites(clients, link)
    assert "BIRCH-SITE" in _sites(clients, cli("users", "link", "o").out)
    admin = clients.browser("admin")
    assert "/welcome?key=" in admin.post("/users", data={"name": "v", "role": "viewer"}).text
    assert "already" in admin.post("/users", data={"name": "v", "role": "viewer"}).text


def _sites(clients, link):
    client = clients.anonymous()
    client.get(link.strip())
    return client.get("/sites").text


def test_metrics_take_a_token_off_loopback(make_clients):
    clients, token = make_clients(metrics_token="m"), {"Authorization": "Bearer m"}
    far = clients.anonymous("192.0.2.7")
    assert "emfwatch_sites" in clients.anonymous().get("/metrics").text
    assert clients.anonymous().get("/metrics", headers={"X-Forwarded-For": "192.0.2.7"}).status_code == 401
    assert [far.get("/metrics", headers=sent).status_code for sent in ({}, token)] == [401, 200]
    assert (
        make_clients().anonymous("192.0.2.7").get("/metrics", headers={"Authorization": "Bearer "}).status_code == 401
    )
    assert far.get("/healthz").status_code == 200


def test_a_body_over_the_limit_is_refused_even_with_no_stated_length(make_clients):
    api, large = make_clients(upload_limit_mib=2).api("regulator"), b" " * (2**20 + 1)
    assert api.post("/sites", content=iter([large]), headers={"Content-Type": "application/json"}).status_code == 413
    assert api.post("/protocols", files={"file": ("p.csv", large * 2)}).status_code == 413
    assert api.post("/protocols", files={"file": ("p.csv", large)}).status_code == 422


@pytest.mark.parametrize("values", [{"last_measured_on": "2020-01-01"}, {"open_country": True}])
def test_an_operator_cannot_soften_its_own_verdict(clients, tmp_path, values):
    api, before = clients.api("operator"), clients.registry.value("SELECT count(*) FROM change_event")
    assert (
        api.patch(f"/sites/{id_of(clients.registry, 'site', 'S1')}", json=values, headers={"If-Match": "*"}).status_code
        == 403
    )
    assert api.post("/sites", json={"code": "NEW"} | values).status_code == 403
    for site, dry_run in (("S1", False), ("NEW", False), ("S1", True)):
        file = write_csv(tmp_path / "a.csv", row(site=site, **values)).read_bytes()
        reply = api.post("/imports", params={"kind": "antennas", "dry_run": dry_run}, files={"file": ("a.csv", file)})
        assert f"only a regulator may set {next(iter(values))}" in reply.json()["detail"]
    assert clients.registry.value("SELECT count(*) FROM change_event") == before


def test_an_operator_learns_who_else_is_there_only_where_it_is_responsible(clients):
    api, path = clients.api("operator"), f"/buildings/{id_of(clients.registry, 'building', 'HOME')}"
    assert [share["operator"] for share in api.get(path).json()["shares"]] == ["Aster", None]
    assert "Birch" not in api.post(f"{path}/explanation").text
    clients.registry.change("UPDATE antenna SET power_w = 80 WHERE code = 'A1'")
    assert [share["operator"] for share in api.get(path).json()["shares"]] == ["Aster", "Birch"]
    assert [building["code"] for building in api.get("/buildings").json()["items"]] == ["HOME"]
