"""A certificate and tokens, made as docs/security.md tells an operator to."""

import ssl

from harness import run, spinewalk

ROLES = {"A": "agent", "B": "agent", "Z": "agent", "reader": "reader", "admin": "admin"}


def make_certificate(certificate, key):
    """Self-signed, for loopback and a lab's management address. Clients take it as their CA."""
    run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
        *("-noenc", "-days", 2, "-subj", "/CN=spinewalk", "-keyout", key, "-out", certificate),
        *("-addext", "subjectAltName=IP:127.0.0.1,IP:169.254.1.1"),
        check=True,
    )


class Credentials:
    """Files in `folder`, with a token for each name in ROLES."""

    def __init__(self, folder):
        self.folder = folder
        self.certificate, self.key = folder / "cert.pem", folder / "key.pem"
        self.tokens = folder / "tokens.yaml"
        self.tls_flags = ("--tls-cert", self.certificate, "--tls-key", self.key)
        self.flags = (*self.tls_flags, "--tokens", self.tokens)
        folder.mkdir(exist_ok=True)
        make_certificate(self.certificate, self.key)
        self.tokens.write_text("version: 1\ntokens:\n")
        for name, role in ROLES.items():
            self.add(name, role)

    def add(self, name, role):
        words = ("token", "--name", name, "--role", role, "--out", self.token_file(name))
        with open(self.tokens, "a") as tokens:
            tokens.write(spinewalk(*words, check=True).stdout)

    def token_file(self, name):
        return self.folder / f"{name}.token"

    def token(self, name):
        return self.token_file(name).read_text().strip()

    def header(self, name):
        return {"Authorization": f"Bearer {self.token(name)}"}

    def context(self):
        return ssl.create_default_context(cafile=self.certificate)
