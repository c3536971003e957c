"""Sends a message as mail by SMTP, or to a webhook, signed to the Standard Webhooks specification."""

import smtplib
import socket
import ssl
from datetime import UTC, datetime
from email.message import EmailMessage
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import unquote, urlsplit

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from exposure.model.errors import Refused

_TIMEOUT_S = 15
_SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
_NAT64 = ip_network("64:ff9b::/96")


class DeliverySettings(BaseSettings):
    """The mail server, the sender's address, and the networks beyond the public ones that webhooks may reach."""

    model_config = SettingsConfigDict(env_prefix="EMFWATCH_", env_ignore_empty=True)

    smtp_url: str | None = Field(default=None, repr=False)
    mail_from: str = "emfwatch@localhost"
    webhook_networks: str = ""

    @field_validator("smtp_url")
    @classmethod
    def _is_a_server(cls, url: str | None) -> str | None:
        parts = urlsplit(url or "")
        if url and (parts.scheme not in _SMTP_PORTS or not parts.hostname or parts.port == 0):
            raise ValueError("must be smtp://, smtp+starttls:// or smtps://, then [user:password@]host[:port]")
        if parts.scheme == "smtp" and parts.username:
            raise ValueError("a password is sent only over smtp+starttls:// or smtps://")
        return url

    @field_validator("mail_from")
    @classmethod
    def _is_an_address(cls, address: str) -> str:
        if not is_mailbox(address):
            raise ValueError("must be a plain address such as notices@example.org")
        return address

    @field_validator("webhook_networks")
    @classmethod
    def _are_networks(cls, networks: str) -> str:
        return ",".join(str(ip_network(part)) for part in networks.replace(",", " ").split())

    def allows(self, address: IPv4Address | IPv6Address) -> bool:
        """Whether a webhook may be called at this address: a public one, or one in `webhook_networks`."""
        if isinstance(address, IPv6Address):
            # An IPv4 address in an IPv6 wrapping leads to the same place.
            translated = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
            address = address.ipv4_mapped or address.sixtofour or translated or address
        is_special = address.is_multicast or address.is_reserved or getattr(address, "is_site_local", False)
        if address.is_global and not is_special:
            return True
        return any(address in ip_network(part) for part in self.webhook_networks.split(",") if part)


def is_mailbox(address: str) -> bool:
    """Whether this is one bare mail address, with nothing in it that could add a recipient or a header."""
    name, _, domain = address.partition("@")
    return bool(name and domain) and address.isprintable() and not set(name + domain) & set(' @<>()[],;:"\\')


def send_mail(settings: DeliverySettings, mail: EmailMessage) -> None:
    """Hands the mail to the SMTP server. Over TLS, the server's certificate is checked."""
    if settings.smtp_url is None:
        raise Refused("no mail server is set; see EMFWATCH_SMTP_URL")
    url = urlsplit(settings.smtp_url)
    host_and_port = url.hostname or "", url.port or _SMTP_PORTS[url.scheme]
    with (
        smtplib.SMTP_SSL(*host_and_port, socket.gethostname(), timeout=_TIMEOUT_S, context=ssl.create_default_context())
        if url.scheme == "smtps"
        else smtplib.SMTP(*host_and_port, socket.gethostname(), timeout=_TIMEOUT_S)
    ) as server:
        if url.scheme == "smtp+starttls":
            server.starttls(context=ssl.create_default_context())
        if url.username:
            server.login(unquote(url.username), unquote(url.password or ""))
        server.send_message(mail)


def addresses_of(settings: DeliverySettings, url: str) -> list[str]:
    """The IP addresses of a webhook's host. The URL is refused if the settings do not allow every one of them."""
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or not url.isprintable():
            raise ValueError("it must be http:// or https://, with a host")
        if parts.username is not None:
            raise ValueError("it must not hold a user or a password; the signature proves the sender")
        resolved = socket.getaddrinfo(parts.hostname, None, type=socket.SOCK_STREAM)
    except ValueError as error:
        raise Refused(f"that is no webhook URL: {error}") from None
    except OSError as error:
        raise Refused(f"the webhook's host cannot be found: {error.strerror}") from None
    addresses = list(dict.fromkeys(str(entry[4][0]) for entry in resolved))
    for address in addresses:
        if not settings.allows(ip_address(address)):
            raise Refused(f"{address} is not a public address, and EMFWATCH_WEBHOOK_NETWORKS does not allow it")
    return addresses


def call_webhook(settings: DeliverySettings, url: str, secret: str, message_id: str, body: str) -> None:
    """Posts the signed body to the first of the host's addresses that connects. Any answer but 2xx is refused."""
    # Every command loads these settings, and only a worker needs the two libraries.
    import httpx
    from standardwebhooks import Webhook

    addresses, target, now = addresses_of(settings, url), httpx.URL(url), datetime.now(UTC)
    headers = {
        "host": target.netloc.decode(),
        "content-type": "application/json",
        "user-agent": "emfwatch",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, now, body),
    }
    tls_name = {"sni_hostname": target.raw_host.decode()}
    tls_context = ssl.create_default_context()
    with httpx.Client(timeout=_TIMEOUT_S, follow_redirects=False, trust_env=False, verify=tls_context) as client:
        for address in addresses:
            # The connection goes to the address that was checked: a second look-up could give another.
            pinned = target.copy_with(host=address)
            try:
                with client.stream("POST", pinned, headers=headers, content=body, extensions=tls_name) as reply:
                    if reply.is_success:
                        return
                    hint = ", and redirects are not followed" if 300 <= reply.status_code < 400 else ""
                    raise Refused(f"the receiver answered {reply.status_code}{hint}")
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if address == addresses[-1]:
                    raise
