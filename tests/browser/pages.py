"""What a visitor does on more than one page."""

from pathlib import Path

from tests.stacks import eventually


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    assert started.value.suggested_filename == name
    return Path(started.value.path()).read_bytes()


def expect_figure(page, width=1000):
    image = page.get_by_alt_text("The result's figure")
    eventually(lambda: image.evaluate("image => image.naturalWidth") > width)
