"""How a server is reached: the usual variables for proxies and certificates."""

import ipaddress
import os
import ssl
from pathlib import Path
from urllib.request import getproxies, proxy_bypass

import httpx

from fishnet_client.errors import ServerError

CERTIFICATE_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def proxy_variable(address: httpx.URL) -> str | None:
    """The variable whose proxy leads to this address. A proxy cannot reach our own loopback."""
    if is_loopback(address.host) or proxy_bypass(address.netloc.decode()):
        return None
    named = (scheme for scheme in (address.scheme, "all") if getproxies().get(scheme))
    return next((f"{scheme.upper()}_PROXY" for scheme in named), None)


def connect(address: httpx.URL, headers: dict[str, str]) -> httpx.Client:
    """Only the variables that bear on this address are read, so that no other can be in the way."""
    variable, proxy = proxy_variable(address), None
    if variable:
        proxy = getproxies()[variable.removesuffix("_PROXY").lower()]
        proxy = proxy if "://" in proxy else f"http://{proxy}"
    verify = _authorities() if address.scheme == "https" else True
    otherwise = f"or go round it with NO_PROXY={address.host}"
    try:
        return httpx.Client(
            base_url=address,
            headers=headers,
            timeout=httpx.Timeout(120, connect=10),
            verify=verify,
            proxy=proxy,
            trust_env=False,
        )
    except ImportError:
        raise ServerError(
            f"{variable} names a SOCKS proxy: run `pip install socksio`, {otherwise}"
        ) from None
    except (ValueError, httpx.InvalidURL):
        raise ServerError(
            f"{variable} is no proxy's address: write it as http://HOST:PORT or "
            f"socks5://HOST:PORT, {otherwise}"
        ) from None


def _authorities() -> ssl.SSLContext | bool:
    for variable in CERTIFICATE_VARIABLES:
        if path := os.environ.get(variable):
            try:
                if Path(path).is_dir():
                    return ssl.create_default_context(capath=path)
                return ssl.create_default_context(cafile=path)
            except OSError as error:
                raise ServerError(
                    f"{variable} names {path}, which gives no certificate ({error}): name a file "
                    "in PEM format, or unset it"
                ) from None
    return True
