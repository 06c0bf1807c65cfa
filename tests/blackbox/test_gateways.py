"""`oauth2` and `tls` against other people's implementations: oauthlib and OpenSSL."""

import ssl

import openssl
import pytest
from gateway import SCOPE, Gateway
from processes import binary
from receiver import Receiver
from waiting import wait_for


@pytest.fixture(scope="module")
def api(shared_sandbox):
    return shared_sandbox.dev(TOOKEN_RETRY_SCHEDULE="3600").api


@pytest.fixture
def authority(tmp_path):
    return openssl.issue(tmp_path, "authority")


@pytest.fixture
def server(tmp_path, authority):
    return openssl.issue(tmp_path, "server", issuer=authority, extension=openssl.LOOPBACK)


def trusting(identity):
    return {"ca_certificate": identity.certificate.read_text()}


def error_of_attempt(api, webhook):
    path = f"/v1/webhooks/{webhook['id']}/deliveries/{api.send_test_event(webhook)['id']}"
    return wait_for(lambda: api.get(path)["attempts"], "an attempt")[0]["error"]


@pytest.mark.parametrize("place", ["header", "body"])
def test_one_token_serves_until_it_is_revoked(api, place):
    with Gateway() as gateway:
        gateway.registry.credentials_in = place
        webhook = api.create_webhook(f"{gateway.url}/guarded", oauth2=gateway.client(scope=SCOPE))

        assert [error_of_attempt(api, webhook) for _ in range(3)] == [None] * 3
        assert len(gateway.registry.issued) == 1
        gateway.registry.revoked.update(gateway.registry.issued)
        assert error_of_attempt(api, webhook) is None
        assert len(gateway.registry.issued) == 2


@pytest.mark.parametrize(
    ("mistake", "cause"), [({"client_secret": "wrong"}, "invalid_client"), ({"scope": "admin"}, "invalid_scope")]
)
def test_a_refused_grant_is_logged_with_the_servers_cause(api, mistake, cause):
    with Gateway() as gateway:
        error = error_of_attempt(api, api.create_webhook(f"{gateway.url}/guarded", oauth2=gateway.client(**mistake)))

    assert error["kind"] == "auth"
    assert cause in error["message"]


@pytest.mark.parametrize("key", ["RSA_PKCS1", "RSA_PKCS8", "EC_SEC1", "EC_PKCS8", "ED25519"])
def test_each_kind_of_key_passes_a_gateway_that_demands_a_certificate(api, tmp_path, authority, server, key):
    client = openssl.issue(tmp_path, "client", getattr(openssl, key), authority)
    with Gateway(server.server(clients=authority)) as gateway:
        tls = client.settings | trusting(authority)
        webhook = api.create_webhook(f"{gateway.url}/guarded", tls=tls, oauth2=gateway.client())

        assert error_of_attempt(api, webhook) is None
        assert gateway.client_names == ["client", "client"], "at the token server and at the endpoint"
        assert webhook["tls"]["client_certificate"]["subject"] == "CN=client, O=Acme"
        refusal = error_of_attempt(api, api.create_webhook(gateway.url, tls=trusting(authority)))
        assert refusal["kind"] == "tls"
        assert "requires a client certificate" in refusal["message"]
        assert len(gateway.client_names) == 2


def test_intermediates_are_sent_with_the_client_certificate(api, tmp_path, authority, server):
    middle = openssl.issue(tmp_path, "middle", issuer=authority, extension="basicConstraints=critical,CA:TRUE")
    tls = openssl.issue(tmp_path, "client", issuer=middle).settings | trusting(authority)
    tls["client_certificate"] += middle.certificate.read_text()
    with Gateway(server.server(clients=authority)) as gateway:
        assert error_of_attempt(api, api.create_webhook(gateway.url, tls=tls)) is None


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["pkey", "-aes256", "-passout", "pass:abcd"], "is encrypted"),
        (["pkey", "-traditional", "-aes256", "-passout", "pass:abcd"], "is encrypted"),
        (["ecparam", "-genkey", "-name", "secp521r1"], "P-256 or P-384"),
        (["genrsa", "1024"], "2048 to 4096 bits"),
        (openssl.EC_SEC1, "does not match"),
    ],
)
def test_a_key_that_cannot_work_is_refused(api, authority, command, cause):
    tls = authority.settings
    tls["client_key"] = openssl.openssl(*command, stdin=tls["client_key"])

    refusal = api.call("POST", "/v1/webhooks", {"url": "https://127.0.0.1/", "events": ["*"], "tls": tls}, 422)

    assert cause in refusal["message"]


def test_a_self_signed_endpoint_is_told_what_to_change_and_then_works(api, tmp_path):
    own = openssl.issue(tmp_path, "own", extension=openssl.LOOPBACK)
    with Gateway(own.server()) as gateway:
        webhook = api.create_webhook(gateway.url)
        error = error_of_attempt(api, webhook)
        api.call("PATCH", f"/v1/webhooks/{webhook['id']}", {"tls": trusting(own)})

        assert error["kind"] == "tls"
        assert "CA:TRUE" in error["message"]
        assert "tls.ca_certificate" in error["message"]
        assert error_of_attempt(api, webhook) is None


def test_an_endpoint_with_only_cbc_suites_is_told_what_to_enable(api, authority, server):
    context = server.server()
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("ECDHE-ECDSA-AES128-SHA256")
    with Gateway(context) as gateway:
        error = error_of_attempt(api, api.create_webhook(gateway.url, tls=trusting(authority)))

    assert error["kind"] == "tls"
    assert "AES-GCM" in error["message"]
    assert "CBC" in error["message"]


