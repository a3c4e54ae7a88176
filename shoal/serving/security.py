"""Reads secrets, and refuses set-ups that would let anyone in. No secret is ever a flag's value,
where other users could read it from the process list."""

import ipaddress
import os
import socket
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click


def read_secret(name: str, values: Mapping[str, Any]) -> bytes | None:
    """From the file that `--NAME-file` names, or else from the variable SHOAL_NAME."""
    file: Path | None = values[f"{name}_file"]
    variable = f"SHOAL_{name.upper()}"
    if file is None:
        return os.environb.get(variable.encode()) or None
    if not (secret := file.read_bytes().rstrip(b"\r\n")):
        raise click.ClickException(f"{file} is empty, and should hold the {name.replace('_', ' ')}")
    return secret


def check_front(values: Mapping[str, Any]) -> ssl.SSLContext | None:
    """Gives the context for serving clients over TLS, if that is wanted."""
    if read_secret("reader_password", values) and not read_secret("password", values):
        raise click.ClickException(
            "a password for the reader protects nothing while the full user has none: "
            "set SHOAL_PASSWORD or --password-file too"
        )
    require_credentials("password", values)
    return tls_context(values, "tls")


def tls_context(values: Mapping[str, Any], prefix: str) -> ssl.SSLContext | None:
    if not require_together(values, f"{prefix}_cert", f"{prefix}_key"):
        return None
    certificate, key = values[f"{prefix}_cert"], values[f"{prefix}_key"]
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, password=b"")  # never prompt for a passphrase
    except OSError:
        raise click.ClickException(
            f"{certificate} and {key} are not a PEM certificate and its key without a passphrase"
        ) from None
    return context


def check_authority(values: Mapping[str, Any]) -> None:
    if authority := values["link_tls_ca"]:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(authority)
        except OSError:
            raise click.ClickException(f"{authority} is not a PEM certificate") from None


def require_credentials(name: str, values: Mapping[str, Any]) -> None:
    """Listening beyond loopback takes the secret called `name`, or the flag that waives it."""
    host = values["host"]
    if read_secret(name, values) or values["allow_unauthenticated"] or _is_loopback(host):
        return
    raise click.ClickException(
        f"refusing to listen on {host} without a {name}: set SHOAL_{name.upper()} or "
        f"--{name}-file, or pass --allow-unauthenticated to let in whoever can reach it"
    )


def require_together(values: Mapping[str, Any], *names: str) -> bool:
    """Whether the options are given. Some of them without the others is an error."""
    given = [values[name] is not None for name in names]
    if any(given) and not all(given):
        flags = " and ".join("--" + name.replace("_", "-") for name in names)
        raise click.ClickException(f"{flags} go together")
    return all(given)


def _is_loopback(host: str) -> bool:
    try:
        found = socket.getaddrinfo(host or None, 0, flags=socket.AI_PASSIVE)
    except (OSError, UnicodeError) as error:
        raise click.ClickException(f"cannot listen on {host}: {error}") from None
    return all(ipaddress.ip_address(each[4][0]).is_loopback for each in found)
