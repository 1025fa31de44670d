"""The dates between which jobs are looked for."""

from datetime import date, datetime, timedelta, tzinfo

from fishnet_client.errors import SpecError


def moment(given: str | date, *, end: bool = False, zone: tzinfo | None = None) -> datetime:
    """A day begins, or with `end` is over, in this zone; by default in that of this machine."""
    text = given.isoformat() if isinstance(given, date) else given.strip()
    try:
        found = datetime.fromisoformat(text)
        found += timedelta(days=end and len(text) <= len("2025-01-31"))
        return found if found.tzinfo else found.replace(tzinfo=zone) if zone else found.astimezone()
    except (OverflowError, ValueError):
        message = f"{text[:40]!r} is no date: write it as 2025-01-31 or 2025-01-31T14:30"
        raise SpecError(message) from None