@pytest.mark.parametrize("form", [["-no_public"], ["-conv_form", "compressed"], ["-param_enc", "explicit"]])
@pytest.mark.parametrize("key", ["EC_SEC1", "EC_PKCS8"])
def test_an_elliptic_curve_key_works_however_its_public_part_is_written(api, tmp_path, authority, server, key, form):
    tls = openssl.issue(tmp_path, "client", getattr(openssl, key), authority).settings | trusting(authority)
    sec1 = openssl.openssl("ec", *form, stdin=tls["client_key"])
    with Gateway(server.server(clients=authority)) as gateway:
        for written in (sec1, openssl.openssl("pkcs8", "-topk8", "-nocrypt", stdin=sec1)):
            assert error_of_attempt(api, api.create_webhook(gateway.url, tls=tls | {"client_key": written})) is None


@pytest.mark.parametrize(
    ("key", "digest", "named"),
    [
        (openssl.EC_P521, "-sha256", "by ECDSA on P-521"),
        (openssl.EC_P521, "-sha512", "not P-521"),
        (openssl.EC_SEC1, "-sha512", "by ECDSA with SHA-512"),
        (["ecparam", "-genkey", "-name", "brainpoolP256r1"], "-sha256", "by ECDSA on brainpoolP256r1"),
        (["genpkey", "-algorithm", "ED448"], "-sha256", "by Ed448"),
    ],
)
def test_an_authoritys_unsupported_algorithm_is_named_and_the_way_out_works(api, tmp_path, key, digest, named):
    authority = openssl.issue(tmp_path, "authority", key)
    server = openssl.issue(tmp_path, "server", issuer=authority, extension=openssl.LOOPBACK, digest=digest)
    with Gateway(server.server()) as gateway:
        error = error_of_attempt(api, api.create_webhook(gateway.url, tls=trusting(authority)))

        assert error["kind"] == "tls"
        assert named in error["message"]
        assert "the endpoint's own certificate" in error["message"]
        assert error_of_attempt(api, api.create_webhook(gateway.url, tls=trusting(server))) is None


def test_the_command_reads_der_and_openssls_own_pem_and_says_how_to_convert_the_rest(dev, tmp_path, authority, server):
    client = openssl.issue(tmp_path, "client", issuer=authority)

    def written(name, *command):
        openssl.openssl(*command, "-out", tmp_path / name)
        return tmp_path / name

    def update(certificate, key, trusted, **expected):
        options = ["--tls-client-certificate", certificate, "--tls-client-key", key, "--tls-ca-certificate", trusted]
        return dev.command("webhooks", "update", webhook["id"], *options, **expected)

    certificate = written("client.cer", "x509", "-in", client.certificate, "-outform", "DER")
    key = written("client.der", "pkey", "-in", client.key, "-outform", "DER")
    marked = written("marked.pem", "x509", "-in", authority.certificate, "-addtrust", "serverAuth")
    marked.write_bytes("Zertifikat für Acme\n".encode("latin-1") + marked.read_bytes())
    pair = ["-in", client.certificate, "-inkey", client.key, "-passout", "pass:abcd"]
    store = written("client.p12", "pkcs12", "-export", *pair)
    bundle = written("ca.p7b", "crl2pkcs7", "-nocrl", "-certfile", authority.certificate, "-outform", "DER")
    with Gateway(server.server(clients=authority)) as gateway:
        webhook = dev.api.create_webhook(gateway.url)

        assert "openssl pkcs12 -in FILE -nodes" in update(store, store, marked, expect=1).stderr
        assert "openssl pkcs7 -print_certs" in update(certificate, key, bundle, expect=1).stderr
        converted = written("converted.pem", "pkcs12", "-in", store, "-nodes", "-passin", "pass:abcd")
        for files in [(certificate, f"@{key}"), (converted, converted)]:
            update(*files, marked)
            assert error_of_attempt(dev.api, webhook) is None


def test_the_command_sets_a_resource_and_a_client_without_a_secret(dev, webhook, authority):
    update = ["webhooks", "update", webhook["id"], "--oauth2-token-url", webhook["url"], "--oauth2-client-id", "me"]
    tls = ["--tls-client-certificate", authority.certificate, "--tls-client-key", authority.key]

    for options, expected in [
        (["--oauth2-resource", "urn:a", *tls], ("urn:a", True)),
        (["--oauth2-resource", "urn:b", "--oauth2-client-secret", "secret"], ("urn:b", None)),
        (["--oauth2-resource", "urn:b", "--oauth2-by-certificate"], ("urn:b", True)),
    ]:
        [changed] = dev.json(*update, *options)
        assert (changed["oauth2"]["resource"], changed["oauth2"].get("by_certificate")) == expected


def test_forward_stops_at_a_self_signed_receiver_until_it_is_told_to_trust_it(sandbox, dev, tmp_path):
    own = openssl.issue(tmp_path, "own", extension=openssl.LOOPBACK)
    event_id = dev.api.publish()
    with Receiver(own) as receiver:
        forward = ["forward", "--to", receiver.url, "--since", "1h"]

        refusal = dev.command(*forward, expect=1).stderr
        sandbox.start(binary(), *forward, "--tls-ca-certificate", own.certificate, **dev.variables)

        assert "CA:TRUE" in refusal
        assert "--tls-ca-certificate" in refusal
        assert "CaUsedAsEndEntity" not in refusal
        assert receiver.request_for(event_id).envelope["event"]
