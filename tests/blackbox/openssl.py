"""Keys and certificates as the `openssl` command writes them."""

import ssl
from dataclasses import dataclass
from pathlib import Path

from processes import run

RSA_PKCS1 = ["genrsa", "-traditional", "2048"]
RSA_PKCS8 = ["genpkey", "-algorithm", "RSA"]
# The file starts with a block of curve parameters.
EC_SEC1 = ["ecparam", "-genkey", "-name", "prime256v1"]
EC_PKCS8 = ["genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-384"]
EC_P521 = ["ecparam", "-genkey", "-name", "secp521r1"]
ED25519 = ["genpkey", "-algorithm", "ED25519"]
LOOPBACK = "subjectAltName=IP:127.0.0.1"


def openssl(*arguments, stdin=""):
    result = run("openssl", *arguments, stdin=stdin.encode())
    assert result.returncode == 0, result.stderr
    return result.stdout


@dataclass
class Identity:
    certificate: Path
    key: Path

    @property
    def settings(self):
        return {"client_certificate": self.certificate.read_text(), "client_key": self.key.read_text()}

    def server(self, clients=None):
        """With `clients`, it demands a certificate from that authority."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.certificate, self.key)
        if clients:
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations(clients.certificate)
        return context


def issue(folder, name, key=EC_SEC1, issuer=None, extension=None, digest="-sha256"):
    """Self-signed and marked CA:TRUE without an issuer. With one, and no extension, it may be X.509 version 1."""
    made = Identity(folder / f"{name}.pem", folder / f"{name}.key")
    made.key.write_text(openssl(*key))
    request = ["req", "-new", "-key", made.key, "-subj", f"/O=Acme/CN={name}"]
    request += ["-addext", extension] if extension else []
    if issuer:
        signing = ["x509", "-req", "-text", "-copy_extensions", "copy", "-CA", issuer.certificate, "-CAkey", issuer.key]
        made.certificate.write_text(openssl(*signing, digest, stdin=openssl(*request)))
    else:
        made.certificate.write_text(openssl(*request, digest, "-x509"))
    return made
