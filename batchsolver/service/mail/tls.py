"""Verifying the certificates of the mail server and the token server."""

import ssl
from pathlib import Path

from batchsolver.service.faults import describe
from batchsolver.service.mail.replies import ServerError

# OpenSSL's X509_V_ERR numbers.
_OUT_OF_DATE = (9, 10)
_UNKNOWN_AUTHORITY = (2, 18, 19, 20, 21)
_WRONG_NAME = (62, 64)


def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    """Return a context that verifies chain, dates and name by the same rules in every Python."""
    context = ssl.create_default_context()
    # From 3.13, Python also wants extensions that many companies' own authorities lack.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # ca_file need not hold the root
    if ca_file:
        try:
            context.load_verify_locations(ca_file)
        except OSError as error:
            raise ServerError(
                f"mail.ca_file {ca_file} cannot be used: {describe(error)}. "
                "Give the authority's certificate in PEM form."
            ) from None
    return context


def certificate_fault(error: ssl.SSLCertVerificationError, key: str, ca_file: Path | None) -> str:
    """Return what is wrong and its cure. `key` is where the configuration names the server."""
    if error.verify_code in _WRONG_NAME:
        cure = f"Use a name that is on the certificate in {key}."
    elif error.verify_code in _OUT_OF_DATE:
        cure = "Check this machine's clock, and have the certificate renewed."
    elif error.verify_code not in _UNKNOWN_AUTHORITY:
        cure = "Have the certificate, or its authority's, issued anew."
    elif ca_file:
        cure = f"{ca_file} lacks the authority that signed it: add that one's certificate there."
    else:
        cure = "If your own authority signed it, set mail.ca_file to that one's certificate."
    return f"the certificate cannot be verified: {error.verify_message.rstrip('.')}. {cure}"
